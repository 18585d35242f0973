"""Shorten a plan's routes, with every client's days and quantities as they are."""

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.three_opt import descend, kick_and_descend
from irp_pyomo.reductions.fleet.costing import fits_its_vehicle
from irp_pyomo.reductions.fleet.plan import (
    FleetPlan,
    Trip,
    loads_of,
    parents_of,
    tour_trip,
    tree_trip,
)
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.rounding.into_vehicles import with_split_deliveries
from irp_pyomo.search.fleet.vrp import better_tours

_VRP_ITERATIONS = 150
# With fewer stops, the walk has found the best tours by itself.
_FEWEST_STOPS_FOR_VRP = 12
# Handing PyVRP its matrices cannot be interrupted, so it is not begun without this for each entry.
_SECONDS_PER_LEG = 2e-7
_KICKS_PER_STOP, _MOST_KICKS = 3, 400


def polished(
    problem: FleetProblem,
    plan: FleetPlan,
    rng: np.random.Generator,
    deadline: Deadline,
    *,
    iterations: int = _VRP_ITERATIONS,
) -> FleetPlan:
    """For that many `iterations`, PyVRP also moves stops between a group's tours."""
    improved = []
    for group, trips in enumerate(plan.trips):
        if trips and not deadline.passed:
            if iterations and problem.network.routing == "tour":
                trips = rerouted(problem, group, trips, iterations, rng, deadline)
            if len(problem.kinds) == 1:  # Each kind would take a matrix of its own.
                trips = [t if deadline.passed else shortened(problem, t, rng) for t in trips]
        improved.append(with_split_deliveries(problem, trips))
    return plan._replace(trips=improved)


def shortened(problem: FleetProblem, trip: Trip, rng: np.random.Generator) -> Trip:
    network, loads = problem.network_for(trip.kind), loads_of([trip], problem.network.size)
    served = np.isin(np.arange(network.size), trip.stops)
    if network.routing == "tree":
        parent = network.trees.improve(parents_of([trip], network.size), served, rng)
        return tree_trip(parent, served, loads)
    cycle = np.append(0, trip.stops)
    descend(network.costs, network.symmetric, cycle, np.ones_like(served))
    kicks = min(_KICKS_PER_STOP * len(cycle), _MOST_KICKS)
    kick_and_descend(network.costs, network.symmetric, cycle, rng.random((kicks, 4)))
    shorter = tour_trip(np.roll(cycle, -int(cycle.argmin()))[1:], loads, trip.kind)
    return shorter if problem.is_on_time(shorter) else trip


def rerouted(
    problem: FleetProblem,
    group: int,
    trips: list[Trip],
    iterations: int,
    rng: np.random.Generator,
    deadline: Deadline,
) -> list[Trip]:
    """One group's tours, after PyVRP has moved stops between them and between kinds."""
    stops = np.concatenate([trip.stops for trip in trips])
    if len(trips) < 2 or len(stops) < _FEWEST_STOPS_FOR_VRP or len(set(stops)) < len(stops):
        return trips
    if len(stops) ** 2 * _SECONDS_PER_LEG > deadline.remaining:
        return trips
    loads, days = loads_of(trips, problem.network.size), problem.groups[group].days
    at_peaks = loads[:, [days.index(day) for (day,) in problem.groups[group].peaks]]
    driving = np.bincount([trip.kind for trip in trips], minlength=len(problem.kinds))
    vehicles = np.minimum(problem.counts[group], driving + len(problem.kinds))
    # Other groups may need the rest of a limited fleet.
    if problem.calendar[:, days].sum(axis=0).max() > 1 and problem.vehicles < np.inf:
        vehicles = driving
    vehicles = np.maximum(vehicles, driving).astype(np.int64)
    tours = better_tours(problem, trips, at_peaks, vehicles, iterations, rng, deadline)
    found = [tour_trip(stops, loads, kind) for stops, kind in tours]
    if found and all(fits_its_vehicle(problem, trip) for trip in found):
        fitted = all(fits_its_vehicle(problem, trip) for trip in trips)
        return min(trips, found, key=problem.routing_cost) if fitted else found
    return trips
