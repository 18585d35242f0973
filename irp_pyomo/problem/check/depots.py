"""The rule for a depot's stock, and what holding it costs."""

import math

import numpy as np

from irp_pyomo.problem.check.stock import slack_for
from irp_pyomo.problem.check.vehicles import types_by_name
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.problem.whole_units import all_quantities_whole
from irp_pyomo.tolerances import ROUNDING


def follow_depots(instance: Instance, schedule: Schedule) -> tuple[float, list[str]]:
    """The holding cost of the depots, and every broken rule. A route draws on its own depot."""
    costs: list[float] = []
    faults: list[str] = []
    kinds = types_by_name(instance)
    for depot in instance.all_depots:
        if depot.supply is None:
            continue
        shipped = np.zeros(instance.days)
        for day, routes in enumerate(schedule.days):
            its_own = [route for route in routes if kinds[route.vehicle].depot == depot.id]
            shipped[day] = math.fsum(q for route in its_own for q in route.deliveries.values())
        evening = depot.initial_stock + np.cumsum(np.asarray(depot.supply) - shipped)
        slack = slack_for(shipped.sum(), all_quantities_whole(instance))
        if (short := np.flatnonzero(evening < -slack)).size:
            name = depot.label if instance.depots else "the depot"
            faults.append(f"{name} runs short on day {short[0]}, by {-evening[short[0]]:g}")
        costs.append(depot.holding_cost * float(evening[evening > ROUNDING * shipped.sum()].sum()))
    return math.fsum(costs), faults
