"""An instance document as exact numbers. `math.inf` stands for no limit, and for no leg."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import networkx as nx

EARTH_RADIUS_KM = 6371.0088
KNOWN_KEYS = {
    *("format", "version", "name", "days", "start_date", "policy", "routing", "frequencies"),
    *("depot", "clients", "junctions", "distances", "cost_per_distance"),
    *("vehicle_capacity", "vehicles", "split_deliveries", "order_up_to"),
    *("id", "x", "y", "lat", "lon", "demand", "supply", "holding_cost"),
    *("initial_stock", "min_stock", "max_stock", "shortage_cost", "closed", "visit_cost"),
    *("fleet", "depots", "vehicle_types", "count", "capacity", "fixed_cost"),
    *("speed", "durations", "service_time", "window", "max_duration"),
    *("patterns", "visits", "interval", "per_visit"),
}
QUANTITY_KEYS = (
    *("vehicle_capacity", "capacity", "supply", "demand", "per_visit"),
    *("initial_stock", "min_stock", "max_stock"),
)
ALWAYS_OPEN = (0, math.inf)


class TooLargeError(Exception):
    """Enumerating this instance would take too long."""


def exact(number):
    """The decimal that was typed, rather than the float nearest to it."""
    return math.inf if number is None else Fraction(str(number))


def exact_time(time):
    """A time on the clock, such as 08:20, is in hours."""
    if isinstance(time, str) and ":" in time:
        return sum(exact(part) / 60**place for place, part in enumerate(time.split(":")))
    return exact(time)


def per_day(value, days):
    return tuple(map(exact, value if isinstance(value, list) else [value] * days))


@dataclass(frozen=True, eq=False)
class Client:
    id: str
    demand: tuple
    rate: Fraction
    table: list | None
    initial_stock: Fraction
    min_stock: Fraction
    max_stock: Fraction | float
    shortage_cost: Fraction | None
    closed: frozenset
    visit_cost: Fraction
    vehicle_types: list | None
    service_time: Fraction
    window: tuple
    patterns: list | None
    visits: int | None
    interval: tuple
    per_visit: Fraction | None

    @property
    def takes_deliveries(self):
        return self.per_visit is not None or any(self.demand)

    @property
    def may_run_out(self):
        return self.shortage_cost is not None

    def admits(self, vehicle):
        return self.vehicle_types is None or vehicle.id in self.vehicle_types

    def holding(self, received):
        """What holding costs if `received[day]` arrives on each day, oldest units first."""
        if self.table is None:
            return self.rate * sum(self._evenings(self.initial_stock, received))
        lots, cost = [self.initial_stock + received[0], *received[1:]], 0
        for day, wanted in enumerate(self.demand):
            for arrival in range(day + 1):
                used = min(wanted, lots[arrival])
                lots[arrival] -= used
                wanted -= used
                cost += used * self.table[arrival][day]
        return cost

    def holding_in_a_cycle(self, received):
        """The cycle opens with what lasts until its first delivery."""
        first = next((day for day, got in enumerate(received) if got), 0)
        return self.rate * sum(self._evenings(self.min_stock + sum(self.demand[:first]), received))

    def shortage(self, received):
        if not self.may_run_out:
            return 0
        left = self._evenings(self.initial_stock, received)[-1]
        return self.shortage_cost * (sum(self.demand) + left - self.initial_stock - sum(received))

    def after_a_day(self, stock, day):
        left = stock - self.demand[day]
        return max(0, left) if self.may_run_out else left

    def _evenings(self, stock, received):
        return [stock := self.after_a_day(stock + got, day) for day, got in enumerate(received)]


@dataclass(frozen=True, eq=False)
class Depot:
    """`supply` includes the opening stock, and is `None` if there is no end to it."""

    id: str
    supply: tuple | None
    rate: Fraction
    closed: frozenset
    window: tuple
    service_time = 0

    def stocks(self, shipped):
        """At the end of each day. Empty if unlimited."""
        gains = (supplied - shipped[day] for day, supplied in enumerate(self.supply or ()))
        return list(itertools.accumulate(gains))


@dataclass(frozen=True, eq=False)
class Vehicle:
    """A type of vehicle. Without a fleet there is one, whose id is `None`."""

    id: str | None
    counts: tuple
    capacity: Fraction | float
    fixed_cost: Fraction
    price: Fraction
    max_duration: Fraction | float
    depot: Depot

    def available(self, day):
        return 0 if day in self.depot.closed else self.counts[day]

    def room(self, day):
        """What all vehicles of this type can carry together."""
        return self.available(day) and self.available(day) * self.capacity

    def cost_of_driving(self, length):
        return math.inf if length == math.inf else self.fixed_cost + self.price * length


class Problem:
    def __init__(self, document, policy=None):
        depots = [document["depot"], *document.get("depots", [])]
        sites = [*depots, *document["clients"], *document.get("junctions", [])]
        if unknown := set(document).union(*sites, *document.get("fleet", [])) - KNOWN_KEYS:
            raise NotImplementedError(f"the reference has no rule for {sorted(unknown)}")
        self.days = days = document["days"]
        self.policy = policy or document.get("policy", "periodic")
        self.routing = document.get("routing", "tree")
        self.frequencies = _offered(document.get("frequencies"), days)
        self.splits = document.get("split_deliveries", False)
        self.order_up_to = document.get("order_up_to", False)
        self.clients = [_client(entry, days) for entry in document["clients"]]
        self.depots = [_depot(entry, days) for entry in depots]
        self.fleet = _fleet(document, self.depots)
        self.sites = [site["id"] for site in sites]
        self.by_id = {site.id: site for site in (*self.depots, *self.clients)}
        self.lengths, self.times = _legs(document, sites)
        self.quantities = list(_quantities(document))
        self.whole = all(amount.denominator == 1 for amount in self.quantities)
        self.quantities_are_free = self.policy == "nonperiodic" and not self.order_up_to
        self.sources = list(dict.fromkeys(vehicle.depot for vehicle in self.fleet))
        self.source_matters = len(self.sources) > 1 and any(d.supply for d in self.sources)
        self.ties_clients_together = any(depot.supply for depot in self.depots) or any(
            min(vehicle.counts) < math.inf for vehicle in self.fleet
        )

    def holding_at(self, client, received):
        in_a_cycle = self.policy == "cyclic"
        return client.holding_in_a_cycle(received) if in_a_cycle else client.holding(received)

    def cost_at(self, client, received):
        return self.holding_at(client, received) + client.shortage(received)

    def stock_cost(self, received, shipped):
        """Holding and shortage at the clients that `received` names, and at all depots."""
        cost = sum(self.cost_at(client, daily) for client, daily in received.items())
        for depot in self.depots:
            stocks = depot.stocks(shipped.get(depot, [0] * self.days))
            if any(stock < 0 for stock in stocks):
                return math.inf
            cost += depot.rate * sum(stocks)
        return cost


def _offered(frequencies, days):
    if frequencies == "any":
        return list(range(1, days + 1))
    if frequencies is None:
        return [2**power for power in range(days) if 2**power < days]
    return frequencies


def _client(entry, days):
    holding = entry.get("holding_cost", 0)
    is_table = isinstance(holding, list)
    return Client(
        id=entry["id"],
        demand=per_day(entry.get("demand", 0), days),
        rate=0 if is_table else exact(holding),
        table=[per_day(row, days) for row in holding] if is_table else None,
        initial_stock=exact(entry.get("initial_stock", 0)),
        min_stock=exact(entry.get("min_stock", 0)),
        max_stock=exact(entry.get("max_stock")),
        shortage_cost=_if_stated(entry, "shortage_cost"),
        closed=frozenset(entry.get("closed", ())),
        visit_cost=exact(entry.get("visit_cost", 0)),
        vehicle_types=entry.get("vehicle_types"),
        service_time=exact_time(entry.get("service_time", 0)),
        window=_window(entry),
        patterns=[frozenset(days) for days in entry.get("patterns", ())] or None,
        visits=entry.get("visits"),
        interval=tuple(entry.get("interval", (1, days))),
        per_visit=_if_stated(entry, "per_visit"),
    )


def _if_stated(entry, key):
    return None if entry.get(key) is None else exact(entry[key])


def _window(entry):
    return tuple(map(exact_time, entry["window"])) if entry.get("window") else ALWAYS_OPEN


def _depot(entry, days):
    supply, rate = None, 0
    if entry.get("supply") is not None:
        first, *later = per_day(entry["supply"], days)
        supply = (first + exact(entry.get("initial_stock", 0)), *later)
        rate = exact(entry.get("holding_cost", 0))
    return Depot(entry["id"], supply, rate, frozenset(entry.get("closed", ())), _window(entry))


def _fleet(document, depots):
    short_way = {"count": document.get("vehicles"), "capacity": document.get("vehicle_capacity")}
    homes = {None: depots[0]} | {depot.id: depot for depot in depots}
    return [
        Vehicle(
            id=entry.get("id"),
            counts=per_day(entry.get("count"), document["days"]),
            capacity=exact(entry.get("capacity")),
            fixed_cost=exact(entry.get("fixed_cost", 0)),
            price=exact(entry.get("cost_per_distance", document.get("cost_per_distance", 1))),
            max_duration=exact_time(entry.get("max_duration")),
            depot=homes[entry.get("depot")],
        )
        for entry in document.get("fleet") or [short_way]
    ]


def _quantities(document):
    parts = (*document["clients"], *document.get("depots", []), *document.get("fleet", []))
    for entry, key in itertools.product((document, document["depot"], *parts), QUANTITY_KEYS):
        if entry.get(key) is not None:
            yield from per_day(entry[key], 1)


def _legs(document, sites):
    """Lengths and times. A gap in either matrix is a leg that cannot be driven."""
    lengths = _lengths(document.get("distances", "euclidean"), sites)
    if "durations" not in document:
        speed = exact(document.get("speed", 1))
        return lengths, {leg: length / speed for leg, length in lengths.items()}
    times = _lengths(document["durations"], sites)
    return lengths | {leg: time for leg, time in times.items() if time == math.inf}, times


def _lengths(distances, sites):
    pairs = list(itertools.permutations(sites, 2))
    if isinstance(distances, str):
        return {(a["id"], b["id"]): _straight_line(distances, a, b) for a, b in pairs}
    legs = [(a["id"], b["id"]) for a, b in pairs]
    if "matrix" in distances:
        place, matrix = distances["ids"].index, distances["matrix"]
        return {(a, b): exact(matrix[place(a)][place(b)]) for a, b in legs}
    roads = nx.MultiGraph()
    roads.add_nodes_from(site["id"] for site in sites)
    roads.add_weighted_edges_from((a, b, exact(length)) for a, b, length in distances["edges"])
    paths = dict(nx.all_pairs_dijkstra_path_length(roads))
    return {(a, b): paths[a].get(b, math.inf) for a, b in legs}


def _straight_line(kind, a, b):
    """An irrational length is taken at its float's value."""
    if kind == "haversine":
        north, east = (math.radians(a[axis] - b[axis]) for axis in ("lat", "lon"))
        narrowing = math.cos(math.radians(a["lat"])) * math.cos(math.radians(b["lat"]))
        haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
        return Fraction(2 * EARTH_RADIUS_KM * math.asin(math.sqrt(haversine)))
    square = sum((exact(a[axis]) - exact(b[axis])) ** 2 for axis in "xy")
    if kind == "euclidean":
        return Fraction(math.sqrt(square))
    whole_halves = math.isqrt(math.floor(4 * square))
    return (whole_halves + 1) // 2
