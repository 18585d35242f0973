"""From an instance to its network."""

from dataclasses import replace

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.graphs.matrices import read_only, submatrix
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.rules import forbids_legs
from irp_pyomo.reductions.network import Network


def network_of(instance: Instance, policy: str | None = None) -> Network:
    """Only the policy `cyclic` makes a difference: each client starts it at its `min_stock`."""
    if policy == "cyclic":
        at_the_floor = [replace(c, initial_stock=c.min_stock) for c in instance.clients]
        instance = replace(instance, clients=at_the_floor)
    active = np.flatnonzero(instance.takes_deliveries)
    order = np.concatenate([[0], active + 1])
    if instance.routing == "tree":
        reachable = np.flatnonzero(np.isfinite(instance.leg_costs[0]))
        order = np.concatenate([order, np.setdiff1d(reachable, order)])
    clients = tuple(instance.clients[client] for client in active.tolist())
    demand = np.zeros((len(order), instance.days))
    for node, client in enumerate(clients, start=1):
        demand[node] = client.per_visit or client.demand
    ids = tuple(instance.sites[site].id for site in order)
    network = Network(instance, ids, clients, demand, submatrix(instance.leg_costs, order))
    if instance.fleet or instance.depots:
        network = replace(network, lengths=network.among_stops(instance.leg_lengths))
    legs = network.costs if network.lengths is None else network.lengths
    if forbids_legs(instance) and legs.max() == np.inf:
        dearest = _dearest_schedule(network, float(legs[np.isfinite(legs)].max()))
        network = replace(network, dearest_schedule=dearest)
        network = replace(network, costs=read_only(network.priced(network.costs, 1)))
    if network.lengths is None:
        return network
    return replace(network, costs=_least_costs(network, network.lengths))


def _least_costs(network: Network, lengths: Floats) -> Floats:
    """Half of a route's fixed cost is put on its first leg, and half on its last."""
    kinds, nodes = network.instance.vehicle_types, slice(0, network.size)
    depots = [depot.id for depot in network.instance.all_depots]
    costs = network.priced(lengths[nodes, nodes], min(k.cost_per_distance or 0 for k in kinds))
    costs[0, 1:] = costs[1:, 0] = np.inf
    for kind in kinds:
        home, admits = network.home(depots.index(str(kind.depot))), network.admitting(kind)
        for least, own in ((costs[0], lengths[home, nodes]), (costs[:, 0], lengths[nodes, home])):
            paid = network.priced(own, kind.cost_per_distance or 0) + kind.fixed_cost / 2
            np.minimum(least, paid, out=least, where=admits)
    return read_only(costs)


def _dearest_schedule(network: Network, longest_leg: float) -> float:
    stock, instance, fullest = network.stock, network.instance, network.fullest
    holding = stock.idle_holding + stock.client_holding(fullest).sum()
    # Under `cyclic`, a cycle's whole demand can be in stock on any evening.
    holding += instance.days * stock.rates @ stock.lowest[:, -1]
    holding += sum(depot.holding(np.zeros(1)) for depot in stock.depots)
    smallest = min(map(network.capacity_of, instance.vehicle_types))
    routes_a_day = (network.size + fullest[:, -1].sum() / smallest) * len(instance.vehicle_types)
    rate = max(kind.cost_per_distance or 0 for kind in instance.vehicle_types)
    route = network.size * longest_leg * (1 if network.lengths is None else rate)
    route += max(kind.fixed_cost for kind in instance.vehicle_types) + network.visit_costs.sum()
    shortage = stock.shortage(stock.lowest[:, -1])
    return float(holding + shortage + instance.days * routes_a_day * route) or 1.0
