"""From a plan to the stops that the compiled search starts with."""

import numpy as np

from irp_pyomo.arrays import Bools, Ints
from irp_pyomo.reductions.fleet.plan import FleetPlan
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.search.fleet.annealing import Stops
from irp_pyomo.search.fleet.data import Data

_NONE = np.empty(0, dtype=np.int64)
NO_STOPS = Stops(_NONE, _NONE, _NONE, _NONE, np.empty(0), _NONE)


def stops_of(
    problem: FleetProblem, data: Data, plan: FleetPlan, vehicles: int, unplanned: Bools | None
) -> tuple[Stops, Ints]:
    """Also the clients that are left out. A split delivery is put together on one vehicle."""
    nodes, is_missing = len(data.roads.neighbours), _served_in_breach(problem, plan)
    if unplanned is not None:
        is_missing |= unplanned
    kept = []
    for group, trips in enumerate(plan.trips):
        is_placed, left = np.zeros_like(is_missing), data.fleet.limit[group].copy()
        place = nodes
        for trip in sorted(trips, key=lambda trip: -len(trip.stops)):
            own = trip.stops[~is_placed[trip.stops]]
            is_placed[own] = True
            if not left[trip.kind] or place == nodes + vehicles:
                is_missing[own] = True
            elif len(own):
                kept.append((group, place, trip, own))
                left[trip.kind] -= 1
                place += 1
    rows = []
    for group, place, trip, own in kept:
        staying = set(own[~is_missing[own]].tolist())
        # The nearest stop on the way back to the depot, from each site of the route.
        behind = {0: place}
        for tail, head in zip(trip.legs.tails.tolist(), trip.legs.heads.tolist(), strict=True):
            if head in staying:
                rows.append((group, head, behind[tail], trip.kind))
            behind[head] = head if head in staying else behind[tail]
    groups, stops, after, kinds = np.array(rows, dtype=np.int64).reshape(-1, 4).T.copy()
    patterns, quantities = _NONE, np.empty(0)
    if plan.patterns is None:
        quantities = problem.deliveries(plan)[stops, groups]
    else:
        patterns = np.where(is_missing, -1, plan.patterns)[:nodes]
    return Stops(groups, stops, after, kinds, quantities, patterns), np.flatnonzero(is_missing)


def _served_in_breach(problem: FleetProblem, plan: FleetPlan) -> Bools:
    """The paper's plans know of no closed days."""
    return np.asarray((problem.visits(plan) & (problem.largest_delivery < 0)).any(axis=1))
