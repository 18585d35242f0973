"""Options that complete or override an instance, whatever it was read from."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from irp_pyomo.errors import InputError, listing, note, suggestion
from irp_pyomo.problem import values
from irp_pyomo.sizes import MOST_DAYS

_POSITION = ("id", "x", "y", "lat", "lon")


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


def overridden(document: Mapping[str, Any], overrides: Overrides) -> dict[str, Any]:
    """A copy of an instance document with the options applied."""
    options = values.record(overrides, "the list of options", Overrides.__annotations__)
    given = {name: value for name, value in options.items() if value is not None}
    given.pop("zero_distance", None)  # It applies once the distances are parsed.
    changed = dict(document)
    if not has_site_records(changed):
        return changed  # Building the instance will name the fault.
    changed["depot"] = dict(changed["depot"])
    changed["clients"] = [dict(client) for client in changed["clients"]]
    if "depot" in given:
        _move_depot(changed, values.identifier(given.pop("depot"), "the depot's id"))
    if "holding_cost" in given:
        rate = values.number(given.pop("holding_cost"), "the holding cost")
        for client in changed["clients"]:
            client["holding_cost"] = rate
    if "shortage_cost" in given:
        price = values.number(given.pop("shortage_cost"), "the shortage cost")
        for client in changed["clients"]:
            client["shortage_cost"] = price
    if (days := requested_days(overrides)) is not None:
        _keep_first_days(changed, days)
    if "capacity" in given:
        given["vehicle_capacity"] = given.pop("capacity")
    return changed | given


def requested_days(overrides: Overrides) -> int | None:
    days = overrides.get("days")
    return None if days is None else values.whole(days, "days", most=MOST_DAYS)


def has_site_records(document: Mapping[str, Any]) -> bool:
    clients, junctions = document.get("clients", 0), document.get("junctions") or []
    return (
        values.is_list(clients)
        and values.is_list(junctions)
        and all(isinstance(site, Mapping) for site in (document.get("depot"), *clients, *junctions))
    )


def _move_depot(document: dict[str, Any], name: str) -> None:
    """Make another site the depot. The supply moves with it; the old place becomes a junction."""
    old = document["depot"]
    if str(old.get("id")) == name:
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
    document["clients"] = [site for site in clients if site is not new]
    document["junctions"] = [site for site in junctions if site is not new] + [_position(old)]


def _position(site: Mapping[str, Any]) -> dict[str, Any]:
    return {key: site[key] for key in _POSITION if key in site}


def _keep_first_days(document: dict[str, Any], days: int) -> None:
    for site in (document["depot"], *document["clients"]):
        for key in ("demand", "supply", "holding_cost"):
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
