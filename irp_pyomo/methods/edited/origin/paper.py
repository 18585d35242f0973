"""A model of the paper's problem, which has no limits."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.formulations.complete import (
    complete_model,
    complete_size,
)
from irp_pyomo.methods.edited.origin.base import Origin
from irp_pyomo.methods.edited.origin.deliveries import in_stock_units
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.paper.run import PaperRun
from irp_pyomo.methods.steps import PAPER_SUGGESTION
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.days import DayChoice
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.plan import Fractional, Plan
from irp_pyomo.reductions.policies import reduce
from irp_pyomo.reductions.scheduling import schedule_of
from irp_pyomo.rounding import threshold
from irp_pyomo.rounding.from_arcs import plan_from_arcs
from irp_pyomo.solving.block_columns import Vehicles
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.route_lp import RouteValues

_MOST_THRESHOLDS = 10


class PaperOrigin(Origin):
    def __init__(self, network: Network, policy: str, delivery_units: Floats) -> None:
        super().__init__(network, delivery_units)
        self._reduction = reduce(network, policy)

    def size(self, connectivity: str) -> int:
        return complete_size(self._reduction, connectivity)

    def build(self, connectivity: str, relax: bool) -> Any:
        return complete_model(self._reduction, connectivity, relax)

    def first_plan(self, options: Options, bounds: Bounds) -> Plan:
        run = PaperRun(self._reduction, options, bounds)
        run.follow(PAPER_SUGGESTION)
        return run.plan

    def roundings(
        self, solution: Fractional, options: Options, deadline: Deadline
    ) -> Iterable[Plan]:
        for alpha in threshold.distinct_thresholds(solution)[:_MOST_THRESHOLDS]:
            yield threshold.round_at_best(self._reduction, solution, [alpha], deadline)

    def vehicles(self) -> list[Vehicles]:
        return [Vehicles(route) for route in range(len(self._reduction.weights))]

    def repaired(self, values: Sequence[RouteValues]) -> Plan:
        return plan_from_arcs(self._reduction, values)

    def schedule(self, model: Any, plan: Plan) -> Schedule:
        reduction, quantities = self._reduction, None
        if isinstance(reduction, DayChoice):
            lasting = reduction.lasting_quantities(plan.served).T.cumsum(axis=1)
            typed = self.typed_deliveries(model)
            delivered = in_stock_units(typed, self.network, lasting[..., None])
            quantities = np.where(plan.served, delivered.T, 0.0)
        return schedule_of(reduction, plan, quantities)

    def modelled_holding(self, model: Any, checked: float) -> float:
        """Shares need not use the oldest units first, so with tables they can cost less."""
        if not isinstance(self._reduction, DayChoice):
            return checked
        ids, costs = self.network.ids, self._reduction.shares(every=True)
        return float(
            sum(cost * model.share[ids[v], s, t].value for (v, s, t), cost in costs.items())
        )
