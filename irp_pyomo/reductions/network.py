"""The sites that a route can use, numbered."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.arcs import Arcs, as_edges, union
from irp_pyomo.graphs.metric import distances_from_root, obeys_triangle_inequality
from irp_pyomo.graphs.router import Router
from irp_pyomo.graphs.tours import Tours
from irp_pyomo.graphs.trees import Trees
from irp_pyomo.problem.distances import Roads
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.sites import Client, HoldingTable
from irp_pyomo.reductions.stock import Stock, stock_of


@dataclass(frozen=True, eq=False)
class Network:
    """Node 0 is the depot, then come the clients with demand, then sites that a tree may pass.

    Attributes:
        clients: `clients[v - 1]` is node v.
        demand: a row per node and a column per day.
    """

    instance: Instance
    ids: tuple[str, ...]
    clients: tuple[Client, ...]
    demand: Floats
    costs: Floats

    @property
    def routing(self) -> str:
        return self.instance.routing

    @property
    def size(self) -> int:
        return len(self.ids)

    @cached_property
    def client_nodes(self) -> Ints:
        return np.arange(1, len(self.clients) + 1)

    @cached_property
    def symmetric(self) -> bool:
        return bool(np.array_equal(self.costs, self.costs.T))

    @cached_property
    def costs_into(self) -> Floats:
        """The transpose of `costs`, laid out so that a node's incoming arcs are contiguous."""
        return self.costs if self.symmetric else _read_only(np.ascontiguousarray(self.costs.T))

    @cached_property
    def trees(self) -> Trees:
        return Trees(self.costs, self.costs_into, self.symmetric)

    @cached_property
    def router(self) -> Router:
        if self.routing == "tree":
            return self.trees
        return Tours(self.costs, self.costs_into, self.symmetric, self.instance.vehicles is None)

    @property
    def direct_costs(self) -> Floats:
        """What a route to each node alone costs."""
        return np.asarray(self.costs[0] + (self.costs[:, 0] if self.routing == "tour" else 0))

    @cached_property
    def shortest_direct_costs(self) -> Floats:
        """Like `direct_costs`, but by way of any sites, which a route may use as short cuts."""
        there = distances_from_root(self.costs)
        return there + distances_from_root(self.costs_into) if self.routing == "tour" else there

    @property
    def has_constant_demand(self) -> bool:
        return bool((self.stock.need == self.stock.need[:, :1]).all())

    @property
    def is_steady(self) -> bool:
        """With constant demand and holding rates, a shorter frequency never holds more."""
        return self.has_constant_demand and not len(self.stock.tables) and not self.stock.depot_rate

    @cached_property
    def holding_rules(self) -> tuple[Floats, Ints, Floats]:
        """Each node's rate, its position in the stack of tables or -1, and that stack."""
        rates, position = np.zeros(self.size), np.full(self.size, -1)
        tables: list[HoldingTable] = []
        for node, client in enumerate(self.clients, start=1):
            if isinstance(client.holding_cost, tuple):
                position[node] = len(tables)
                tables.append(client.holding_cost)
            else:
                rates[node] = client.holding_cost
        days = self.instance.days
        return rates, position, np.array(tables, dtype=float).reshape(-1, days, days)

    def holding_if_delivered(self, arrival: Ints) -> Floats:
        """Each node's holding cost if what it uses on day t comes on day `arrival[t]`.

        `arrival` is one row for all nodes, or a row for each.
        """
        rates, position, tables = self.holding_rules
        days, arrival = np.arange(self.instance.days), np.broadcast_to(arrival, self.demand.shape)
        costs = rates * (self.demand * (days - arrival)).sum(axis=1)
        tabled = position >= 0
        per_unit = tables[position[tabled, None], arrival[tabled], days]
        costs[tabled] = (self.demand[tabled] * per_unit).sum(axis=1)
        return np.asarray(costs)

    @cached_property
    def stock(self) -> Stock:
        return stock_of(self.instance, self.clients, self.demand, self.holding_rules)

    def route_along(self, stops: Ints) -> Ints:
        """A tour through these nodes in order, or their cheapest tree."""
        if isinstance(self.router, Tours):
            return self.router.along(np.append(0, stops).astype(np.int64))
        return self.router.build(np.isin(np.arange(self.size), stops))

    def vehicles_on(self, parent: Ints) -> int:
        """A tree is one route, but each of several tours takes a vehicle."""
        departures = int(np.count_nonzero(parent == 0))
        return departures if self.routing == "tour" else min(departures, 1)

    def routes_can_merge(self, deadline: Deadline) -> bool:
        """Whether several routes never cost less than one without a capacity would.

        With split deliveries, tours that share a stop can, if that stop is a short cut.
        """
        return (
            not self.instance.split_deliveries or self.routing == "tree" or self.is_metric(deadline)
        )

    def legs_among(self, arcs: Arcs) -> Arcs:
        """These arcs as a routing block needs them.

        Tours also get every leg to and from the depot, so that any set of stops can be served.
        """
        if self.routing == "tree":
            return arcs
        outward = Arcs(np.zeros(self.size - 1, dtype=np.int64), np.arange(1, self.size))
        arcs = union(arcs, outward)
        return as_edges(arcs) if self.symmetric else arcs.followed_by(outward.reversed())

    def is_metric(self, deadline: Deadline) -> bool:
        """Whether costs are proven symmetric and to obey the triangle inequality."""
        distances = self.instance.distances
        by_nature = distances in ("euclidean", "haversine") or isinstance(distances, Roads)
        return self.symmetric and (by_nature or obeys_triangle_inequality(self.costs, deadline))


def network_of(instance: Instance) -> Network:
    active = np.flatnonzero(instance.daily_demand.any(axis=1))
    order = np.concatenate([[0], active + 1])
    if instance.routing == "tree":
        reachable = np.flatnonzero(np.isfinite(instance.leg_costs[0]))
        order = np.concatenate([order, np.setdiff1d(reachable, order)])
    demand = np.zeros((len(order), instance.days))
    demand[1 : len(active) + 1] = instance.daily_demand[active]
    costs = instance.leg_costs
    if not np.array_equal(order, np.arange(len(costs))):
        costs = _read_only(costs[np.ix_(order, order)])
    return Network(
        instance,
        ids=tuple(instance.sites[site].id for site in order),
        clients=tuple(instance.clients[client] for client in active.tolist()),
        demand=demand,
        costs=costs,
    )


def _read_only(costs: Floats) -> Floats:
    # Like `Instance.leg_costs`; numba would compile every kernel again for a writable matrix.
    costs.setflags(write=False)
    return costs
