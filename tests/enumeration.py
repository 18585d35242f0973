"""Optima of tiny instances by brute force. Shares nothing with the methods."""

import functools
import itertools
import math

import numpy as np


def subsets(items):
    items = list(items)
    return (c for size in range(len(items) + 1) for c in itertools.combinations(items, size))


def route_costs(costs, routing):
    """A function from a frozenset of sites to the least cost of serving them on one day."""

    @functools.cache
    def spanning(root, others):
        """The cheapest tree from `root` on exactly these other sites."""
        if not others:
            return 0.0
        first = min(others)
        return min(
            costs[root][child] + spanning(child, branch - {child}) + spanning(root, others - branch)
            for branch in (frozenset({first, *rest}) for rest in subsets(others - {first}))
            for child in branch
        )

    @functools.cache
    def tree(sites):
        spare = set(range(1, len(costs))) - sites
        return min(spanning(0, sites | frozenset(extra)) for extra in subsets(spare))

    @functools.cache
    def tours(sites, at=0):
        """Any number of tours: the vehicle may go back to the depot between stops."""
        options = [costs[at][stop] + tours(sites - {stop}, stop) for stop in sites]
        if at:
            options.append(costs[at][0] + tours(sites))
        return min(options, default=0.0)

    return tree if routing == "tree" else tours


def holding(client, demand, visit_days):
    total = 0.0
    for day, amount in enumerate(demand):
        if amount:
            arrival = max((visit for visit in visit_days if visit <= day), default=None)
            if arrival is None:
                return math.inf
            rule = client.holding_cost
            total += amount * (
                rule[arrival][day] if isinstance(rule, tuple) else rule * (day - arrival)
            )
    return total


def optimum(instance, policy="periodic"):
    days = range(instance.days)
    route = route_costs(instance.leg_costs.tolist(), instance.routing)
    if policy == "nonperiodic":
        patterns = list(subsets(days))
    else:
        patterns = list({tuple(days[::f]) for f in (*instance.offered_frequencies, len(days))})
    choices = {}
    for site, client in enumerate(instance.clients, start=1):
        demand = np.broadcast_to(client.demand, len(days)).tolist()
        if any(demand):
            priced = [(pattern, holding(client, demand, pattern)) for pattern in patterns]
            choices[site] = [choice for choice in priced if choice[1] < math.inf]

    def load(site, pattern, day):
        following = min((visit for visit in pattern if visit > day), default=len(days))
        return instance.daily_demand[site - 1, day:following].sum()

    @functools.cache
    def in_vehicles(loads):
        options = [
            route(frozenset(site for site, _ in aboard))
            + in_vehicles(tuple(entry for entry in loads if entry not in aboard))
            for aboard in ((loads[0], *others) for others in subsets(loads[1:]) if loads)
            if np.sum([amounts for _, amounts in aboard], axis=0).max()
            <= instance.vehicle_capacity + 1e-9
        ]
        return min(options, default=math.inf if loads else 0.0)

    best = math.inf
    for combination in itertools.product(*choices.values()):
        total, groups = 0.0, {}
        for site, (pattern, held) in zip(choices, combination, strict=True):
            total += held
            for day in pattern:
                key = (day, pattern) if policy == "partition" and day else day
                groups.setdefault(key, []).append(site)
        if instance.vehicle_capacity is None:
            total += sum(route(frozenset(group)) for group in groups.values())
        else:
            patterns = {site: choice[0] for site, choice in zip(choices, combination, strict=True)}
            for key, group in groups.items():
                # A partition's routes must fit on every day after the first.
                fit_on = key[1][1:] if isinstance(key, tuple) else [key]
                loads = [(v, tuple(load(v, patterns[v], day) for day in fit_on)) for v in group]
                total += in_vehicles(tuple(loads))
        best = min(best, total)
    return best
