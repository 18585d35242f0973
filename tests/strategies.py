"""Tiny instance documents that mix every rule, with the numbers on which floats go wrong.

Every choice is made by `pick(options)`, such as `random.Random(seed).choice`. Limits are cut to
the measure of one random plan. So they are met exactly or missed by one unit in the last place,
and most instances have a schedule.
"""

import copy
import decimal
import itertools
import random
from decimal import Decimal

from hypothesis import strategies as st

from tests.rational.problem import QUANTITY_KEYS, Problem

NO_LIMIT = 1e15
FORBIDDEN = 1e17

_WHOLE = "1 2 3 4 5 6 9"
_TYPED = "1.1 3.3 2.2 0.07 0.1 0.7 0.3 4.9 6.3"
_LONG = "2.00000001 5.43475098 4.99999999 9 3 1.000001"
RATES = "0 0.07 0.1 0.3 1 1.1 2 5 12"
LEGS = "0 1 2 3 5 8 13 24 30 1.1 3.3 0.07"
_QUANTITY_POWERS = (0, 0, 0, 0, 0, 1, 3, -2, -4, -6, 6, 8, 9, 11)
_COST_POWERS = (0, 0, 0, 0, 0, 2, -3, -6, 6, 9, 11)
# Any decimal of this many digits survives being stored as a float.
_FLOAT_DIGITS = decimal.Context(prec=15, rounding=decimal.ROUND_UP)


def instances(batch):
    return _pickers(batch).map(instance)


def restatements(batch):
    """An instance, the same problem put differently, and the ratio of their optima."""

    def both(pick):
        document = instance(pick)
        return document, *restated(document, pick)

    return _pickers(batch).map(both)


def _pickers(batch):
    """Hypothesis draws only a seed: its own choices favour first options and near repeats."""
    return st.integers(min_value=0).map(lambda seed: random.Random(f"{batch} {seed}").choice)


def instance(pick):
    return as_json(Builder(pick).document())


