"""Follow a finished schedule day by day, in exact numbers."""

import itertools
import math
from collections import Counter, defaultdict
from fractions import Fraction

from tests.rational.calendars import periodic_calendar
from tests.rational.problem import ALWAYS_OPEN, Problem, exact

# A reported quantity is a float, so it may miss by this share of the amounts around it.
ROUNDING = Fraction(1, 10**12)
LARGEST_EXACT_FLOAT = 2**53


class BrokenRuleError(Exception):
    """The schedule breaks a rule of the contract."""


def cost_of(document, result):
    """The total cost of a result document's schedule, under the policy that it states."""
    return sum(costs_of(document, result).values())


def costs_of(document, result):
    """The same in its parts: routing, holding and shortage."""
    problem = Problem(document, result["policy"])
    _require(result["routing"] == problem.routing, "the routing is not the instance's")
    _require(
        [day["day"] for day in result["days"]] == list(range(problem.days)), "days are missing"
    )
    days = [day["routes"] for day in result["days"]]
    routing = sum(_drive(problem, day, routes) for day, routes in enumerate(days))
    holding, shortage = sum(_follow_depot(problem, depot, days) for depot in problem.depots), 0
    for client in problem.clients:
        drops = defaultdict(int)
        for day, routes in enumerate(days):
            for route in routes:
                if client.id in route["deliveries"]:
                    drops[day] += exact(route["deliveries"][client.id])
        if problem.policy == "cyclic":
            holding += client.rate * _follow_cycle(problem, client, drops)
            continue
        shortage += (client.shortage_cost or 0) * _follow_stock(problem, client, drops)
        holding += client.holding([drops.get(day, 0) for day in range(problem.days)])
        if problem.policy != "nonperiodic" and client.takes_deliveries:
            _require_periodic(problem, client, drops, result["frequencies"])
    if problem.policy == "partition":
        _require_standing_routes(problem, days, result["frequencies"])
    return {"routing": routing, "holding": holding, "shortage": shortage}


def _require(holds, rule):
    if not holds:
        raise BrokenRuleError(rule)


def _slack(problem, amount):
    return 0 if problem.whole and amount < LARGEST_EXACT_FLOAT else ROUNDING * amount


def _client_slack(problem, client, drops):
    return _slack(problem, client.initial_stock + sum(client.demand) + sum(drops.values()))


def _vehicle_of(problem, route):
    """Without a fleet, a route need not name its vehicle."""
    named = [vehicle for vehicle in problem.fleet if vehicle.id in (None, route.get("vehicle"))]
    _require(named, "a route names no vehicle of the fleet")
    return named[0]


def _drive(problem, day, routes):
    for vehicle, count in Counter(_vehicle_of(problem, route) for route in routes).items():
        _require(count <= vehicle.counts[day], f"too many routes on day {day}")
    stops = [name for route in routes for name in route["deliveries"]]
    _require(problem.splits or len(set(stops)) == len(stops), f"a split delivery on day {day}")
    wanting = {client.id for client in problem.clients if client.takes_deliveries}
    _require(wanting.issuperset(stops), f"a site without demand is served on day {day}")
    return sum(_drive_one(problem, day, route) for route in routes)


def _drive_one(problem, day, route):
    vehicle = _vehicle_of(problem, route)
    clients = [problem.by_id[name] for name in route["deliveries"]]
    for site in (vehicle.depot, *clients):
        _require(day not in site.closed, f"{site.id} is closed on day {day}")
    for client in clients:
        _require(client.admits(vehicle), f"{client.id} bars {vehicle.id}")
    drops = [exact(quantity) for quantity in route["deliveries"].values()]
    _require(all(drop >= 0 for drop in drops), f"a negative delivery on day {day}")
    whole = all(drop.denominator == 1 for drop in drops)
    _require(whole or not problem.whole, f"a fraction of a unit on day {day}")
    load = sum(drops)
    _require(load - _slack(problem, load) <= vehicle.capacity, f"an overload on day {day}")
    length = sum(problem.lengths.get(leg, math.inf) for leg in _legs(problem, route))
    _require(length < math.inf, f"a leg that cannot be driven on day {day}")
    if route.get("stops"):
        _follow_clock(problem, day, vehicle, route)
    return vehicle.cost_of_driving(length) + sum(client.visit_cost for client in clients)


def _follow_clock(problem, day, vehicle, route):
    sites = [vehicle.depot, *(problem.by_id[name] for name in route["stops"]), vehicle.depot]
    is_timed = vehicle.max_duration < math.inf or any(s.window != ALWAYS_OPEN for s in sites)
    times = [exact(time) for time in route.get("times") or ()]
    if not (is_timed or times):
        return
    _require(len(times) == len(sites), f"a route lacks its times on day {day}")
    slack, timed = ROUNDING * max(times), list(zip(sites, times, strict=True))
    for site, time in timed:
        opens, closes = site.window
        _require(opens <= time + slack, f"{site.id} is not yet open on day {day}")
        _require(time - slack <= closes, f"{site.id} is no longer open on day {day}")
    for (site, time), (following, then) in itertools.pairwise(timed):
        needed = site.service_time + problem.times[site.id, following.id]
        _require(needed <= then - time + slack, f"too little time after {site.id} on day {day}")
    _require(
        times[-1] - times[0] - slack <= vehicle.max_duration, f"a route takes too long on day {day}"
    )


