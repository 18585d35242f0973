"""Give a route to another kind of vehicle. Stop by stop, a route would seldom get there."""

from random import random

import numpy as np

from irp_pyomo.arrays import Ints
from irp_pyomo.compiled import inner, part
from irp_pyomo.search.fleet.data import Data, Fleet, Roads
from irp_pyomo.search.fleet.ruin import pick
from irp_pyomo.search.fleet.state import Changes, Routes, State
from irp_pyomo.search.fleet.vehicles import add_stop, assign, drop_stop

# How often two routes trade their vehicles although one of the wanted kind is free.
_TRADES = 0.3


@part
def change_kind(data: Data, state: State, changes: Changes, group: int, stops: Ints) -> int:
    """Returns a node on the route that has changed, or 0. `stops` is working memory."""
    fleet, routes, nodes = data.fleet, state.routes, len(state.plans.pattern)
    vehicle, new = nodes + pick(routes.opened[group]), pick(len(fleet.capacity))
    if not routes.opened[group] or not _may_drive(fleet, routes, group, vehicle, new):
        return 0
    old, partner, seen = routes.kind[group, vehicle], -1, 0
    if routes.driving[group, new] >= fleet.limit[group, new] or random() < _TRADES:
        for other in range(nodes, nodes + routes.opened[group]):
            if routes.kind[group, other] == new and _may_drive(fleet, routes, group, other, old):
                seen += 1
                partner = other if pick(seen) == 0 else partner
        if partner < 0:
            return 0
    for changed, kind in ((partner, old), (vehicle, new)):
        if changed >= 0:
            _hand_over(data, state, changes, group, changed, kind, stops)
    return int(routes.following[group, vehicle])


@inner
def _may_drive(fleet: Fleet, routes: Routes, group: int, vehicle: int, kind: int) -> bool:
    """False also for a route that is empty, or has that kind already."""
    place = routes.following[group, vehicle]
    if place == vehicle or kind == routes.kind[group, vehicle]:
        return False
    while place != vehicle and fleet.admitted[kind, place]:
        place = routes.following[group, place]
    return bool(place == vehicle)


@inner
def _hand_over(
    data: Data, state: State, changes: Changes, group: int, vehicle: int, kind: int, stops: Ints
) -> None:
    routes, count = state.routes, 0
    while routes.following[group, vehicle] != vehicle:
        stops[count] = routes.following[group, vehicle]
        drop_stop(data, state, changes, group, stops[count])
        count += 1
    first, after = 0, vehicle
    if data.fleet.home[kind] != routes.site[group, vehicle] and not data.clock.has_windows:
        first = _best_first_stop(data.roads, stops[:count], data.fleet.home[kind])
    assign(data.fleet, routes, group, vehicle, kind)
    for index in range(count):
        node = stops[(first + index) % count]
        add_stop(data, state, changes, group, node, after)
        after = node


@inner
def _best_first_stop(roads: Roads, stops: Ints, home: int) -> int:
    """Where to open the ring of stops for that depot."""
    best, least = 0, np.inf
    for index in range(len(stops)):
        last, first = stops[index - 1], stops[index]
        detour = roads.costs[last, home] + roads.costs[home, first] - roads.costs[last, first]
        if detour < least:
            best, least = index, detour
    return best
