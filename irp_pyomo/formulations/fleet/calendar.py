"""`visit` and `delivered` for a fleet's model. They mean what they do in `../calendar.py`."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from irp_pyomo.formulations.calendar import declare_delivered, row_scale
from irp_pyomo.formulations.fleet.loads import by_client
from irp_pyomo.reductions.fleet.problem import FleetProblem


def declare_fleet_calendar(model: Any, problem: FleetProblem) -> None:
    unit = problem.network.stock.unit
    groups_on = [np.flatnonzero(marks).tolist() for marks in problem.calendar.T]

    @model.Expression(model.CLIENTS, model.DAYS)
    def visit(model: Any, client: str, day: int) -> Any:
        if not groups_on[day]:  # A plain 0 would make `visit == 0` a bool, which Pyomo refuses.
            return 0 * model.served[client, 0]
        return sum(model.called[client, group] for group in groups_on[day])

    def received(model: Any, client: str, day: int) -> Any:
        return float(unit.size) * model.received[client, day]

    if not problem.has_free_quantities:
        model.delivered = pyo.Expression(model.CLIENTS, model.DAYS, rule=received)
        return
    most = by_client(problem, unit.as_typed(problem.largest_loads))
    declare_delivered(model, most, problem.network.has_whole_quantities)

    @model.Constraint(model.CLIENTS, model.DAYS)
    def delivered_is_received(model: Any, client: str, day: int) -> Any:
        scale = row_scale(max(most[client]))
        return scale * model.delivered[client, day] == scale * received(model, client, day)