def _legs(problem, route):
    depot = _vehicle_of(problem, route).depot.id
    if problem.routing == "tour":
        stops = route["stops"]
        _require(sorted(stops) == sorted(route["deliveries"]), "stops and deliveries differ")
        return list(itertools.pairwise([depot, *stops, depot])) if stops else []
    legs, reached = [tuple(edge) for edge in route["edges"]], {depot}
    for _ in legs:
        reached |= {child for parent, child in legs if parent in reached}
    _require(len(reached) == len(legs) + 1, "edges are not a tree from the depot")
    _require(reached.issuperset(route["deliveries"]), "a delivery is off its tree")
    return legs


def _follow_depot(problem, depot, days):
    """Returns its holding cost."""
    shipped = [
        sum(
            exact(quantity)
            for route in routes
            if _vehicle_of(problem, route).depot is depot
            for quantity in route["deliveries"].values()
        )
        for routes in days
    ]
    stocks, slack = depot.stocks(shipped), _slack(problem, sum(shipped))
    _require(all(stock >= -slack for stock in stocks), f"the depot {depot.id} runs short")
    return depot.rate * sum(stocks)


def _follow_stock(problem, client, drops):
    """Returns the demand that is lost."""
    stock, lost, slack = client.initial_stock, 0, _client_slack(problem, client, drops)
    for day, used in enumerate(client.demand):
        if drops.get(day):
            stock += drops[day]
            _require(stock - slack <= client.max_stock, f"{client.id} overflows on day {day}")
        if problem.order_up_to and day in drops:
            _require(stock + slack >= client.max_stock, f"{client.id} is not filled on day {day}")
        sold = min(stock, used) if client.may_run_out else used
        stock, lost = stock - sold, lost + used - sold
        _require(stock + slack >= client.min_stock, f"{client.id} runs short on day {day}")
    return lost


def _follow_cycle(problem, client, drops):
    """Returns the sum of the evenings' stocks, once round from the first visit."""
    if not client.takes_deliveries:
        return client.min_stock * problem.days
    _require_pattern(client, sorted(drops), problem.days)
    slack = _slack(problem, client.min_stock + sum(client.demand) + sum(drops.values()))
    if client.per_visit is not None:
        as_stated = all(abs(drop - client.per_visit) <= slack for drop in drops.values())
        _require(as_stated, f"{client.id} does not get its amount per visit")
        return 0
    stock, held = client.min_stock, 0
    for day in (step % problem.days for step in range(min(drops), min(drops) + problem.days)):
        stock += drops.get(day, 0)
        _require(stock - slack <= client.max_stock, f"{client.id} overflows on day {day}")
        stock -= client.demand[day]
        held += stock
        if (day + 1) % problem.days in drops:
            just_enough = abs(stock - client.min_stock) <= slack
            _require(just_enough, f"{client.id} does not get just what lasts until the next visit")
    return held


def _require_pattern(client, visits, days):
    _require(visits, f"{client.id} is never served")
    on_offer = client.patterns is None or set(visits) in client.patterns
    _require(on_offer, f"{client.id} has none of its patterns")
    _require(client.visits in (None, len(visits)), f"{client.id} has the wrong number of visits")
    least, most = client.interval
    gaps = [after - day for day, after in itertools.pairwise([*visits, visits[0] + days])]
    _require(least <= min(gaps) <= max(gaps) <= most, f"{client.id} does not keep its interval")


def _require_periodic(problem, client, drops, frequencies):
    every = frequencies.get(client.id, "missing")
    _require(every in (None, *problem.frequencies), f"{client.id} has no frequency on offer")
    due = periodic_calendar(client, every).loads
    _require(due.keys() == drops.keys(), f"{client.id} is not served when due")
    slack = _client_slack(problem, client, drops)
    just_enough = all(abs(drops[day] - due[day]) <= slack for day in due)
    _require(just_enough, f"{client.id} does not get just what lasts until the next visit")


def _require_standing_routes(problem, days, frequencies):
    driven = defaultdict(lambda: defaultdict(Counter))
    for day, routes in enumerate(days[1:], start=1):
        for route in routes:
            served = {frequencies[name] for name in route["deliveries"]}
            _require(len(served) <= 1, f"a route mixes frequencies on day {day}")
            for every in served:
                shape = (frozenset(_legs(problem, route)), frozenset(route["deliveries"]))
                driven[every][day][shape] += 1
    for every, by_day in driven.items():
        first, *later = by_day.values()
        _require(
            all(routes == first for routes in later), f"the routes of frequency {every} change"
        )
