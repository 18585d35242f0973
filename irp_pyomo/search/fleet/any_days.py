"""Choose a client's days, vehicles and quantities by dynamic programming. Group t is day t.

The state is what has arrived so far. Only a few values can be best: a bound of the tank, or one
that differs from a bound by what a vehicle has room for. So quantities need not be small.
A client that may run short can reach the day's lowest value from below, by losing the rest.
"""

from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.compiled import inner, part
from irp_pyomo.search.fleet.data import Data, Fleet, Tanks
from irp_pyomo.search.fleet.prices import (
    Prices,
    count_draw,
    forget_draws,
    load_limit,
    price_of_load,
)
from irp_pyomo.search.fleet.quantities import holding_on, price_of_loss, set_quantity
from irp_pyomo.search.fleet.state import Changes, State
from irp_pyomo.search.fleet.vehicles import (
    add_stop,
    beyond,
    full_trips,
    on_board,
    price_of_full_trips,
)

_MOST_LEVELS = 48
# A delivery is tried that lasts for up to this many days, or that relieves one of the next few.
_DAYS_AHEAD, _DAYS_RELIEVED = 16, 3
_NO_VISIT = -1


class Levels(NamedTuple):
    """Working memory. Row t is about the evening before day t, but for the last three fields.

    Attributes:
        size, arrived: how many values are tried, and those values.
        least: the cheapest way to each.
        origin, vehicle, brought: the level before it on that way, who comes then, and with what.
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
        lost=np.zeros(by_level),
        drawn=np.zeros((*by_level, depots)),
        useful_count=np.zeros(days, np.int64),
        useful=np.zeros((days, vehicles), np.int64),
        room=np.zeros((days, vehicles)),
    )


@part
def take_cheapest_days(
    data: Data, state: State, changes: Changes, prices: Prices, levels: Levels,
    node: int, penalty: float,
) -> None:  # fmt: skip
    """For a client that is on no route."""
    tanks, plans, days = data.tanks, state.plans, len(data.supply)
    for day in range(days):
        _list_useful_vehicles(data.fleet, state, prices, levels, day)
    for day in range(days):
        available = data.supply[day] - plans.shipped[day]
        _list_levels(tanks, levels, node, day, available)
        if len(data.fleet.supply) and not tanks.order_up_to:
            _add_levels_that_empty_a_depot(data, state, prices, levels, node, day)
        _reach_levels(data, state, prices, levels, node, day, penalty)
    forget_draws(prices)
    index = 0
    for other in range(levels.size[days]):
        if levels.least[days, other] < levels.least[days, index]:
            index = other
    for day in range(days - 1, -1, -1):
        origin, vehicle = levels.origin[day + 1, index], levels.vehicle[day + 1, index]
        if vehicle != _NO_VISIT:
            set_quantity(data.fleet, state, changes, day, node, levels.brought[day + 1, index])
            add_stop(data, state, changes, day, node, prices.after[day, vehicle])
        index = origin


@inner
def _reach_levels(
    data: Data, state: State, prices: Prices, levels: Levels, node: int, day: int, penalty: float
) -> None:
    """The cheapest way from the levels of the evening before to each of this evening's."""
    tanks, fleet, plans, nodes = data.tanks, data.fleet, state.plans, len(state.plans.pattern)
    for index in range(levels.size[day + 1]):
        level = levels.arrived[day + 1, index]
        may_deliver = not tanks.order_up_to or level == tanks.highest[node, day]
        may_lose = tanks.shortage_costs[node] < np.inf and level == tanks.lowest[node, day]
        per_loss = price_of_loss(tanks, node, day) if may_lose else 0.0
        least, best_origin, best_vehicle, best_brought = np.inf, 0, _NO_VISIT, 0.0
        for origin in range(levels.size[day]):
            quantity, cost = level - levels.arrived[day, origin], levels.least[day, origin]
            if quantity < 0:
                continue
            shipped = plans.shipped[day] + level - levels.lost[day, origin]
            if quantity == 0 or may_lose:
                short = beyond(fleet, shipped - quantity, data.supply[day])
                total = cost + per_loss * quantity + penalty * short
                if total < least:
                    least, best_origin, best_vehicle, best_brought = total, origin, _NO_VISIT, 0.0
            if not may_deliver:  # A stop with nothing to bring may be a short cut.
                continue
            _recall_draws(prices, levels, day, origin)
            trips = full_trips(fleet, day, node, quantity)
            aboard = on_board(fleet, day, node, quantity, trips)
            for option in range(levels.useful_count[day]):
                vehicle, left_out = levels.useful[day, option], 0.0
                total = cost + prices.of_stop[day, vehicle]
                if total >= least and not _by_kind(fleet):
                    break
                total += price_of_full_trips(
                    fleet, state.routes, day, nodes + vehicle, node, trips, penalty
                )
                if may_lose and not tanks.order_up_to and per_loss < penalty:
                    room = (
                        load_limit(fleet, state, prices, day, vehicle)
                        - plans.load[day, nodes + vehicle]
                    )
                    over = max(aboard - room, shipped - data.supply[day])
                    left_out = min(max(over, 0.0), aboard) if not trips else 0.0
                total += price_of_load(
                    fleet, state, prices, day, vehicle, day, aboard - left_out, penalty
                )
                total += penalty * beyond(fleet, shipped - left_out, data.supply[day])
                total += per_loss * left_out
                if total < least:
                    least, best_origin, best_vehicle = total, origin, vehicle
                    best_brought = quantity - left_out
        lost = level - levels.arrived[day, best_origin] - best_brought if may_lose else 0.0
        levels.least[day + 1, index] = least + holding_on(tanks, node, day, level)
        levels.origin[day + 1, index], levels.vehicle[day + 1, index] = best_origin, best_vehicle
        levels.brought[day + 1, index] = best_brought
        levels.lost[day + 1, index] = levels.lost[day, best_origin] + lost
        _recall_draws(prices, levels, day, best_origin)
        if best_vehicle != _NO_VISIT:
            count_draw(fleet, state, prices, day, best_vehicle, best_brought)
        for depot in range(len(prices.own_draw)):
            levels.drawn[day + 1, index, depot] = prices.own_draw[depot]


