"""Tiny instance documents with the rules of real operations, mixed with those of `strategies`.

As there, limits are cut to the measure of one random plan. In it, each client rides with one type
of vehicle, which serves its riders on one route.
"""

import contextlib
import itertools
import math
import random
from decimal import Decimal
from fractions import Fraction

from tests import rational
from tests.rational.problem import Problem, exact_time
from tests.strategies import FORBIDDEN, LEGS, NO_LIMIT, RATES, Builder, as_json

_DURATIONS = "0 0.1 0.2 0.3 0.7 1 1.1 2.2 0.25 0.5"
_TIME_POWERS = (0, 0, 0, 0, 2, 3, -3, -6, 6, 9)


def drawn(number):
    """A draw that the reference can solve, its optimum, and the `pick` to go on with."""
    pick = random.Random(f"operations {number}").choice
    while True:
        document = operation(pick)
        with contextlib.suppress(rational.TooLargeError):
            return document, rational.optimum(document), pick


def operation(pick):
    return as_json(_OperationBuilder(pick).document())


class _OperationBuilder(Builder):
    policies = (*("periodic", "cyclic") * 3, *("nonperiodic",) * 6, "partition")

    def __init__(self, pick):
        super().__init__(pick)
        if self.one_in(4):
            self.quantity_power = self.cost_power = 0
        self.cyclic = self.policy == "cyclic"
        # A visit that is due is made even if it brings nothing.
        self.due_days = set()
        self.routing = "tree" if self.one_in(2 if self.policy == "partition" else 6) else "tour"
        self.takes_tour_rules = self.routing == "tour" and self.policy != "partition"
        self.has_shortage = self.free and self.one_in(2)
        self.order_up_to = self.order_up_to or (self.has_shortage and self.one_in(6))
        self.has_fleet = self.takes_tour_rules and not self.one_in(4)
        self.has_times = self.takes_tour_rules and self.one_in(2)
        # Where nothing else is new, these two must be.
        self.rarity = 6 if self.has_fleet or self.has_times or self.has_shortage else 2

    def shapes(self):
        if self.policy == "cyclic" and not self.splits:
            return ((2, 3), (2, 5), (3, 2), (3, 3), (3, 4), (4, 3), (4, 1), (1, 7))
        return super().shapes()

    def frequency(self):
        every = super().frequency()
        if not (self.free or self.cyclic):
            self.due_days.update(range(0, self.days, every))
        return every

    def idle_days(self, loads):
        return [day for day, load in enumerate(loads) if not load and day not in self.due_days]

    def some(self, options):
        return [option for option in options if self.one_in(2)]

    def document(self):
        clients, plans = zip(*(self.client(f"c{n}") for n in range(1, self.size + 1)), strict=True)
        document = {
            "format": "irp-instance",
            "version": 1,
            "days": self.days,
            "policy": self.policy,
            "routing": self.routing,
            "depot": {"id": "D"},
            "clients": list(clients),
        }
        if self.frequencies is not None:
            document["frequencies"] = self.frequencies
        if self.one_in(6):
            document["junctions"] = [{"id": "j"}]
        if self.order_up_to:
            document["order_up_to"] = True
        if self.takes_tour_rules and self.one_in(2 if self.has_fleet else 8):
            document["depots"] = [{"id": name} for name in self.pick(("E", "E", "EF"))]
        document |= self.distances(document)
        kinds = self.vehicle_types(document) if self.has_fleet else [{}]
        riding = [self.pick(range(len(kinds))) for _ in clients]
        crews = [[n for n, own in enumerate(riding) if own == k] for k in range(len(kinds))]
        loads = [self.daily_sum(plans[n] for n in crew) for crew in crews]
        if self.has_fleet:
            document |= self.limit_types(kinds, loads)
            for client, own in zip(clients, riding, strict=True):
                if self.one_in(4):
                    client["vehicle_types"] = self.admitted(kinds, kinds[own])
        elif self.limited:
            document |= self.fleet(list(zip(*plans, strict=True)))
        for depot in (document["depot"], *document.get("depots", ())):
            homes = (kind.get("depot", "D") == depot["id"] for kind in kinds)
            self.limit_depot(depot, self.daily_sum(itertools.compress(loads, homes)))
        if self.has_times:
            routes = [[clients[n] for n in crew] for crew in crews]
            _Timetable(self, document).limit(zip(kinds, routes, strict=True))
        return document

    def daily_sum(self, plans):
        return [sum(day) for day in zip([0] * self.days, *plans, strict=True)]

    def client(self, name):
        entry, plan = super().client(name)
        demand = entry["demand"] if isinstance(entry["demand"], list) else [entry["demand"]]
        power = Decimal(max(demand) or 1).adjusted()
        runs_out = self.has_shortage and not self.one_in(3)
        if (self.cyclic or runs_out) and isinstance(entry["holding_cost"], list):
            entry["holding_cost"] = self.cost(RATES, power)
        if self.cyclic:
            entry, plan = self.cyclic_client(entry, demand * (self.days // len(demand)))
        if runs_out:
            entry.pop("min_stock", None)
            entry["shortage_cost"] = self.cost("0 0.3 1.1 2 5 12 30 100 1000", power)
            if any(demand) and self.one_in(3):
                entry["max_stock"] = self.pick((min(demand), max(demand) / 2, max(demand)))
        if self.one_in(self.rarity):
            entry["visit_cost"] = self.cost(LEGS)
        if self.one_in(self.rarity):
            entry |= self.closed(range(self.days) if runs_out else self.idle_days(plan))
        return entry, plan

    def closed(self, idle):
        """Mostly on days that the plan can spare."""
        days = self.some(range(self.days)) if self.one_in(20) else self.some(idle) or list(idle[:1])
        return {"closed": days} if days else {}

    def pattern(self):
        return self.some(range(self.days)) or [self.pick(range(self.days))]

    def cyclic_client(self, entry, demand):
        visits, plan = self.pattern(), [0] * self.days
        gaps = [after - day for day, after in itertools.pairwise([*visits, visits[0] + self.days])]
        if self.one_in(3):
            entry = {"id": entry["id"], "per_visit": self.pick(demand)}
        for day, gap in zip(visits, gaps, strict=True):
            plan[day] = entry.get("per_visit", sum((demand * 2)[day : day + gap]))
        self.due_days.update(day for day in visits if not plan[day])
        if "max_stock" in entry:
            floor = entry.get("min_stock", 0)
            entry["max_stock"] = max(floor, self.nearly(floor + max(plan)))
        if self.one_in(3):
            entry["patterns"] = [self.pattern(), visits, self.pattern()][self.pick((0, 1)) :]
        if self.one_in(3):
            entry["visits"] = len(visits) + self.one_in(20)
        if self.one_in(3):
            entry["interval"] = [self.pick((1, min(gaps))), max(gaps) + self.pick((0, 0, 0, 9))]
        return entry, plan

    def vehicle_types(self, document):
        names = ("van", "truck", "bike")[: self.pick((1, 2, 2) if self.splits else (1, 2, 2, 3))]
        homes = ["D", *(depot["id"] for depot in document.get("depots", ()))]
        usual = 1 if isinstance(document["distances"], dict) else Decimal(10) ** self.cost_power
        kinds = [{"id": name} for name in names]
        for number, kind in enumerate(kinds):
            if self.one_in(2):
                kind["fixed_cost"] = self.cost(LEGS)
            if self.one_in(2):
                kind["cost_per_distance"] = usual * self.number("0 1 1.1 1.4 2", 0)
            home = self.pick(homes) if self.one_in(4) else homes[number % len(homes)]
            if home != "D" or self.one_in(2):
                kind["depot"] = home
        return kinds

    def limit_types(self, kinds, loads):
        busiest = max(map(max, loads)) or self.number(self.digits, self.quantity_power)
        for kind, daily in zip(kinds, loads, strict=True):
            heaviest, routes = max(daily) or busiest, self.pick((1, 1, 2))
            if self.splits:
                routes = 2
                kind["capacity"] = self.nearly(heaviest * self.number("0.5 0.5 0.7 1", 0))
            elif not self.one_in(4):
                kind["capacity"] = NO_LIMIT if self.one_in(10) else self.nearly(heaviest)
            if self.one_in(3):
                kind["count"] = routes if any(daily) else self.pick((0, 1))
            elif self.one_in(2):
                needed = [
                    day not in self.idle_days(daily) or self.one_in(3) for day in range(self.days)
                ]
                kind["count"] = [routes if need and not self.one_in(20) else 0 for need in needed]
        return {"fleet": kinds} | ({"split_deliveries": True} if self.splits else {})

    def admitted(self, kinds, own):
        certain = self.pick(kinds) if self.one_in(8) else own
        return [kind["id"] for kind in kinds if kind is certain or self.one_in(4)]

    def limit_depot(self, depot, shipped):
        if self.one_in(self.rarity):
            depot |= self.closed(self.idle_days(shipped))
        if self.limited and not self.cyclic:
            spare = [self.number(self.digits, self.quantity_power)] * self.days
            depot |= self.supply(shipped if any(shipped) else spare)


class _Timetable:
    """Gives a document travel times, and then limits that the plan's routes only just keep."""

    def __init__(self, builder, document):
        self.builder, self.pick, self.one_in = builder, builder.pick, builder.one_in
        self.on_the_clock = self.one_in(4)
        self.power = 0 if self.on_the_clock else self.pick(_TIME_POWERS)
        self.unit = Fraction(10) ** self.power
        self.last_place = Fraction(1, 60) if self.on_the_clock else self.unit / 100
        document |= self.travel(document)
        self.times = Problem(as_json(document)).times
        self.depots = {
            depot["id"]: depot for depot in (document["depot"], *document.get("depots", ()))
        }

    def travel(self, document):
        builder = self.builder
        is_a_table = isinstance(document["distances"], dict)
        if self.one_in(3) or (is_a_table and builder.mixed_costs):
            others = (*document.get("depots", ()), *document.get("junctions", ()))
            ids = [site["id"] for site in (*document["clients"], *others, document["depot"])]
            gaps = self.one_in(4)
            matrix = [[0 if a == b else self.duration(gaps) for b in ids] for a in ids]
            return {"durations": {"ids": ids, "matrix": matrix}}
        power = (builder.cost_power if is_a_table else 0) - self.power
        if power == 0 and not self.on_the_clock and self.one_in(3):
            return {}
        return {"speed": builder.number("6 12 30" if self.on_the_clock else "1 3 5 10 0.7", power)}

    def duration(self, may_be_missing):
        if may_be_missing and self.one_in(5):
            return None
        return self.builder.number(_DURATIONS, self.power)

    def typed(self, time):
        places = math.ceil(time / self.last_place)
        if self.on_the_clock:
            return f"{places // 60:02}:{places % 60:02}"
        return Decimal(places).scaleb(self.power - 2)

    def nearly(self, time, least):
        return self.typed(max(least, time + self.last_place * self.pick((0, 0, 0, 0, 0, 1, -1))))

    def span(self, options):
        return self.unit * Fraction(self.pick(options.split()))

    def leg(self, a, b):
        """Where the plan has no road, its limits are those of a leg that takes no time."""
        time = self.times.get((a["id"], b["id"]), 0)
        return time if time < self.unit * FORBIDDEN / 10**6 else 0

    def limit(self, routes):
        opening, returns = self.span("0 0 6 8.5 0.1"), {}
        for kind, stops in routes:
            depot = self.depots[kind.get("depot", "D")]
            departure = clock = opening + self.span("0 0 0 1.1")
            for before, client in itertools.pairwise([depot, *stops]):
                clock = self.serve(client, clock + self.leg(before, client))
            clock += self.leg(stops[-1], depot) if stops else self.span("1 2.2 9")
            returns[depot["id"]] = max(clock, returns.get(depot["id"], 0))
            if kind and self.one_in(2):
                kind["max_duration"] = self.nearly(clock - departure, self.last_place)
        for name, depot in self.depots.items():
            if self.one_in(3):
                depot["window"] = [self.typed(opening), self.nearly(returns.get(name, 0), opening)]

    def serve(self, client, arrival):
        """Returns the time at which the vehicle goes on."""
        start = arrival
        if self.one_in(2):
            opens = self.typed(max(0, arrival + self.span("0 0 -0.3 -1 -99 0.2 0.7 2")))
            start = max(arrival, exact_time(opens))
            closes = self.nearly(start + self.span("0 0 0 0.1 1.1"), exact_time(opens))
            client["window"] = [opens, closes]
        if self.one_in(2):
            client["service_time"] = self.typed(self.span("0.1 0.2 0.25 0.33 0.7 1.1"))
        return start + exact_time(client.get("service_time", 0))
