"""A fuel distributor's fortnight: tanks, three depots, windows, shifts and closed Sundays."""

import math
import random
from pathlib import Path
from typing import Any

import irp_pyomo as irp
from benchmarks.measure import measure, print_table
from benchmarks.verdicts import total, verdict

# Kilometres, hours and litres. Day 0 is a Monday.
_DAYS, _SUNDAYS, _SPEED, _DEPOT_HOURS = 14, [6, 13], 50, [6, 19]
_WEEK = (1.1, 1.0, 1.0, 1.05, 1.2, 0.9, 0.75)
_DEPOTS = {"central": (60, 45), "north": (35, 95), "east": (115, 80)}
_TYPES = (
    {"id": "large", "depot": "central", "capacity": 16000, "fixed_cost": 180,
     "cost_per_distance": 1.5, "max_duration": 10},
    {"id": "medium", "depot": "north", "capacity": 11000, "fixed_cost": 140,
     "cost_per_distance": 1.2, "max_duration": 9},
    {"id": "small", "depot": "east", "capacity": 7000, "fixed_cost": 100,
     "cost_per_distance": 0.9, "max_duration": 8},
)  # fmt: skip
_WINDOWS = (None, None, [7, 12], [8, 17], [8, 17], [12, 17])
_TOWNS_PER_DEPOT, _SPARE_VEHICLES = 4, 1.1

Entry = dict[str, Any]
Route = list[tuple[Entry, int]]


def large_operations(public: Path, seconds: float = 60, clients: int = 1000) -> None:
    """`auto` for 60 seconds on 1,000 clients, 14 days, 3 depots and 3 types of vehicle."""
    instance = distributor(clients)
    run = measure(irp.solve, instance, time_limit=seconds, quiet=True)
    result = run.answer
    row = (
        clients, result.status, run.seconds, round(run.megabytes), total(result),
        "NO bound" if result.lower_bound is None else result.lower_bound,
        "none" if result.gap is None else f"{result.gap:.2%}", verdict(public, instance, result),
    )  # fmt: skip
    print_table("Clients, Status, Seconds, Peak memory (MB), Cost, Bound, Gap, Checked", [row])


def distributor(clients: int = 1000, seed: int = 0) -> irp.Instance:
    """It has a schedule: each depot has a tenth more vehicles than a simple plan needs."""
    return distributor_with_plan(clients, seed)[0]


def distributor_with_plan(
    clients: int, seed: int = 0
) -> tuple[irp.Instance, dict[str, list[list[Route]]]]:
    """Also that plan: for each type of vehicle, each day's routes as clients and quantities."""
    rng = random.Random(seed)
    towns = [
        (kind, [at + rng.uniform(-28, 28) for at in _DEPOTS[kind["depot"]]])
        for kind in _TYPES
        for _ in range(_TOWNS_PER_DEPOT)
    ]
    homes = [rng.choice(towns) for _ in range(clients)]
    entries = [_client(rng, f"c{n}", *home) for n, home in enumerate(homes, start=1)]
    plan, fleet = {}, []
    for kind in _TYPES:
        own = [entry for entry, (home, _) in zip(entries, homes, strict=True) if home is kind]
        plan[kind["id"]] = _simple_plan(kind, own)
        busiest = max(map(len, plan[kind["id"]]))
        fleet.append(kind | {"count": max(1, math.ceil(_SPARE_VEHICLES * busiest))})
    depots = [
        {"id": name, "x": x, "y": y, "closed": _SUNDAYS, "window": _DEPOT_HOURS}
        for name, (x, y) in _DEPOTS.items()
    ]
    document = {
        "format": "irp-instance", "version": 1, "name": f"distributor-{clients}", "days": _DAYS,
        "policy": "nonperiodic", "routing": "tour", "speed": _SPEED, "depot": depots[0],
        "depots": depots[1:], "fleet": fleet, "clients": entries,
    }  # fmt: skip
    return irp.Instance.from_dict(document), plan


def _client(rng: random.Random, name: str, kind: Entry, town: list[float]) -> Entry:
    spread = rng.choice((4, 4, 20))
    x, y = (round(at + rng.triangular(-2 * spread, 2 * spread), 2) for at in town)
    tank = rng.choice((1000, 1500, 2500, 2500, 5000))
    usual, reserve = tank / rng.uniform(6, 16), tank // 10
    demand = [round(usual * _WEEK[day % 7] * rng.uniform(0.85, 1.15)) for day in range(_DAYS)]
    entry = {
        "id": name, "x": x, "y": y, "demand": demand, "holding_cost": 0.002, "max_stock": tank,
        "min_stock": reserve, "initial_stock": rng.randint(reserve, tank),
        "service_time": 0.25 if tank < 2500 else 0.4,
    }  # fmt: skip
    if window := rng.choice(_WINDOWS):
        entry["window"] = window
    if kind["id"] != "large" and rng.random() < 0.15:
        entry["vehicle_types"] = ["medium", "small"]
    return entry


def _simple_plan(kind: Entry, clients: list[Entry]) -> list[list[Route]]:
    """Fill each tank on its last possible day, in a sweep round the depot."""
    x, y = _DEPOTS[kind["depot"]]
    days: list[list[Route]] = [[] for _ in range(_DAYS)]
    for client in sorted(clients, key=lambda c: math.atan2(c["y"] - y, c["x"] - x)):
        stock, demand = client["initial_stock"], client["demand"]
        for day, routes in enumerate(days):
            until_next_chance = sum(demand[day : day + 1 + (day + 1 in _SUNDAYS)])
            if stock - until_next_chance < client["min_stock"]:
                _add_stop(kind, routes, (client, client["max_stock"] - stock))
                stock = client["max_stock"]
            stock -= demand[day]
    return days


def _add_stop(kind: Entry, routes: list[Route], stop: tuple[Entry, int]) -> None:
    for route in routes[-2:]:
        longer = sorted([*route, stop], key=lambda s: sum(s[0].get("window", _DEPOT_HOURS)))
        if sum(load for _, load in longer) <= kind["capacity"] and times_of(kind, longer):
            route[:] = longer
            return
    routes.append([stop])


def times_of(kind: Entry, route: Route) -> list[float] | None:
    """Leaving just in time for the first stop; `None` if that breaks a window or the shift."""
    x, y = _DEPOTS[kind["depot"]]
    depot = {"x": x, "y": y, "service_time": 0}
    before, times = depot, [float(_DEPOT_HOURS[0])]
    for site in (*(client for client, _ in route), depot):
        driving = math.hypot(site["x"] - before["x"], site["y"] - before["y"]) / _SPEED
        opens, closes = site.get("window", _DEPOT_HOURS)
        if before is depot:
            times[0] = max(times[0], opens - driving)
        times.append(max(opens, times[-1] + before["service_time"] + driving))
        if times[-1] > closes:
            return None
        before = site
    return times if times[-1] - times[0] <= kind["max_duration"] else None
