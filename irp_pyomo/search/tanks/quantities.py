"""Shift quantities between a client's successive visits, with the routes as they are."""

import numpy as np

from irp_pyomo.compiled import inner
from irp_pyomo.search.tanks.state import Data, State, set_amount

# Not plain numbers, for each of which numba would compile `shift` anew.
LATER, EARLIER, TO_RELIEVE = np.int64(0), np.int64(1), np.int64(2)


@inner
def shift(data: Data, state: State, node: int, mode: np.int64) -> None:
    """Deliver as early, or as late, as the tank and the room in the vehicles allow.

    The end of the horizon counts as a last visit with endless room and goods: moving there drops
    a surplus, and moving from there adds one.
    """
    earlier, only_to_relieve = mode & EARLIER, mode & TO_RELIEVE
    days, total = len(data.supply), 0.0
    for day in range(days):
        total += state.amount[day, node]
    for _ in range(2):
        moved, second, arrived = False, days, total
        for first in range(days - 1, -1, -1):
            if state.vehicle[first, node] < 0:
                continue
            source, target = (second, first) if earlier else (first, second)
            if earlier:
                amount = data.highest[node, first] - arrived
                for day in range(first, second):
                    amount = min(amount, data.supply[day] - state.shipped[day])
            else:
                amount = arrived - data.lowest[node, second - 1]
            if source < days:
                over = state.amount[source, state.vehicle[source, node]] - data.capacity
                amount = min(
                    amount, state.amount[source, node], over if only_to_relieve else np.inf
                )
            elif only_to_relieve:
                amount = 0.0
            if target < days:
                amount = min(
                    amount, data.capacity - state.amount[target, state.vehicle[target, node]]
                )
            arrived -= state.amount[first, node]
            if amount > 0:
                moved = True
                for day, change in ((source, -amount), (target, amount)):
                    if day < days:
                        set_amount(data, state, day, node, state.amount[day, node] + change)
                        total += change
            second = first
        if not moved:
            return


@inner
def settle(data: Data, state: State) -> None:
    """Relieve overloads, then give the room that is left to those who gain most from it."""
    overloaded = False
    for day in range(len(data.supply)):
        for vehicle in range(len(data.lowest), len(data.costs)):
            overloaded = overloaded or state.amount[day, vehicle] > data.capacity
    for turn in range(2 if overloaded else 0):
        for node in data.hungriest:
            shift(data, state, node, TO_RELIEVE | (LATER if turn else EARLIER))
    for node in data.hungriest:
        shift(data, state, node, EARLIER if data.unit_costs[node] < 0 else LATER)
