"""The cheapest free quantities for given visits, as a minimum-cost flow through the days.

Where all quantities are whole so is the flow, so that rule needs nothing more.

Oldest first, the evening's stock is tomorrow's demand, then the next day's, and so on. Under a
table each of those layers has its own price for the night, and a higher one may be cheaper. The
flow fills the cheap layers first, so its cost is a bound, which is exact once `tops` names the
highest layer in use.

The flow may lose a sale while there is stock, which the contract forbids. That never pays: with
the same deliveries, selling at once loses no more, holds no more, and fills no tank higher.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import networkx as nx

from tests.rational.calendars import fullest, largest_drop, next_visit

OUTSIDE = "outside"


@dataclass(frozen=True)
class Flow:
    """`misfilled` lists each (client, day) on which the stock was priced too low."""

    bound: Fraction
    received: dict
    shipped: dict
    misfilled: list


def layers_of(client, day):
    """(size, price) for each layer of the stock at the end of this day, from the bottom."""
    if client.table is None:
        return [(math.inf, client.rate)]
    tonight = [
        (client.demand[use], client.table[day][use] - client.table[day + 1][use])
        for use in range(day + 1, len(client.demand))
        if client.demand[use]
    ]
    return [*tonight, (math.inf, 0)]


def cheapest_flow(problem, calendars, layouts, tops):
    """`None` if there is none. A client whose calendar is `None` may be served on any day.

    `layouts` gives the routes of some days; on the others, only the fleet's total is limited.
    """
    network, days = _Network(), range(problem.days)
    departures = {
        (depot, day): _add_depot(network, problem, depot, day, layouts.get(day))
        for depot, day in itertools.product(problem.depots, days)
    }
    received, drops, nights = {}, {}, {}
    for client, calendar in calendars.items():
        is_fixed = calendar is not None and not problem.quantities_are_free
        received[client] = calendar.daily(problem.days) if is_fixed else [0] * problem.days
        if is_fixed:
            network.constant += problem.cost_at(client, received[client])
        for day in days:
            door = ("door", client.id, day)
            if calendar is None or day in calendar.loads:
                if day not in layouts:
                    network.arc(("fleet", day), door)
                if is_fixed:
                    network.force(door, OUTSIDE, calendar.loads[day])
                else:
                    most = largest_drop(problem, client, day)
                    drops[client, day] = network.arc(door, _morning(client, day), most=most)
            if not is_fixed:
                _add_demand(network, client, day)
                limits = _evening_limits(problem, client, calendar, day)
                top = tops.get((client, day))
                nights[client, day] = _add_night(network, client, day, limits, top)
    if (bound := network.solve()) is None:
        return None
    for (client, day), arc in drops.items():
        received[client][day] = network.flow(arc)
    shipped = {
        depot: [sum(map(network.flow, departures[depot, day])) for day in days]
        for depot in problem.depots
    }
    misfilled = [night for night, arcs in nights.items() if not network.fills_in_order(arcs)]
    return Flow(bound, received, shipped, misfilled)


def _add_depot(network, problem, depot, day, layout):
    """Returns the arcs on which goods leave."""
    source = OUTSIDE if depot.supply is None else ("depot", depot.id, day)
    if depot.supply is not None:
        network.force(OUTSIDE, source, depot.supply[day])
        tomorrow = ("depot", depot.id, day + 1) if day + 1 < problem.days else OUTSIDE
        network.arc(source, tomorrow, price=depot.rate)
    if layout is None:
        room = sum(vehicle.room(day) for vehicle in problem.fleet if vehicle.depot is depot)
        return [network.arc(source, ("fleet", day), most=room)]
    leaving = []
    for number, (vehicle, served) in enumerate(layout):
        if vehicle.depot is depot:
            leaving.append(network.arc(source, ("route", day, number), most=vehicle.capacity))
            for name in sorted(served):
                network.arc(("route", day, number), ("door", name, day))
    return leaving


def _morning(client, day):
    """Where stock and delivery meet. A lost sale joins later, since it takes no room in a tank."""
    return ("tank" if client.may_run_out else "store", client.id, day)


def _add_demand(network, client, day):
    store, used = ("store", client.id, day), client.demand[day]
    network.force(OUTSIDE, _morning(client, day), client.initial_stock if day == 0 else 0)
    network.force(store, OUTSIDE, used)
    if client.table:
        network.constant += used * client.table[day][day]
    if client.may_run_out:
        network.arc(_morning(client, day), store, most=fullest(client, day))
        network.arc(OUTSIDE, store, most=used, price=client.shortage_cost)


def _evening_limits(problem, client, calendar, day):
    """The least and the most that may be in stock at the end of a day."""
    least, most = client.min_stock, client.after_a_day(fullest(client, day), day)
    if calendar is not None and not client.may_run_out:
        # Implied, but it settles which layers are certain to be filled.
        least += sum(client.demand[day + 1 : next_visit(problem, calendar.loads, day)])
    return least, most


def _add_night(network, client, day, limits, top):
    """Returns the arcs of the layers, from the bottom."""
    least, most = limits
    layers = layers_of(client, day)
    if top is not None:
        below = sum(size for size, _ in layers[:top])
        least, most = max(least, below), min(most, below + layers[top][0])
    store = ("store", client.id, day)
    tomorrow = _morning(client, day + 1) if day + 1 < len(client.demand) else OUTSIDE
    network.possible = network.possible and least <= most
    arcs, floor = [], 0
    for size, price in layers:
        certain = min(size, max(0, least - floor))
        room = min(size, max(0, most - floor)) - certain
        network.force(store, tomorrow, certain)
        network.constant += certain * price
        if room > 0:
            arcs.append(network.arc(store, tomorrow, most=room, price=price))
        floor += size
    return arcs


class _Network:
    """Solved in whole multiples of one unit, in which NetworkX's simplex is exact."""

    def __init__(self):
        self.constant, self.possible = 0, True
        self._arcs, self._surplus, self._flows = [], defaultdict(int), []

    def arc(self, tail, head, most=math.inf, price=0):
        self._arcs.append((tail, head, most, price))
        return len(self._arcs) - 1

    def force(self, tail, head, amount):
        if amount:
            self._surplus[tail] -= amount
            self._surplus[head] += amount

    def solve(self):
        if not self.possible:
            return None
        amounts = [most for _, _, most, _ in self._arcs if most != math.inf]
        per_unit = math.lcm(*(a.denominator for a in (*amounts, *self._surplus.values())))
        per_coin = math.lcm(*(price.denominator for *_, price in self._arcs))
        # No flow needs more, and a finite limit keeps floats out.
        plenty = sum(map(abs, self._surplus.values())) + 1
        graph = nx.MultiDiGraph()
        for node, surplus in self._surplus.items():
            graph.add_node(node, demand=int(-surplus * per_unit))
        for key, (tail, head, most, price) in enumerate(self._arcs):
            capacity = int((plenty if most == math.inf else most) * per_unit)
            graph.add_edge(tail, head, key, capacity=capacity, weight=int(price * per_coin))
        try:
            cost, flows = nx.network_simplex(graph)
        except nx.NetworkXUnfeasible:
            return None
        self._flows = [
            Fraction(flows[tail][head][key], per_unit)
            for key, (tail, head, *_) in enumerate(self._arcs)
        ]
        return self.constant + Fraction(cost, per_unit * per_coin)

    def flow(self, arc):
        return self._flows[arc]

    def fills_in_order(self, arcs):
        return all(
            self._flows[lower] == self._arcs[lower][2] or not self._flows[upper]
            for lower, upper in itertools.pairwise(arcs)
        )
