"""The arrays that the compiled search works on, and the cost of a state.

Each day's routes are rings in a doubly linked list. Places below `nodes` are the nodes, and place
`nodes + k` is vehicle k at the depot. Overloads and a depot that runs short are allowed, at a
penalty; the clients' own limits always hold.
"""

from random import random
from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.compiled import inner, lean


class Data(NamedTuple):
    """
    Attributes:
        costs: between places.
        hungriest: the clients by rising unit cost.
        spare_trip: what a full vehicle to each node costs, or infinity if deliveries may not split.
        elastic: holding is linear and quantities are free, so they can be shifted greedily.
    """

    costs: Floats
    neighbours: Ints
    hungriest: Ints
    lowest: Floats
    highest: Floats
    supply: Floats
    unit_costs: Floats
    table_of: Ints
    tables: Floats
    demand: Floats
    used: Floats
    spare_trip: Floats
    capacity: float
    order_up_to: bool
    elastic: bool


class State(NamedTuple):
    """A row per day and a column per place.

    Attributes:
        vehicle: the place of the vehicle that serves a node, or -1.
        amount: what a node gets, or what a vehicle carries.
        shipped: all that has left the depot by each day.
    """

    following: Ints
    preceding: Ints
    vehicle: Ints
    amount: Floats
    shipped: Floats


def empty_state(days: int, places: int) -> State:
    rings = np.tile(np.arange(places), (days, 1))
    return State(
        rings, rings.copy(), np.full_like(rings, -1), np.zeros(rings.shape), np.zeros(days)
    )


@inner
def copy_state(source: State, target: State) -> None:
    for day in range(len(source.shipped)):
        target.shipped[day] = source.shipped[day]
        for place in range(source.amount.shape[1]):
            target.following[day, place] = source.following[day, place]
            target.preceding[day, place] = source.preceding[day, place]
            target.vehicle[day, place] = source.vehicle[day, place]
            target.amount[day, place] = source.amount[day, place]


@inner
def spare_trips(data: Data, node: int, quantity: float) -> float:
    """How many full vehicles of its own a delivery takes first."""
    if quantity <= data.capacity or data.spare_trip[node] == np.inf:
        return 0.0
    return float(np.ceil(quantity / data.capacity - 1e-12) - 1)


@inner
def on_board(data: Data, node: int, quantity: float) -> float:
    trips = spare_trips(data, node, quantity)
    return quantity - trips * data.capacity if trips else quantity


@inner
def set_amount(data: Data, state: State, day: int, node: int, quantity: float) -> None:
    before = state.amount[day, node]
    change = on_board(data, node, quantity) - on_board(data, node, before)
    state.amount[day, state.vehicle[day, node]] += change
    state.amount[day, node] = quantity
    for later in range(day, len(state.shipped)):
        state.shipped[later] += quantity - before


@lean
def insert(data: Data, state: State, day: int, node: int, after: int, quantity: float) -> None:
    before = state.following[day, after]
    state.following[day, after] = state.preceding[day, before] = node
    state.preceding[day, node], state.following[day, node] = after, before
    state.vehicle[day, node] = after if after >= len(data.lowest) else state.vehicle[day, after]
    set_amount(data, state, day, node, quantity)


@inner
def remove(data: Data, state: State, day: int, node: int) -> None:
    if state.vehicle[day, node] >= 0:
        set_amount(data, state, day, node, 0.0)
        after, before = state.preceding[day, node], state.following[day, node]
        state.following[day, after], state.preceding[day, before] = before, after
        state.vehicle[day, node] = -1


@inner
def holding(data: Data, node: int, day: int, arrived: float) -> float:
    """The part of the holding cost that depends on what has come by this day."""
    cost, table = data.unit_costs[node] * arrived, data.table_of[node]
    for use in range(day + 1, len(data.supply) if table >= 0 else 0):
        early = min(max(arrived - data.used[node, use - 1], 0.0), data.demand[node, use])
        cost += early * (data.tables[table, day, use] - data.tables[table, day + 1, use])
    return float(cost)


@inner
def evaluate(data: Data, state: State) -> tuple[float, float]:
    """The cost, but for a constant; and the units over a capacity or the supply."""
    nodes, cost, excess = len(data.lowest), 0.0, 0.0
    for node in range(1, nodes):
        arrived = 0.0
        for day in range(len(data.supply)):
            if state.vehicle[day, node] >= 0:
                arrived += state.amount[day, node]
                cost += data.costs[node, state.following[day, node]]
                if spare_trips(data, node, state.amount[day, node]):
                    cost += spare_trips(data, node, state.amount[day, node]) * data.spare_trip[node]
            cost += holding(data, node, day, arrived)
    for day in range(len(data.supply)):
        excess += max(state.shipped[day] * (1 - 1e-12) - data.supply[day], 0.0)
        for vehicle in range(nodes, len(data.costs)):
            cost += data.costs[vehicle, state.following[day, vehicle]]
            excess += max(state.amount[day, vehicle] * (1 - 1e-12) - data.capacity, 0.0)
    return cost, excess


@inner
def cheapest_places(
    data: Data, state: State, day: int, node: int, prices: Floats, after: Ints
) -> None:
    """For each vehicle, the least detour to the node and where. A few places are overlooked at
    random, which keeps a rebuild from always ending the same way."""
    nodes, spare_seen = len(data.lowest), False
    overlooked = int(random() * 2 * len(data.costs) + nodes * random() * 4)
    for index in range(len(prices)):
        place = vehicle = nodes + index
        prices[index], after[index] = np.inf, vehicle
        empty = state.following[day, vehicle] == vehicle
        while not (empty and spare_seen):
            onward = state.following[day, place]
            detour = data.costs[place, node] + data.costs[node, onward] - data.costs[place, onward]
            if detour < prices[index] and (place != overlooked or empty):
                prices[index], after[index] = detour, place
            place = onward
            if place == vehicle:
                break
        spare_seen = spare_seen or empty
