"""The days on which one client may be visited, and what those visits must bring."""

from dataclasses import dataclass
from fractions import Fraction

from tests.rational.routes import subsets


@dataclass(frozen=True)
class Calendar:
    """`loads` maps each day of a visit to its quantity: the least one, if quantities are free."""

    loads: dict[int, Fraction]
    frequency: int | None = None

    def daily(self, days):
        return [self.loads.get(day, 0) for day in range(days)]


def fullest(client, day):
    """Only what is left of the opening stock can be above the tank's size."""
    return max(client.max_stock, client.initial_stock - sum(client.demand[:day]))


def calendars_of(problem, client):
    days = problem.days
    if not client.takes_deliveries:
        offered = [Calendar({})]
    elif problem.policy == "cyclic":
        offered = [_cyclic(client, pattern) for pattern in _patterns(client, days)]
    elif problem.order_up_to:
        offered = [_filling(client, visits) for visits in subsets(range(days))]
    elif problem.policy == "nonperiodic":
        offered = [_free(problem, client, visits) for visits in subsets(range(days))]
    else:
        frequencies = [None, *(every for every in problem.frequencies if every < days)]
        offered = [periodic_calendar(client, every) for every in frequencies]
    return [calendar for calendar in offered if _may_be_kept(problem, client, calendar)]


def periodic_calendar(client, frequency):
    days = len(client.demand)
    every, stock, loads = frequency or days, client.initial_stock, {}
    for day in range(0, days, every):
        used = sum(client.demand[day : day + every])
        loads[day] = max(0, used + client.min_stock - stock)
        stock += loads[day] - used
    return Calendar(loads, frequency)


def _patterns(client, days):
    least, most = client.interval
    return [
        pattern
        for pattern in client.patterns or subsets(range(days))
        if pattern
        and client.visits in (None, len(pattern))
        and all(least <= _wait(pattern, day, days) <= most for day in pattern)
    ]


def _wait(pattern, day, days):
    """Until the next visit, round the end of the cycle."""
    return next(wait for wait in range(1, days + 1) if (day + wait) % days in pattern)


def _cyclic(client, pattern):
    if client.per_visit is not None:
        return Calendar(dict.fromkeys(pattern, client.per_visit))
    days, twice = len(client.demand), client.demand * 2
    return Calendar({day: sum(twice[day : day + _wait(pattern, day, days)]) for day in pattern})


def _filling(client, visits):
    stock, loads = client.initial_stock, {}
    for day in range(len(client.demand)):
        if day in visits:
            loads[day] = max(0, client.max_stock - stock)
        stock = client.after_a_day(stock + loads.get(day, 0), day)
    return Calendar(loads)


def _free(problem, client, visits):
    """Each visit brings at least what is missing if all earlier ones brought all they could."""
    if client.may_run_out:
        return Calendar(dict.fromkeys(visits, 0))
    most_stock, loads = client.initial_stock, {}
    for day, used in enumerate(client.demand):
        if day in visits:
            needed = sum(client.demand[day : next_visit(problem, visits, day)]) + client.min_stock
            loads[day] = max(0, needed - most_stock)
            topped_up = most_stock + largest_drop(problem, client, day)
            most_stock = max(most_stock, min(client.max_stock, topped_up))
        most_stock -= used
    return Calendar(loads)


def next_visit(problem, visits, day):
    return min((visit for visit in visits if visit > day), default=problem.days)


def largest_drop(problem, client, day):
    """The most that the client can get on this day; 0 if no vehicle can come."""
    coming = [v for v in problem.fleet if client.admits(v) and v.available(day)]
    if day in client.closed or not coming:
        return 0
    return sum(v.room(day) for v in coming) if problem.splits else max(v.capacity for v in coming)


def _may_be_kept(problem, client, calendar):
    """Exact where quantities are fixed. Where they are free, the flow has the last word."""
    for day, load in calendar.loads.items():
        if not (most := largest_drop(problem, client, day)) or load > most:
            return False
    if problem.policy == "cyclic":
        return all(client.min_stock + load <= client.max_stock for load in calendar.loads.values())
    stock = client.initial_stock
    for day in range(problem.days):
        if problem.quantities_are_free and day in calendar.loads:
            return True
        filled = stock + calendar.loads.get(day, 0)
        stock = client.after_a_day(filled, day)
        if filled > fullest(client, day) or stock < client.min_stock:
            return False
    return True
