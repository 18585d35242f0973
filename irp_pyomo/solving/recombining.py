"""Solve the MIP over a pool of routes."""

from collections.abc import Sequence

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.formulations.route_pool import route_pool
from irp_pyomo.reductions.free_days import DayPlan, FreeDays
from irp_pyomo.reductions.occasions import Trip
from irp_pyomo.solving.relaxation import SECONDS_PER_VARIABLE, cost_unit
from irp_pyomo.solving.solvers.opening import open_session
from irp_pyomo.solving.solvers.settings import SolverSettings


def recombine(
    problem: FreeDays, plans: Sequence[DayPlan], settings: SolverSettings, deadline: Deadline
) -> DayPlan | None:
    """The best plan from the routes of these. The first one's are suggested as a start."""
    network, pool = problem.network, []
    seen: set[tuple[int, frozenset[int]]] = set()
    for plan in plans:
        for day, trips in enumerate(plan):
            fresh = [trip for trip in trips if (day, frozenset(trip.deliveries)) not in seen]
            seen.update((day, frozenset(trip.deliveries)) for trip in fresh)
            pool += [(day, trip) for trip in fresh]
    stops = sum(len(trip.deliveries) for _, trip in pool)
    if not pool or 4 * (stops + network.demand.size) * SECONDS_PER_VARIABLE >= deadline.remaining:
        return None
    model = route_pool(problem, pool)
    session = open_session(model, settings, cost_unit(problem.cost(plans[0]) / stops))
    driven = list(model.driven.values())
    session.suggest(driven, (np.arange(len(pool)) < sum(map(len, plans[0]))).astype(float))
    if session.find_best(deadline, 1e-6) is None:
        return None
    best: DayPlan = [[] for _ in plans[0]]
    for route in np.flatnonzero(session.values(driven) > 0.5).tolist():
        day, trip = pool[route]
        loads = {v: session.values([model.carried[network.ids[v], route]]) for v in trip.deliveries}
        best[day].append(Trip(trip.parent, loads))
    return problem.without_noise(best)
