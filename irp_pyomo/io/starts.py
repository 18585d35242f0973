"""Whatever a user gives as the start of a solve, as a schedule for this instance's days."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias

from irp_pyomo.errors import InputError, listing, note
from irp_pyomo.io.reading import as_path
from irp_pyomo.io.result_files import read_result
from irp_pyomo.io.table_files import read_table
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.problem.schedule import Route, Schedule
from irp_pyomo.tables.days import day_number
from irp_pyomo.tables.deliveries import Delivery, read_deliveries
from irp_pyomo.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

Start: TypeAlias = "Result | Schedule | pd.DataFrame | str | PathLike[str]"

_WEEK = 7


def start_schedule(start: Start, instance: Instance) -> Schedule:
    """Its routes may lack their shape, and it may break any rule."""
    if isinstance(start, str | PathLike) and as_path(start).suffix.lower() in (".json", ".txt"):
        start = read_result(start, instance)
    if isinstance(start, Result):
        if start.schedule is None:
            raise InputError(f"the start holds no schedule: its status is {start.status}")
        start = start.schedule
    if not isinstance(start, Schedule):
        return _for_its_clients(_from_table(_table_of(start), instance), instance)
    first = 0 if start.start_date is None or instance.start_date is None else start.start_date
    by_day = {day_number(first) + day: routes for day, routes in enumerate(start.days)}
    days = _on_its_days(by_day, instance, isinstance(first, date))
    is_in_step = days[:1] == list(start.days[:1]) and len(days) == len(start.days)
    return _for_its_clients(Schedule(days, start.frequencies if is_in_step else None), instance)


def _table_of(start: object) -> Table:
    if isinstance(start, str | PathLike):
        return read_table(as_path(start), "deliveries")
    if not hasattr(start, "columns"):
        raise InputError(
            "start takes a Result, a Schedule, a DataFrame of deliveries or a file's path, "
            f"not {type(start).__name__}"
        )
    from irp_pyomo.tables.frames import table_from_frame

    return table_from_frame(start, "start")  # type: ignore[arg-type]


def _from_table(table: Table, instance: Instance) -> Schedule:
    deliveries = read_deliveries(table, {c.id for c in instance.clients}, instance.start_date)
    types = {kind.id for kind in instance.fleet}
    if types and (unknown := {d.vehicle for d in deliveries}.difference(types, [""])):
        note(f"the fleet has no {listing(sorted(unknown))}; the start's routes get other vehicles")
    by_day: dict[int, list[Delivery]] = defaultdict(list)
    for delivery in deliveries:
        by_day[day_number(delivery.day)].append(delivery)
    routes = {day: _routes(listed) for day, listed in by_day.items()}
    is_dated = any(isinstance(delivery.day, date) for delivery in deliveries)
    shift = 0
    if is_dated and instance.start_date is None:
        shift = min(routes)
        note(f"the instance has no start_date, so the start's {date.fromordinal(shift)} is day 0")
    elif not is_dated and routes and min(routes) > 0:
        shift = 1 if max(routes) == instance.days else 0
        note(f"the start's days are read as counted from {shift}")
    shifted = {day - shift: of_day for day, of_day in routes.items()}
    return Schedule(_on_its_days(shifted, instance, is_dated and instance.start_date is not None))


def _routes(deliveries: list[Delivery]) -> list[Route]:
    """One day's. Rows that name the same route or vehicle are its stops, in their order."""
    routes: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(int))
    for _, client, quantity, route, vehicle in deliveries:
        routes[route, vehicle][client] += int(quantity) if quantity.is_integer() else quantity
    return [
        Route(brought, stops=list(brought) if route or vehicle else None, vehicle=vehicle or None)
        for (route, vehicle), brought in routes.items()
    ]


def _on_its_days(
    by_day: Mapping[int, Sequence[Route]], instance: Instance, is_dated: bool
) -> list[Sequence[Route]]:
    """The keys count from day 0, or if `is_dated` are ordinals of dates."""
    zero = day_number(instance.start_date or 0) if is_dated else 0
    if is_dated and by_day and not any(0 <= day - zero < instance.days for day in by_day):
        weeks = -((min(by_day) - zero) // _WEEK)
        note(
            f"the start's dates, from {date.fromordinal(min(by_day))}, are not those of the plan, "
            f"so it is moved by {weeks * _WEEK:+} days, which keeps its weekdays"
        )
        zero -= weeks * _WEEK
    if outside := sum(bool(r) for day, r in by_day.items() if not 0 <= day - zero < instance.days):
        note(f"the start has deliveries outside the plan's days, on {outside}; they are left out")
    return [by_day.get(zero + day, ()) for day in range(instance.days)]


def _for_its_clients(start: Schedule, instance: Instance) -> Schedule:
    clients = {client.id for client in instance.clients}
    named = dict.fromkeys(n for routes in start.days for route in routes for n in route.deliveries)
    if not (unknown := [name for name in named if name not in clients]):
        return start
    if len(unknown) == len(named):
        raise InputError(f"the start delivers to {listing(unknown)}, and to none of the clients")
    note(f"the start delivers to {listing(unknown)}, which is not a client; that is left out")

    def trimmed(route: Route) -> Route:
        kept = {name: amount for name, amount in route.deliveries.items() if name in clients}
        if len(kept) == len(route.deliveries):
            return route
        stops = route.stops and [name for name in route.stops if name in clients]
        return replace(route, deliveries=kept, stops=stops, edges=None, times=None)

    days = [[route for route in map(trimmed, routes) if route.deliveries] for routes in start.days]
    frequencies = {n: f for n, f in (start.frequencies or {}).items() if n in clients}
    return Schedule(days, frequencies)
