"""Choose one client's days, vehicles and quantities by dynamic programming.

The state is what has arrived so far. Only a few values can be best: a bound of the tank, or one
that differs from a bound by what a vehicle has room for. So quantities need not be whole or small.
"""

from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.compiled import inner
from irp_pyomo.search.tanks.state import (
    Data,
    State,
    cheapest_places,
    holding,
    insert,
    on_board,
    spare_trips,
)

_MOST_LEVELS = 48
_DAYS_AHEAD = 16


class Tables(NamedTuple):
    """Working memory, mostly a row per day.

    Attributes:
        counts: how many `useful` vehicles each day has, and how many `levels`.
        choice: an index into `useful`, or -1 for no visit.
        bias: multiplies each day's detours.
    """

    prices: Floats
    after: Ints
    useful: Ints
    counts: Ints
    levels: Floats
    least: Floats
    origin: Ints
    choice: Ints
    bias: Floats
    chosen: Ints
    quantities: Floats


def empty_tables(days: int, nodes: int, vehicles: int) -> Tables:
    by_vehicle, by_level = (days, vehicles), (days + 1, _MOST_LEVELS)
    return Tables(
        prices=np.zeros(by_vehicle),
        after=np.zeros(by_vehicle, np.int64),
        useful=np.zeros(by_vehicle, np.int64),
        counts=np.zeros((2, days + 1), np.int64),
        levels=np.zeros(by_level),
        least=np.zeros(by_level),
        origin=np.zeros(by_level, np.int64),
        choice=np.zeros(by_level, np.int64),
        bias=np.ones(days),
        chosen=np.zeros(nodes, np.int64),
        quantities=np.zeros(nodes),
    )


@inner
def replan(data: Data, state: State, work: Tables, node: int, penalty: float) -> None:
    """Put a client that is on no route back."""
    days, nodes = len(data.supply), len(data.lowest)
    for day in range(days):
        cheapest_places(data, state, day, node, work.prices[day], work.after[day])
        work.counts[0, day] = _useful_vehicles(state, work, day, nodes)
    work.counts[1, 0], work.levels[0, 0], work.least[0, 0] = 1, 0.0, 0.0
    for day in range(days):
        _list_levels(data, state, work, node, day)
        for index in range(work.counts[1, day + 1]):
            level, best = work.levels[day + 1, index], np.inf
            fills_up = not data.order_up_to or level == data.highest[node, day]
            for origin in range(work.counts[1, day]):
                quantity, cost = level - work.levels[day, origin], work.least[day, origin]
                if quantity == 0 and cost < best:
                    best, work.origin[day + 1, index], work.choice[day + 1, index] = (
                        cost,
                        origin,
                        -1,
                    )
                if quantity < 0 or not fills_up:  # A stop with nothing to bring may be a short cut.
                    continue
                if spare_trips(data, node, quantity):
                    cost += spare_trips(data, node, quantity) * data.spare_trip[node]
                    quantity = on_board(data, node, quantity)
                for option in range(work.counts[0, day]):
                    vehicle = work.useful[day, option]
                    over = min(
                        state.amount[day, nodes + vehicle] + quantity - data.capacity, quantity
                    )
                    total = (
                        cost + work.bias[day] * work.prices[day, vehicle] + penalty * max(over, 0.0)
                    )
                    if total < best:
                        best, work.origin[day + 1, index], work.choice[day + 1, index] = (
                            total,
                            origin,
                            option,
                        )
            short = max(state.shipped[day] + level - data.supply[day], 0.0)
            work.least[day + 1, index] = best + holding(data, node, day, level) + penalty * short
    index = 0
    for other in range(work.counts[1, days]):
        if work.least[days, other] < work.least[days, index]:
            index = other
    for day in range(days - 1, -1, -1):
        origin, option = work.origin[day + 1, index], work.choice[day + 1, index]
        if option >= 0:
            quantity = work.levels[day + 1, index] - work.levels[day, origin]
            insert(data, state, day, node, work.after[day, work.useful[day, option]], quantity)
        index = origin


@inner
def _useful_vehicles(state: State, work: Tables, day: int, nodes: int) -> int:
    """By rising detour, each vehicle that has more room than all before it."""
    count, lightest = 0, np.inf
    while True:
        best = -1
        for vehicle in range(work.prices.shape[1]):
            price = work.prices[day, vehicle]
            lighter = state.amount[day, nodes + vehicle] < lightest
            if lighter and price < (np.inf if best < 0 else work.prices[day, best]):
                best = vehicle
        if best < 0:
            return count
        work.useful[day, count], count, lightest = best, count + 1, state.amount[day, nodes + best]


@inner
def _list_levels(data: Data, state: State, work: Tables, node: int, day: int) -> None:
    """The values worth trying at the end of this day, most important first."""
    days, nodes = len(data.supply), len(data.lowest)
    lowest, highest = data.lowest[node, day], data.highest[node, day]
    levels, count = work.levels[day + 1], 1
    levels[0] = highest
    if not data.order_up_to:
        for later in range(day, min(days, day + _DAYS_AHEAD)):
            count = _with_level(levels, count, data.lowest[node, later], lowest, highest)
    for origin in range(work.counts[1, day]):
        count = _with_level(levels, count, work.levels[day, origin], lowest, highest)
    if not data.order_up_to:
        count = _with_level(levels, count, data.supply[day] - state.shipped[day], lowest, highest)
        for option in range(work.counts[0, day]):
            room = data.capacity - state.amount[day, nodes + work.useful[day, option]]
            for origin in range(work.counts[1, day] if room > 0 else 0):
                count = _with_level(levels, count, work.levels[day, origin] + room, lowest, highest)
        # Enough now that the next visit fits into the room that is left then.
        for later in range(day + 1, min(days, day + 3)):
            for option in range(work.counts[0, later]):
                room = data.capacity - state.amount[later, nodes + work.useful[later, option]]
                for until in range(later, min(days, later + 3) if room > 0 else 0):
                    count = _with_level(
                        levels, count, data.lowest[node, until] - room, lowest, highest
                    )
    work.counts[1, day + 1] = count


@inner
def _with_level(levels: Floats, count: int, level: float, lowest: float, highest: float) -> int:
    if count == len(levels) or not lowest <= level <= highest:
        return count
    for index in range(count):
        if levels[index] == level:
            return count
    levels[count] = level
    return count + 1