class Builder:
    policies = ("periodic", "partition", "nonperiodic", "nonperiodic")

    def __init__(self, pick):
        self.pick = pick
        self.policy = pick(self.policies)
        self.free = self.policy == "nonperiodic"
        self.limited = not self.one_in(5)
        self.splits = self.limited and self.one_in(5)
        self.order_up_to = self.limited and self.free and self.one_in(5)
        self.size, self.days = pick(self.shapes())
        self.frequencies = pick((None, "any", [1, 2], [1, 3], [2, 3], [2], [1, 2, 4]))
        self.digits = pick((_WHOLE, _WHOLE, _TYPED, _TYPED, _TYPED, _LONG))
        self.quantity_power, self.cost_power = pick(_QUANTITY_POWERS), pick(_COST_POWERS)
        self.mixed_quantities, self.mixed_costs = self.one_in(6), self.one_in(8)

    def shapes(self):
        """(clients, days) that the reference enumerates quickly."""
        if self.free and self.splits:
            return ((2, 2), (2, 3), (3, 1), (3, 2), (1, 3))
        if self.free:
            return ((2, 3), (2, 4), (3, 3), (3, 3), (3, 2), (4, 2), (1, 4))
        if self.splits:
            return ((2, 3), (2, 4), (3, 3), (3, 1), (1, 4))
        return ((2, 3), (2, 4), (3, 3), (3, 4), (3, 5), (4, 3), (4, 4), (4, 1), (1, 4))

    def one_in(self, count):
        return self.pick(range(count)) == count - 1

    def number(self, digits, power):
        return Decimal(self.pick(digits.split())).scaleb(power)

    def cost(self, digits, per_power=0):
        apart = self.mixed_costs and self.one_in(3)
        return self.number(
            digits, (self.pick(_COST_POWERS) if apart else self.cost_power) - per_power
        )

    def nearly(self, amount):
        """Mostly the amount itself; otherwise one unit off in the last place that was typed."""
        amount = _FLOAT_DIGITS.normalize(Decimal(amount))
        place = min(amount.as_tuple().exponent, self.pick((self.quantity_power, 0)))
        step = Decimal(1).scaleb(max(place, amount.adjusted() - 10))
        off = amount + step * self.pick((0, 0, 0, 0, 0, 0, 1, -1))
        return off if amount and off > 0 else amount

    def document(self):
        clients, plans = zip(*(self.client(f"c{n}") for n in range(1, self.size + 1)), strict=True)
        document = {
            "format": "irp-instance",
            "version": 1,
            "days": self.days,
            "policy": self.policy,
            "routing": self.pick(("tree", "tour")),
            "depot": {"id": "D"},
            "clients": list(clients),
        }
        if self.frequencies is not None:
            document["frequencies"] = self.frequencies
        if self.one_in(4):
            document["junctions"] = [{"id": "j"}]
        if self.order_up_to:
            document["order_up_to"] = True
        if self.limited:
            loads = list(zip(*plans, strict=True))
            document |= self.fleet(loads)
            document["depot"] |= self.supply([sum(day) for day in loads])
        return document | self.distances(document)

    def client(self, name):
        """Its entry, and what the random plan brings it on each day."""
        power = self.pick(_QUANTITY_POWERS) if self.mixed_quantities else self.quantity_power
        pattern = self.pick(("varying",) * 8 + ("constant",) * 3 + ("none",))
        if pattern == "varying":
            demand = [self.number(f"{self.digits} 0 0", power) for _ in range(self.days)]
        else:
            demand = [self.number(self.digits if pattern == "constant" else "0", power)] * self.days
        entry = {
            "id": name,
            "demand": demand if pattern == "varying" else demand[0],
            "holding_cost": self.table(power) if self.one_in(4) else self.cost(RATES, power),
        }
        if self.limited and self.one_in(4):
            entry["min_stock"] = self.number(self.digits, power)
        floor = entry.get("min_stock", 0)
        if self.limited and (self.one_in(2) or not any(demand)):
            covered = demand[: self.pick(range(1, self.days + 1))]
            entry["initial_stock"] = self.nearly(
                floor + sum(covered) or self.number(self.digits, power)
            )
        plan, peak = self.plan(demand, entry.get("initial_stock", 0), floor)
        if self.order_up_to:
            entry["max_stock"] = max(floor, self.nearly(peak))
            plan, _ = self.plan(demand, entry.get("initial_stock", 0), floor, entry["max_stock"])
        elif self.limited and self.one_in(2):
            entry["max_stock"] = NO_LIMIT if self.one_in(12) else max(floor, self.nearly(peak))
        return entry, plan

    def frequency(self):
        offered = [1, 2, 3] if self.free or self.frequencies == "any" else self.frequencies
        return self.pick((*(offered or [1, 2]), self.days))

    def plan(self, demand, stock, floor, fill_to=0):
        """Deliveries at a random frequency, and the highest stock right after one."""
        every = self.frequency()
        plan, peak = [0] * self.days, max(demand) + floor
        for day, used in enumerate(demand):
            lasting = floor + sum(demand[day : day + every])
            if day % every == 0 and any(demand) and stock < lasting:
                plan[day] = max(0, (fill_to or lasting) - stock)
                peak = max(peak, lasting)
            stock += plan[day] - used
        return plan, peak

    def table(self, power):
        """Each column grows upwards by random steps, so it is seldom convex."""
        table = [[0] * self.days for _ in range(self.days)]
        for use in range(self.days):
            cost = self.cost(RATES, power) if self.one_in(4) else 0
            for arrival in range(use, -1, -1):
                table[arrival][use] = cost
                cost += self.cost(RATES, power)
        return table

    def fleet(self, loads):
        fleet = {}
        if self.one_in(3):
            fleet["vehicles"] = self.pick((1, 2, 2, 3))
        heaviest = max(map(sum, loads))
        if self.splits and heaviest:
            share = Decimal(self.pick(("0.5", "0.5", "0.4", "0.7", "1")))
            routes = fleet.get("vehicles", 3)
            capacity = heaviest * share if share * routes >= 1 else heaviest / min(routes, 2)
            return fleet | {"vehicle_capacity": self.nearly(capacity), "split_deliveries": True}
        if heaviest and not self.one_in(3):
            vehicles = range(fleet.get("vehicles", self.size))
            riding = [self.pick(vehicles) for _ in range(self.size)]
            capacity = max(
                sum(load for load, own in zip(day, riding, strict=True) if own == vehicle)
                for day, vehicle in itertools.product(loads, vehicles)
            )
            fleet["vehicle_capacity"] = NO_LIMIT if self.one_in(8) else self.nearly(capacity)
        return fleet

    def supply(self, shipped):
        kind = self.pick((None, None, None, None, "in time", "in time", "early", "steady"))
        if kind is None:
            return {}
        if kind == "steady":
            depot = {"supply": self.nearly(max(shipped))}
        elif kind == "early":
            depot = {"supply": [*shipped[1:], 0], "initial_stock": self.nearly(shipped[0])}
        else:
            day = self.pick(range(self.days))
            depot = {"supply": [*shipped[:day], self.nearly(shipped[day]), *shipped[day + 1 :]]}
        if not self.one_in(3):
            depot["holding_cost"] = self.cost(RATES, Decimal(max(shipped) or 1).adjusted())
        return depot

    def distances(self, document):
        sites = [document["depot"], *document["clients"], *document.get("junctions", [])]
        sites += document.get("depots", [])
        ids = [site["id"] for site in sites]
        kind = self.pick(("euclidean", "euclidean-rounded", "roads", "symmetric", "asymmetric"))
        if kind == "roads":
            pairs = [(ids[n], self.pick(ids[:n])) for n in range(1, len(ids))]
            pairs += [self.pick(list(itertools.combinations(ids, 2))) for _ in range(2)]
            return {"distances": {"edges": [[a, b, self.cost(LEGS)] for a, b in pairs]}}
        if kind in ("symmetric", "asymmetric"):
            may_lack_legs = document["routing"] == "tour" and self.policy != "partition"
            matrix = self.matrix(len(ids), kind == "symmetric", may_lack_legs)
            return {"distances": {"ids": ids, "matrix": matrix}}
        for site in sites:
            site["x"], site["y"] = self.pick(range(-6, 7)), self.pick(range(-6, 7))
        price = 0 if self.one_in(20) else self.number("1 1 1.1 0.07 3", self.cost_power)
        return {"distances": kind, "cost_per_distance": price}

    def matrix(self, size, symmetric, may_lack_legs):
        barred = self.pick((0, 0, 0, FORBIDDEN, None if may_lack_legs else 0))
        matrix = [[0] * size for _ in range(size)]
        for a, b in itertools.permutations(range(size), 2):
            if symmetric and b < a:
                matrix[a][b] = matrix[b][a]
            else:
                matrix[a][b] = barred if barred != 0 and self.one_in(4) else self.cost(LEGS)
        return matrix


