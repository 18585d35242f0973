"""The values of "all that has arrived" that are worth trying for a client, day by day.

Only a few can be best: a bound of the tank, or one that differs from a bound by what a vehicle or a
depot has room for. So quantities need not be small.
"""

from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.compiled import inner
from irp_pyomo.search.fleet.data import Data, Fleet, Tanks
from irp_pyomo.search.fleet.prices import (
    Prices,
    load_limit,
)
from irp_pyomo.search.fleet.risk import enough_for
from irp_pyomo.search.fleet.state import State

_MOST_LEVELS = 48
# A delivery is tried that lasts for up to this many days, or that relieves one of the next few.
_DAYS_AHEAD, _DAYS_RELIEVED = 16, 3


class Levels(NamedTuple):
    """Working memory. Row t is about the evening before day t, but for the last three fields.

    Attributes:
        size, arrived: how many values are tried, and those values.
        least: the cheapest way to each.
        origin, vehicle, brought: the level before it on that way, who comes then, and with what.
        filled: the day of the last delivery on that way, or 0.
        lost, drawn: all that is lost on that way, and taken from each depot that is kept apart.
        useful, room: by rising detour, each of a day's vehicles that has more room than all before;
            kind by kind, if more than the room sets kinds apart.
    """

    size: Ints
    arrived: Floats
    least: Floats
    origin: Ints
    vehicle: Ints
    brought: Floats
    filled: Ints
    lost: Floats
    drawn: Floats
    useful_count: Ints
    useful: Ints
    room: Floats


def empty_levels(days: int, vehicles: int, depots: int) -> Levels:
    by_level = (days + 1, _MOST_LEVELS)
    return Levels(
        size=np.ones(days + 1, np.int64),
        arrived=np.zeros(by_level),
        least=np.zeros(by_level),
        origin=np.zeros(by_level, np.int64),
        vehicle=np.zeros(by_level, np.int64),
        brought=np.zeros(by_level),
        filled=np.zeros(by_level, np.int64),
        lost=np.zeros(by_level),
        drawn=np.zeros((*by_level, depots)),
        useful_count=np.zeros(days, np.int64),
        useful=np.zeros((days, vehicles), np.int64),
        room=np.zeros((days, vehicles)),
    )


@inner
def recall_draws(prices: Prices, levels: Levels, day: int, origin: int) -> None:
    for depot in range(len(prices.own_draw)):
        prices.own_draw[depot] = levels.drawn[day, origin, depot]


@inner
def add_levels_that_empty_a_depot(
    data: Data, state: State, prices: Prices, levels: Levels, node: int, day: int
) -> None:
    least, most = data.tanks.lowest[node, day], data.tanks.highest[node, day]
    for origin in range(levels.size[day]):
        recall_draws(prices, levels, day, origin)
        for vehicle in levels.useful[day, : levels.useful_count[day]]:
            room = load_limit(data.fleet, state, prices, day, vehicle)
            room -= state.plans.load[day, len(state.plans.pattern) + vehicle]
            level, count = levels.arrived[day, origin] + room, levels.size[day + 1]
            levels.size[day + 1] = _with_level(levels.arrived[day + 1], count, level, least, most)


@inner
def by_kind(fleet: Fleet) -> bool:
    """Kinds can also differ in their depot's stock, and in how many full trips leave of them."""
    return len(fleet.supply) > 0 or fleet.splits


@inner
def list_useful_vehicles(
    fleet: Fleet, state: State, prices: Prices, levels: Levels, day: int
) -> None:
    nodes, count, load = len(state.plans.pattern), 0, state.plans.load[day]
    for kind in range(len(fleet.capacity) if by_kind(fleet) else 1):
        roomiest = -np.inf
        while True:
            best, least = -1, np.inf
            for index in range(prices.vehicles[day]):
                if by_kind(fleet) and state.routes.kind[day, nodes + index] != kind:
                    continue
                room = load_limit(fleet, state, prices, day, index) - load[nodes + index]
                if room > roomiest and prices.of_stop[day, index] < least:
                    best, least = index, prices.of_stop[day, index]
            if best < 0:
                break
            roomiest = load_limit(fleet, state, prices, day, best) - load[nodes + best]
            levels.useful[day, count], levels.room[day, count] = best, roomiest
            count += 1
    levels.useful_count[day] = count


@inner
def list_levels(tanks: Tanks, levels: Levels, node: int, day: int, available: float) -> None:
    """The values worth trying at the end of this day, most important first."""
    days = len(levels.useful_count)
    least, most = tanks.lowest[node, day], tanks.highest[node, day]
    tried, before = levels.arrived[day + 1], levels.arrived[day, : levels.size[day]]
    tried[0], count = most, 1
    if tanks.shortage_costs[node] < np.inf:
        count = _with_level(tried, count, least, least, most)
    if not tanks.order_up_to and levels.useful_count[day]:
        for later in range(day, min(days, day + _DAYS_AHEAD)):
            count = _with_level(tried, count, enough_for(tanks, node, day, later), least, most)
    for level in before:
        count = _with_level(tried, count, level, least, most)
    if not tanks.order_up_to and levels.useful_count[day]:
        count = _with_level(tried, count, available, least, most)
        for room in levels.room[day, : levels.useful_count[day]]:
            if room > 0:
                for level in before:
                    count = _with_level(tried, count, level + room, least, most)
        # Enough now that the next visit fits into the room that is left then.
        for later in range(day + 1, min(days, day + _DAYS_RELIEVED)):
            for room in levels.room[later, : levels.useful_count[later]]:
                if room > 0:
                    for until in range(later, min(days, later + _DAYS_RELIEVED)):
                        level = enough_for(tanks, node, later, until) - room
                        count = _with_level(tried, count, level, least, most)
    levels.size[day + 1] = count


@inner
def _with_level(tried: Floats, count: int, level: float, least: float, most: float) -> int:
    if count == len(tried) or not least <= level <= most:
        return count
    for index in range(count):
        if tried[index] == level:
            return count
    tried[count] = level
    return count + 1
