"""An instance over only some of its days, with clients that the caller supplies."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any, TypeVar

from irp_pyomo.errors import InputError, listing
from irp_pyomo.problem.fleet import VehicleType
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.sites import Client, Depot
from irp_pyomo.problem.uncertain_results import Dispatch

Part = TypeVar("Part", Client, Depot, VehicleType)

# A client without demand is never served. This much lets one be, and changes no cost that is shown.
_HARDLY_ANY = 1e-12


def over_days(instance: Instance, days: range, changes: Sequence[dict[str, Any]]) -> Instance:
    """Non-periodic. `changes` has the new fields of each client, its demand among them."""
    start = instance.start_date
    return replace(
        instance,
        days=len(days),
        policy="nonperiodic",
        start_date=start and start + timedelta(days.start),
        clients=[_cut(c, days, **new) for c, new in zip(instance.clients, changes, strict=True)],
        depot=_cut(instance.depot, days),
        depots=[_cut(depot, days) for depot in instance.depots],
        fleet=[_cut(kind, days) for kind in instance.fleet],
    )


def _cut(part: Part, days: range, **changes: Any) -> Part:
    for field in ("supply", "count"):
        if isinstance(series := getattr(part, field, None), tuple):
            changes[field] = series[days.start : days.stop]
    if not isinstance(part, VehicleType):
        changes.setdefault("closed", [day - days.start for day in part.closed if day in days])
    return replace(part, **changes)


def today_with(instance: Instance, demand: Sequence[float]) -> Instance:
    """Day 0 alone, on which any client may run short: at no cost, if it has no `shortage_cost`."""
    changes = [
        {"demand": amount, "history": None, "min_stock": 0, "shortage_cost": c.shortage_cost or 0}
        for c, amount in zip(instance.clients, demand, strict=True)
    ]
    return over_days(instance, range(1), changes)


def instance_behind(instance: Instance, plan: object) -> Instance:
    """What a plan is checked, priced and drawn against. For a dispatch, that is today alone, with
    the forecast as its demand."""
    if not isinstance(plan, Dispatch):
        return instance
    served = {name for route in plan.routes for name in route.deliveries}
    forecast = {entry.client: entry.forecast for entry in plan.prospects}
    if others := sorted(forecast.keys() ^ {client.id for client in instance.clients}):
        raise InputError(
            f"the dispatch and the instance differ in their clients: {listing(others)}"
        )
    return today_with(
        instance, [forecast[c.id] or _HARDLY_ANY * (c.id in served) for c in instance.clients]
    )
