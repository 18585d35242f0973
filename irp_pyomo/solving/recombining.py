"""Solve the MIP over a pool of routes."""

from collections.abc import Hashable, Sequence

import numpy as np
from pyomo.common.gc_manager import PauseGC

from irp_pyomo.deadline import Deadline
from irp_pyomo.formulations.fleet.loads import largest_of
from irp_pyomo.formulations.fleet.route_pool import route_pool
from irp_pyomo.reductions.fleet.costing import cost_of
from irp_pyomo.reductions.fleet.plan import FleetPlan, Trip
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.solving.relaxation import COST_CEILING, SECONDS_PER_VARIABLE, cost_unit
from irp_pyomo.solving.solvers.opening import open_session
from irp_pyomo.solving.solvers.settings import SolverSettings
from irp_pyomo.tolerances import OPTIMALITY_GAP

# Building and loading the model should take no more than this share of the time.
_SHARE_FOR_BUILDING = 0.2


def recombine(
    problem: FleetProblem, plans: Sequence[FleetPlan], settings: SolverSettings, deadline: Deadline
) -> FleetPlan | None:
    """The best plan from the routes of these, where each day is a group of its own.

    The first must keep the limits, and is suggested as a start. Quantities are the solver's.
    """
    network, cheapest = problem.network, dict[Hashable, tuple[int, Trip]]()
    for plan in plans:
        for day, trips in enumerate(plan.trips):
            for trip in filter(problem.is_on_time, trips):
                key = _key(day, trip)
                known = cheapest.setdefault(key, (day, trip))[1]
                if problem.routing_cost([trip]) < problem.routing_cost([known]):
                    cheapest[key] = (day, trip)
    pool = list(cheapest.values())
    stops, cost = sum(len(trip.stops) for _, trip in pool), cost_of(problem, plans[0])
    building = (stops + network.demand.size) * SECONDS_PER_VARIABLE
    if not pool or building >= _SHARE_FOR_BUILDING * deadline.remaining:
        return None
    with PauseGC():
        model = route_pool(problem, pool, COST_CEILING * cost)
        session = open_session(model, settings, cost_unit(cost / stops))
    driven, largest = list(model.driven.values()), largest_of(problem)
    first = {_key(t, trip) for t, trips in enumerate(plans[0].trips) for trip in trips}
    in_the_first = np.array([key in first for key in cheapest])
    session.suggest(driven, in_the_first.astype(float))
    if session.find_best(deadline, OPTIMALITY_GAP) is None:
        return None
    best: list[list[Trip]] = [[] for _ in problem.groups]
    for route in np.flatnonzero(session.values(driven) > 0.5).tolist():
        day, trip = pool[route]
        shares = session.values([model.load_share[network.ids[v], route, day] for v in trip.stops])
        best[day].append(trip._replace(quantities=(shares * largest[trip.stops])[:, None]))
    return _with_lasting_quantities(problem, FleetPlan(best))


def _key(day: int, trip: Trip) -> Hashable:
    return day, trip.kind, frozenset(trip.stops.tolist())


def _with_lasting_quantities(problem: FleetProblem, plan: FleetPlan) -> FleetPlan:
    """In a cycle the days fix them. A split delivery is put on its first vehicle."""
    if problem.cycle is not None:
        waiting = problem.cycle.deliveries(problem.visits(plan))
        for day, trips in enumerate(plan.trips):
            for trip in trips:
                trip.quantities[:, 0], waiting[trip.stops, day] = waiting[trip.stops, day], 0
    return plan