def as_json(value):
    if isinstance(value, dict):
        return {key: as_json(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [as_json(entry) for entry in value]
    if isinstance(value, Decimal):
        value = _FLOAT_DIGITS.plus(value)
        return int(value) if value == int(value) and value < NO_LIMIT else float(value)
    return value


def restated(document, pick):
    """The same problem put differently, and the ratio of its optimum to the original's."""
    document = copy.deepcopy(document)
    change = pick((in_other_units, in_other_money, reordered, _with_a_slack_limit))
    return document, change(document, pick)


def _rescale(entries, keys, power):
    def scaled(value):
        if isinstance(value, list):
            return [scaled(entry) for entry in value]
        return as_json(Decimal(str(value)).scaleb(power))

    for entry, key in itertools.product(entries, keys):
        if key in entry:
            entry[key] = scaled(entry[key])


def _entries(document):
    optional = (*document.get("depots", ()), *document.get("fleet", ()))
    return [document, document["depot"], *document["clients"], *optional]


def in_other_units(document, pick):
    amounts = [amount for amount in Problem(document).quantities if 0 < amount < NO_LIMIT] or [1]
    upwards = [power for power in (1, 3, 6) if max(amounts) * 10**power <= 1e13]
    downwards = [-power for power in (1, 3, 6) if min(amounts) / 10**power >= 1e-8]
    power = pick(upwards + downwards or [0])
    _rescale(_entries(document), QUANTITY_KEYS, power)
    _rescale(_entries(document), ["holding_cost", "shortage_cost"], -power)
    return 1


def in_other_money(document, pick):
    power = pick((-6, -2, 2, 6))
    document.setdefault("cost_per_distance", 1)
    costs = ("cost_per_distance", "holding_cost", "shortage_cost", "fixed_cost", "visit_cost")
    _rescale(_entries(document), costs, power)
    return Decimal(1).scaleb(power)


def reordered(document, pick):
    """The clients change places, and take names that sort differently."""
    clients = document["clients"] = list(pick(list(itertools.permutations(document["clients"]))))
    names = dict(zip((c["id"] for c in clients), ("z", "10", "007", "a b"), strict=False))
    for client in clients:
        client["id"] = names[client["id"]]
    rename_in_tables(document, names)
    return 1


def rename_in_tables(document, names):
    for table in (document["distances"], document.get("durations")):
        if isinstance(table, dict):
            for row in table.get("edges") or [table["ids"]]:
                row[:] = [names.get(entry, entry) for entry in row]


def _with_a_slack_limit(document, pick):
    depot, client = document["depot"], pick(document["clients"])
    unset = [(document, "vehicle_capacity", NO_LIMIT), (client, "max_stock", NO_LIMIT)]
    unset += [(depot, "supply", NO_LIMIT)]
    if not document.get("split_deliveries"):
        unset += [(document, "vehicles", len(document["clients"]))]
    entry, key, value = pick(unset)
    entry.setdefault(key, value)
    return 1
