"""An instance's parts must agree with each other: on ids, on the days, and on what is reachable."""

from collections import Counter
from typing import Any

import numpy as np

from irp_pyomo.errors import InputError, listing, suggestion
from irp_pyomo.problem.distances import Matrix, Roads, parse_distances, require_coverage
from irp_pyomo.sizes import MOST_SITES, MOST_VEHICLE_TYPES
from irp_pyomo.tables.entries import BY_DAY


def require_consistent(instance: Any) -> None:
    sites = instance.sites
    if len(sites) > MOST_SITES:
        raise InputError(f"there are {len(sites):,} sites, and the limit is {MOST_SITES:,}")
    if repeated := _repeated_ids(sites):
        raise InputError(f"two sites share the id {listing(repeated)}; give each its own")
    _require_known_days(instance)
    _require_known_vehicles(instance)
    if instance.order_up_to and (
        tankless := [c.id for c in instance.clients if c.max_stock is None]
    ):
        raise InputError(
            f"order_up_to fills tanks, but {listing(tankless)} has no max_stock; add it"
        )
    require_coverage(parse_distances(instance.distances), sites)
    if instance.durations is not None:
        if instance.speed is not None:
            raise InputError("speed and durations both give the travel times; keep one")
        require_coverage(instance.durations, sites, "durations")
    _require_roads(instance)


def _repeated_ids(parts: Any) -> list[str]:
    return [name for name, count in Counter(part.id for part in parts).items() if count > 1]


def _require_known_days(instance: Any) -> None:
    days = instance.days
    for part in (*instance.sites, *instance.fleet):
        for field in BY_DAY:
            series = getattr(part, field, None)
            if isinstance(series, tuple) and len(series) != days:
                raise InputError(
                    f"{part.label}: {field} covers {len(series)} days, but the instance has "
                    f"{days}; give one entry per day, or change the number of days"
                )
        named = {"closed": getattr(part, "closed", ())}
        named["patterns"] = [day for days in getattr(part, "patterns", None) or () for day in days]
        for field, listed in named.items():
            if max(listed, default=0) >= days:
                raise InputError(
                    f"{part.label}: {field} names day {max(listed)}, but the days are 0 to "
                    f"{days - 1}"
                )


def _require_known_vehicles(instance: Any) -> None:
    fleet = instance.fleet
    if len(fleet) > MOST_VEHICLE_TYPES:
        raise InputError(
            f"there are {len(fleet):,} vehicle types, and the limit is {MOST_VEHICLE_TYPES:,}; "
            "give vehicles that are alike one type with a count"
        )
    if repeated := _repeated_ids(fleet):
        raise InputError(f"two vehicle types share the id {listing(repeated)}; give each its own")
    for short_way in ("vehicle_capacity", "vehicles"):
        if fleet and getattr(instance, short_way) is not None:
            raise InputError(
                f"fleet and {short_way} both state the vehicles; give each type of the fleet its "
                f"capacity and count, and leave {short_way} out"
            )
    depots, types = [depot.id for depot in instance.all_depots], [kind.id for kind in fleet]
    for kind in fleet:
        if kind.depot is not None and kind.depot not in depots:
            hint = suggestion(kind.depot, depots) or f"; the depots are {listing(depots)}"
            raise InputError(f"{kind.label}: there is no depot {kind.depot!r}{hint}")
    for client in instance.clients:
        for name in sorted(set(client.vehicle_types or ()).difference(types)):
            known = f"; the types are {listing(types)}" if types else "; the instance has no fleet"
            hint = suggestion(name, types) or known
            raise InputError(f"{client.label}: there is no vehicle type {name!r}{hint}")


def _require_roads(instance: Any) -> None:
    if isinstance(instance.distances, Matrix) and instance.routing == "tour":
        dead_ends = set(instance.distances.dead_ends)
        if trapped := [client.id for client in instance.clients if client.id in dead_ends]:
            raise InputError(
                f"no one-way roads lead from {listing(trapped)} back to the depot, which a tour "
                "needs; add the missing edges"
            )
    if isinstance(instance.distances, Roads):
        depots = [0, *range(len(instance.sites) - len(instance.depots), len(instance.sites))]
        from_depot = instance.leg_costs[depots, 1 : 1 + len(instance.clients)].min(axis=0)
        stranded = np.flatnonzero(np.isinf(from_depot) & instance.takes_deliveries)
        if len(stranded):
            names = listing(instance.clients[client].id for client in stranded.tolist())
            strangers = sorted(set(instance.distances.ids) - {site.id for site in instance.sites})
            hint = f" (the roads name {listing(strangers)}, not a site)" if strangers else ""
            raise InputError(f"no road leads from the depot to {names}{hint}; add or correct one")