@inner
def _recall_draws(prices: Prices, levels: Levels, day: int, origin: int) -> None:
    for depot in range(len(prices.own_draw)):
        prices.own_draw[depot] = levels.drawn[day, origin, depot]


@inner
def _add_levels_that_empty_a_depot(
    data: Data, state: State, prices: Prices, levels: Levels, node: int, day: int
) -> None:
    least, most = data.tanks.lowest[node, day], data.tanks.highest[node, day]
    for origin in range(levels.size[day]):
        _recall_draws(prices, levels, day, origin)
        for vehicle in levels.useful[day, : levels.useful_count[day]]:
            room = load_limit(data.fleet, state, prices, day, vehicle)
            room -= state.plans.load[day, len(state.plans.pattern) + vehicle]
            level, count = levels.arrived[day, origin] + room, levels.size[day + 1]
            levels.size[day + 1] = _with_level(levels.arrived[day + 1], count, level, least, most)


@inner
def _by_kind(fleet: Fleet) -> bool:
    """Kinds can also differ in their depot's stock, and in how many full trips leave of them."""
    return len(fleet.supply) > 0 or fleet.splits


@inner
def _list_useful_vehicles(
    fleet: Fleet, state: State, prices: Prices, levels: Levels, day: int
) -> None:
    nodes, count, load = len(state.plans.pattern), 0, state.plans.load[day]
    for kind in range(len(fleet.capacity) if _by_kind(fleet) else 1):
        roomiest = -np.inf
        while True:
            best, least = -1, np.inf
            for index in range(prices.vehicles[day]):
                if _by_kind(fleet) and state.routes.kind[day, nodes + index] != kind:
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
def _list_levels(tanks: Tanks, levels: Levels, node: int, day: int, available: float) -> None:
    """The values worth trying at the end of this day, most important first."""
    lowest, days = tanks.lowest[node], len(levels.useful_count)
    least, most = lowest[day], tanks.highest[node, day]
    tried, before = levels.arrived[day + 1], levels.arrived[day, : levels.size[day]]
    tried[0], count = most, 1
    if tanks.shortage_costs[node] < np.inf:
        count = _with_level(tried, count, least, least, most)
    if not tanks.order_up_to and levels.useful_count[day]:
        for later in range(day, min(days, day + _DAYS_AHEAD)):
            count = _with_level(tried, count, lowest[later], least, most)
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
                        count = _with_level(tried, count, lowest[until] - room, least, most)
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
