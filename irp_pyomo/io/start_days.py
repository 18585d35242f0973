"""Which day of the plan each day of a start is."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date

from irp_pyomo.errors import note
from irp_pyomo.problem.check.cycle import follow_cycle
from irp_pyomo.problem.check.stock import follow_stock, received_by_client
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.schedule import Route, Schedule

# By the number of a day, or by the ordinal of a date.
RoutesByDay = Mapping[int, Sequence[Route]]

_WEEK = 7
# In a log of many weeks, the plan's own week is meant even if another was somewhat busier.
_GOOD_OVERLAP = 2 / 3


def days_from(zero: int, by_day: RoutesByDay, instance: Instance) -> list[Sequence[Route]]:
    return [by_day.get(zero + day, ()) for day in range(instance.days)]


def count_deliveries(days: Sequence[Sequence[Route]]) -> int:
    return sum(len(route.deliveries) for routes in days for route in routes)


def zero_among_dates(by_day: RoutesByDay, instance: Instance) -> int:
    """The date that stands for day 0. Moving by whole weeks keeps the weekdays."""
    first = min(by_day)
    if instance.start_date is None:
        note(f"the instance has no start_date, so the start's {date.fromordinal(first)} is day 0")
        return first
    zero = instance.start_date.toordinal()
    overlap: Counter[int] = Counter()
    for day, routes in by_day.items():
        for lands_on in range((day - zero) % _WEEK, instance.days, _WEEK):
            overlap[zero + lands_on - day] += count_deliveries([routes])
    shift = max(overlap, key=lambda shift: (overlap[shift], -abs(shift)), default=0)
    if first == zero or overlap[0] >= _GOOD_OVERLAP * overlap[shift]:
        return zero
    note(
        f"the start's dates, from {date.fromordinal(first)}, are not those of the plan, "
        f"so it is moved by {shift:+} days, which keeps its weekdays"
    )
    return zero - shift


def zero_among_numbers(by_day: RoutesByDay, instance: Instance, policy: str) -> int:
    """0 or 1: whichever breaks fewer rules, or else costs less in stock."""
    if min(by_day) == 0:
        return 0
    closed = {client.id: client.closed for client in instance.clients}

    def badness(zero: int) -> tuple[int, int, float]:
        days = days_from(zero, by_day, instance)
        received = received_by_client(instance, Schedule(days))
        if policy == "cyclic":
            cost, faults = follow_cycle(instance, received)
        else:
            holding, shortage, faults = follow_stock(instance, received)
            cost = holding + shortage
        on_closed_days = sum(
            day in closed[name] or all(day in depot.closed for depot in instance.all_depots)
            for day, routes in enumerate(days)
            for route in routes
            for name in route.deliveries
        )
        broken = len(faults) + on_closed_days
        if policy in ("periodic", "partition") and not days[0]:
            broken += 1  # Every client is due on day 0.
        return -count_deliveries(days), broken, cost

    zero = min((0, 1), key=badness)
    note(
        f"the start has no day 0; its days are read as counted from {zero}, "
        f"which fits the plan at least as well as from {1 - zero}"
    )
    return zero


def note_days_left_out(zero: int, by_day: RoutesByDay, instance: Instance, is_dated: bool) -> None:
    outside = sorted(d for d in by_day if by_day[d] and not 0 <= d - zero < instance.days)
    if outside:
        names = [str(date.fromordinal(day)) if is_dated else f"day {day}" for day in outside]
        which = " and ".join(names) if len(names) < 3 else f"{len(names)} days from {names[0]} on"
        note(f"the start's deliveries of {which} fall outside the plan, and are left out")
