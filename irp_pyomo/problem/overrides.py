"""Options that complete or override an instance, whatever it was read from."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, TypedDict

from irp_pyomo.errors import InputError, listing, located, note, suggestion
from irp_pyomo.problem import values
from irp_pyomo.problem.time_overrides import put_in_one_unit
from irp_pyomo.problem.vehicle_overrides import override_vehicles
from irp_pyomo.sizes import MOST_DAYS
from irp_pyomo.tables.day_lists import FIRST_WEEKDAY, Calendar, days_in
from irp_pyomo.tables.today import (
    has_closed_days,
    moved_to,
    note_numbered_closures,
    with_histories_up_to,
)

_POSITION = ("id", "x", "y", "lat", "lon", "details")
# These say how to read a table, and the reader of tables takes them out of the overrides.
FOR_TABLES = ("depot_at", "repeated_demand", "repeated_ids", "period", "steps_per_day")
_UNTIMED = "there is no window or max_duration"
_OF_EACH_CLIENT: dict[str, tuple[Callable[[Any, str], float], str]] = {
    "holding_cost": (values.number, "the holding cost"),
    "shortage_cost": (values.number, "the shortage cost"),
    "service_time": (values.time, "the service time"),
}


class Overrides(TypedDict, total=False):
    """Keywords named like the command line's options. `None` changes nothing."""

    depot: Any
    days: int | None
    holding_cost: float | None
    routing: str | None
    frequencies: Sequence[int] | str | None
    cost_per_distance: float | None
    capacity: float | None
    vehicles: int | None
    split_deliveries: bool | None
    order_up_to: bool | None
    zero_distance: str | None
    shortage_cost: float | None
    closed: Sequence[int | str | date] | str | None
    speed: float | str | None
    max_duration: float | str | None
    service_time: float | str | None
    fixed_cost: float | None
    policy: str | None
    depot_at: Sequence[float] | None
    repeated_demand: str | None
    repeated_ids: str | None
    period: str | None
    steps_per_day: int | None
    today: date | str | None
    time_unit: str | None


def overridden(document: Mapping[str, Any], overrides: Overrides) -> dict[str, Any]:
    """A copy of an instance document with the options applied."""
    options = values.record(overrides, "the list of options", Overrides.__annotations__)
    given = {name: value for name, value in options.items() if value is not None}
    if idle := next((name for name in FOR_TABLES if name in given), None):
        raise InputError(
            f"--{idle.replace('_', '-')} says how to read a table, and this input has none; "
            "leave it out"
        )
    given.pop("zero_distance", None)  # It applies once the distances are parsed.
    changed = dict(document)
    first_weekday = changed.pop(FIRST_WEEKDAY, None)
    if not has_site_records(changed):
        return changed  # Building the instance will name the fault.
    changed["depot"] = dict(changed["depot"])
    for key in ("clients", "depots", "fleet"):
        if changed.get(key) is not None:
            changed[key] = [dict(entry) for entry in changed[key]]
    if "depot" in given:
        _move_depot(changed, values.identifier(given.pop("depot"), "the depot's id"))
    put_in_one_unit(changed, given)
    for key, (check, what) in _OF_EACH_CLIENT.items():
        if key in given:
            value = check(given.pop(key), what)
            for client in changed["clients"]:
                if key == "service_time" or client.get("per_visit") is None:
                    client[key] = value
    if today := date_of_today(given.pop("today", None)):
        changed = _beginning_on(today, changed, requested_days(overrides))
    if (days := requested_days(overrides)) is not None:
        _keep_first_days(changed, days)
        changed["days"] = given.pop("days")
    if "closed" in given:
        _close_depots(changed, given.pop("closed"), first_weekday)
    if "speed" in given and changed.pop("durations", None) is not None:
        note("the speed takes the place of the durations")
    override_vehicles(changed, given)
    _note_idle_options(changed, options)
    return changed | given


def requested_days(overrides: Overrides) -> int | None:
    days = overrides.get("days")
    return None if days is None else values.whole(days, "days", most=MOST_DAYS)


def date_of_today(given: object) -> date | None:
    return None if given is None else values.day(given, "today")


def _beginning_on(today: date, document: dict[str, Any], days: int | None) -> dict[str, Any]:
    start = start_date_of(document) or today
    if document.get("days") is not None:
        document["days"] = values.whole(document["days"], "days", most=MOST_DAYS)
    if start != today and has_closed_days(document):
        note_numbered_closures(start)
    return moved_to(with_histories_up_to(document, start, today), start, today, days)


def start_date_of(document: Mapping[str, Any]) -> date | None:
    stated = document.get("start_date")
    return None if stated is None else values.day(stated, "start_date")


def has_site_records(document: Mapping[str, Any]) -> bool:
    """Whether its sites and vehicles are lists of objects, so that options can change them."""
    optional = (document.get(key) for key in ("junctions", "depots", "fleet"))
    groups: list[Any] = [
        document.get("clients"),
        *(group for group in optional if group is not None),
    ]
    return isinstance(document.get("depot"), Mapping) and all(
        values.is_list(group) and all(isinstance(entry, Mapping) for entry in group)
        for group in groups
    )


