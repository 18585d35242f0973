"""The sizes that heats and penalties are measured in, so that no unit changes a walk."""

import numpy as np

from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.search.fleet.annealing import Penalty
from irp_pyomo.search.fleet.data import Data

_NEAR_NEIGHBOUR = 3
# A step uphill is at least this share of a route's fixed cost.
_LEAST_STEP = 0.005
# A route's stops are guessed from visits that last this many days. It is credited with at least
# this many, since the usual heat has served well up to there.
_DAYS_PER_VISIT, _FEWEST_STOPS = 2, 20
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


def way_out_and_back(problem: FleetProblem, leg: float) -> float:
    """What a route costs beyond the legs between its stops, if that decides who is served when.

    For tight clusters far from the depot, it dwarfs those legs. A walk can then open or close a
    route only by a step of this size.
    """
    if len(problem.groups) == 1 or problem.capacity == np.inf:
        return 0.0
    network = problem.network
    round_trip = float(np.median(network.shortest_direct_costs[network.client_nodes]))
    per_day = network.stock.lowest[:, -1].sum() / network.instance.days
    stops = (
        len(network.clients) * problem.capacity / max(_DAYS_PER_VISIT * per_day, problem.capacity)
    )
    return max(round_trip - max(float(stops), _FEWEST_STOPS) * leg, 0.0)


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
