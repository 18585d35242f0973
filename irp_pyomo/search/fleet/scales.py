"""The sizes that heats and penalties are measured in, so that no unit changes a walk."""

import numpy as np

from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.search.fleet.annealing import Penalty
from irp_pyomo.search.fleet.data import Data

_NEAR_NEIGHBOUR = 3
# A step uphill is at least this share of a route's fixed cost.
_LEAST_STEP = 0.005
# A penalty starts at the dearest stop for a typical load or time, and stays within these factors.
_LEAST_PENALTY, _MOST_PENALTY = 1e-3, 1e6


def near_leg(problem: FleetProblem, data: Data) -> float:
    """The cost of a leg to a near neighbour, which is the natural size of a step uphill."""
    roads, clients = data.roads, problem.network.client_nodes
    near = roads.costs[0, clients]
    if len(clients) > _NEAR_NEIGHBOUR:
        near = roads.costs_into[clients, roads.neighbours[clients, _NEAR_NEIGHBOUR]]
    leg = float((np.median(near) or near.mean()) * data.fleet.rate.mean())
    least = _LEAST_STEP * float(data.fleet.fixed_cost.min())
    return max(leg or _other_costs(problem, data) or 1.0, least)


def first_penalties(problem: FleetProblem, data: Data) -> tuple[Penalty, Penalty]:
    """For loads, and for lateness."""
    stock, load = problem.network.stock, data.fleet.typical_load
    shortage = load * stock.shortage_costs[stock.may_run_short].max(initial=0)
    longest = data.roads.costs.max() * data.fleet.rate.max()
    dearest = float(longest + _other_costs(problem, data) + shortage) or 1.0
    least = _LEAST_PENALTY * near_leg(problem, data)

    def for_each(unit: float) -> Penalty:
        return Penalty(dearest / unit, least / unit, _MOST_PENALTY * dearest / unit)

    return for_each(load), for_each(1.0 if problem.timing is None else problem.timing.typical_step)


def _other_costs(problem: FleetProblem, data: Data) -> float:
    """Of a route, a visit, and keeping a typical load for a day; each at its dearest."""
    stock, fleet = problem.network.stock, data.fleet
    rate = max(stock.rates.max(), stock.depot_rate, stock.tables.max(initial=0))
    return float(fleet.fixed_cost.max() + fleet.visit_cost.max() + fleet.typical_load * rate)