def _depots(document: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [document["depot"], *(document.get("depots") or ())]


def _move_depot(document: dict[str, Any], name: str) -> None:
    """Make another site the depot. Its supply, hours and vehicles move with it.

    The old place becomes a junction; or a further depot, if the new one was that.
    """
    old = document["depot"]
    if str(old.get("id")) == name:
        return
    further = document.get("depots") or []
    if promoted := next((site for site in further if str(site.get("id")) == name), None):
        note(f"{name!r} is the depot of every type that names none, in place of {old.get('id')!r}")
        document["depot"] = promoted
        document["depots"] = [old if site is promoted else site for site in further]
        return
    clients, junctions = document["clients"], document.get("junctions") or []
    ids = [str(site.get("id")) for site in (*clients, *junctions)]
    if name not in ids:
        raise InputError(f"the depot {name!r} is not among the sites{suggestion(name, ids)}")
    new = [*clients, *junctions][ids.index(name)]
    dropped = [key for key in new if key not in _POSITION]
    note(
        f"{name!r} is the depot, and {old.get('id')!r} becomes a junction"
        + (f"; the new depot's own {listing(dropped)} are left out" if dropped else "")
    )
    stock = {key: value for key, value in old.items() if key not in _POSITION}
    document["depot"] = _position(new) | stock
    for kind in document.get("fleet") or ():
        if str(kind.get("depot")) == str(old.get("id")):
            kind["depot"] = name
    document["clients"] = [site for site in clients if site is not new]
    document["junctions"] = [site for site in junctions if site is not new] + [_position(old)]


def _position(site: Mapping[str, Any]) -> dict[str, Any]:
    return {key: site[key] for key in _POSITION if key in site}


def _keep_first_days(document: dict[str, Any], days: int) -> None:
    sites = [*_depots(document), *document["clients"]]
    _fit_named_days(sites, document.get("days"), days)
    for site in (*sites, *(document.get("fleet") or ())):
        for key in ("demand", "supply", "holding_cost", "count"):
            if not values.is_list(site.get(key)):
                continue
            if len(site[key]) < days:
                raise InputError(
                    f"{days} days were asked for, but the {key} of {site.get('id')!r} covers only "
                    f"{len(site[key])}; lower --days, or add the missing days"
                )
            site[key] = [
                list(entry)[:days] if values.is_list(entry) else entry
                for entry in list(site[key])[:days]
            ]


def _fit_named_days(sites: list[dict[str, Any]], before: object, days: int) -> None:
    """Closed days end with the horizon. Patterns are not cut: half of one is another rule."""
    is_shorter = isinstance(before, int) and days < before
    closing = [site for site in sites if values.is_list(site.get("closed")) and len(site["closed"])]
    cut = []
    for site in closing:
        with located(repr(site.get("id"))):
            closed = values.days(site["closed"], "closed")
        site["closed"] = [day for day in closed if day < days]
        cut += [site.get("id")] * (closed[-1] >= days)
    if cut and not is_shorter:
        note(f"the days are 0 to {days - 1}, so later closed days of {listing(cut)} are left out")
    if isinstance(before, int) and days > before and closing:
        note(f"closed days are not repeated, so every site is open from day {before} on")
    if before not in (None, days) and any(
        site.get(key) is not None for site in sites for key in ("patterns", "visits")
    ):
        note(f"patterns and visits now hold for a cycle of {days} days, not of {before}")


def _close_depots(document: dict[str, Any], given: Any, first_weekday: int | None) -> None:
    if document.get("days") is None:
        return  # Building the instance will ask for them.
    days = values.whole(document["days"], "days", most=MOST_DAYS)
    calendar, entries = Calendar(days, start_date_of(document), 0, first_weekday), given
    if not values.is_list(given):
        entries = [] if given == "none" else [given]
    with located("--closed"):
        closed = sorted({day for entry in entries for day in days_in(entry, calendar)})
        if len(entries) and not closed:
            note("--closed names no day of the plan")
    for depot in _depots(document):
        if reopened := set(values.days(depot.get("closed") or (), "closed")).difference(closed):
            note(
                f"--closed replaces the days of {depot.get('id')!r}, so day {min(reopened)} is open"
            )
        depot["closed"] = closed


def _note_idle_options(document: Mapping[str, Any], options: Mapping[str, Any]) -> None:
    clients, fleet = document["clients"], document.get("fleet") or ()
    is_timed = any(
        site.get("window") is not None for site in (*_depots(document), *clients)
    ) or any(kind.get("max_duration") is not None for kind in fleet)
    has_stock = any(client.get("per_visit") is None for client in clients) or not clients
    has_default_rate = any(kind.get("cost_per_distance") is None for kind in fleet) or not fleet
    needs = {
        **dict.fromkeys(("speed", "service_time", "time_unit"), (is_timed, _UNTIMED)),
        **dict.fromkeys(("holding_cost", "shortage_cost"), (has_stock, "per_visit means no stock")),
        "cost_per_distance": (has_default_rate, "each vehicle type has a rate of its own"),
    }
    for option, (applies, reason) in needs.items():
        if options.get(option) is not None and not applies:
            note(f"{reason}, so --{option.replace('_', '-')} has no effect")
