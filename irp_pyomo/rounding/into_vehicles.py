"""Section 6: cut the routes of a plan without capacity into routes that fit."""

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.graphs.spanning import depth_first
from irp_pyomo.graphs.splitting import fill_vehicles, split_tour, split_tree
from irp_pyomo.reductions.occasions import FleetPlan, Occasions, Trip
from irp_pyomo.reductions.plan import Plan


def split_into_vehicles(problem: Occasions, plan: Plan, *, whole_routes: bool = False) -> FleetPlan:
    """With `whole_routes`, only a load above the capacity is ever split."""
    choices = problem.choice.choices(plan.served)
    trips = []
    for occasion in problem.occasions:
        served, parent = plan.served[occasion.route], plan.parents[occasion.route]
        loads = occasion.loads_at(choices)
        routes = _routes(problem, served, parent, problem.remainder(loads)) if served.any() else []
        loaded = problem.trips_for(loads, routes)
        trips.append(
            loaded if whole_routes else with_split_deliveries(problem, loaded, loads, parent)
        )
    return FleetPlan(choices, trips)


def with_split_deliveries(
    problem: Occasions, trips: list[Trip], loads: Floats, parent: Ints | None = None
) -> list[Trip]:
    """These trips, or full vehicles along `parent` or the trips, if that is allowed and cheaper."""
    if not problem.splits or not trips or (loads != loads[:, :1]).any():
        return trips
    network, served = problem.network, {stop for trip in trips for stop in trip.deliveries}
    walks = [trip.parent for trip in trips] if parent is None else [parent]
    order = dict.fromkeys(node for walk in walks for node in depth_first(walk) if node in served)
    filled = [
        Trip(
            network.route_along(np.array(list(vehicle))),
            {stop: np.full(loads.shape[1], quantity) for stop, quantity in vehicle.items()},
        )
        for vehicle in fill_vehicles(
            network.costs, np.array(list(order)), loads[:, 0], problem.capacity
        )
    ]
    length = network.router.length
    return min(trips, filled, key=lambda option: sum(length(trip.parent) for trip in option))


def _routes(
    problem: Occasions, served: Bools, parent: Ints, loads: Floats
) -> list[tuple[Ints, Ints]]:
    network = problem.network
    if network.routing == "tour":
        tours = split_tour(network.costs, np.array(depth_first(parent)), loads, problem.capacity)
        return [(network.route_along(stops), stops) for stops in tours]
    # Sized for each client's heaviest day, a tree fits on every day.
    pieces = split_tree(parent, served, loads.max(axis=1), problem.capacity)
    nodes, routes = np.arange(network.size), []
    for piece in (piece for piece in pieces if piece.served):
        stops, through = np.isin(nodes, piece.served), np.isin(nodes, [piece.top, *piece.edges])
        # No dearer than the piece and its connector to the depot.
        routes.append((network.router.build(stops, through), np.array(piece.served)))
    return routes
