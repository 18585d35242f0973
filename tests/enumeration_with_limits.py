"""Optima under tanks, fleets and supply, by trying every whole quantity. For tiny instances."""

import functools
import itertools
import math

import numpy as np

from tests.enumeration import route_costs, subsets


def holding_or_inf(client, demand, received, order_up_to):
    """Follows each unit through the store. `received` has `None` on days without a visit."""
    units, cost, rule = [0] * client.initial_stock, 0.0, client.holding_cost
    for day, (quantity, wanted) in enumerate(zip(received, demand, strict=True)):
        units += [day] * (quantity or 0)
        if quantity and len(units) > (math.inf if client.max_stock is None else client.max_stock):
            return math.inf
        if order_up_to and quantity is not None and len(units) < client.max_stock:
            return math.inf
        if len(units) - wanted < client.min_stock:
            return math.inf
        used, units = units[:wanted], units[wanted:]
        cost += sum(rule[s][day] for s in used) if isinstance(rule, tuple) else rule * len(units)
    return cost


def periodic_deliveries(client, demand, every):
    stock, received = client.initial_stock, [None] * len(demand)
    for day in range(0, len(demand), every):
        used = sum(demand[day : day + every])
        received[day] = max(0, used + client.min_stock - stock)
        stock += received[day] - used
    return tuple(received)


def optimum_with_limits(instance, policy, most=5):
    """No delivery above `most` is tried, so tanks or vehicles must be no larger."""
    days, costs, depot = instance.days, instance.leg_costs.tolist(), instance.depot
    tree = route_costs(costs, "tree")

    def route(sites):
        if instance.routing == "tree":
            return tree(frozenset(sites))
        cycles = ((0, *order, 0) for order in itertools.permutations(sites))
        return min(sum(costs[a][b] for a, b in itertools.pairwise(cycle)) for cycle in cycles)

    @functools.cache
    def in_vehicles(loads, fleet):
        options = [
            route([site for site, _ in aboard])
            + in_vehicles(tuple(entry for entry in loads if entry not in aboard), fleet - 1)
            for aboard in ((loads[0], *others) for others in subsets(loads[1:]) if loads and fleet)
            if sum(quantity for _, quantity in aboard) <= (instance.vehicle_capacity or math.inf)
        ]
        return min(options, default=math.inf if loads else 0.0)

    choices = []
    for client, demand in zip(
        instance.clients, instance.daily_demand.astype(int).tolist(), strict=True
    ):
        if not any(demand):
            plans = [(None,) * days]
        elif policy == "nonperiodic":
            plans = itertools.product([None, *range(most + 1)], repeat=days)
        else:
            plans = [
                periodic_deliveries(client, demand, f)
                for f in (*instance.offered_frequencies, days)
            ]
        priced = ((p, holding_or_inf(client, demand, p, instance.order_up_to)) for p in plans)
        choices.append([choice for choice in priced if choice[1] < math.inf])
    best = math.inf
    for combination in itertools.product(*choices):
        total, stock = sum(held for _, held in combination), depot.initial_stock
        for day in range(days):
            loads = tuple(
                (v, p[day]) for v, (p, _) in enumerate(combination, 1) if p[day] is not None
            )
            total += in_vehicles(loads, instance.vehicles or 9)
            if depot.supply is not None:
                stock += np.broadcast_to(depot.supply, days)[day] - sum(q for _, q in loads)
                total += depot.holding_cost * stock if stock >= 0 else math.inf
        best = min(best, total)
    return best
