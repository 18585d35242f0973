"""The vehicles and times of a VRPLIB file, in the dialect of PyVRP."""

from collections import Counter
from typing import Any

from irp_pyomo.errors import InputError, listing, note
from irp_pyomo.io.vrplib_text import ALLOWED_CLIENTS, VEHICLE_FIELDS, VrplibText
from irp_pyomo.problem import values

Record = dict[str, Any]


def add_times(text: VrplibText, sites: dict[str, Record], depots: list[str]) -> None:
    """`sites` are in the order of their nodes. A leg takes as long as it is."""
    windows = text.rows("TIME_WINDOW_SECTION", len(sites), 2)
    service_times = text.one_each("SERVICE_TIME", len(sites), "node")
    for node, (name, site) in enumerate(sites.items()):
        if windows is not None:
            site["window"] = windows[node].tolist()
        if service_times is None:
            continue
        if name not in depots:
            site["service_time"] = service_times[node]
        elif service_times[node] and "SERVICE_TIME_SECTION" in text.sections:
            note(f"the service time of the depot {name!r} is left out")


def vehicle_keys(text: VrplibText, clients: list[Record], one_vehicle: bool) -> Record:
    """The instance's keys for its vehicles. Clients that bar some get their `vehicle_types`."""
    count = 1 if one_vehicle else text.number("VEHICLES")
    listed = _vehicles_listed(text, count)
    columns = {
        field: column
        for key, field in VEHICLE_FIELDS.items()
        if (column := text.one_each(key, listed or 1, "vehicle")) is not None
    }
    if (longest := text.number("DISTANCE")) is not None:
        # The classic limit on a route's length counts the service times, so it is a duration.
        if "max_duration" in columns or "TIME_WINDOW_SECTION" in text.sections:
            raise InputError(
                "beside windows or a longest duration, DISTANCE could limit a route's length or "
                "its time; for the time, write VEHICLES_MAX_DURATION"
            )
        columns["max_duration"] = [longest] * (listed or 1)
    if not listed and set(columns) <= {"capacity"}:
        return {"vehicles": count, "vehicle_capacity": text.number("CAPACITY")}
    allowed = _allowed_clients(text, listed or 1, clients)
    alike = Counter(zip(allowed, *columns.values(), strict=True))
    fleet, served = [], {}
    for number, ((reach, *traits), vehicles) in enumerate(alike.items(), start=1):
        kind: Record = {"id": f"type {number}", "count": vehicles if listed else count}
        kind |= zip(columns, traits, strict=True)
        if "depot" in kind:
            kind["depot"] = f"{kind['depot']:g}"
        fleet.append(kind)
        served[kind["id"]] = reach
    _bar_vehicles(clients, served)
    return {"fleet": fleet}


def _vehicles_listed(text: VrplibText, count: float | None) -> int:
    """How many lines each section on vehicles must have; 0 if there is no such section."""
    sections = [name for key in VEHICLE_FIELDS if (name := f"{key}_SECTION") in text.sections]
    lines = {name: len(text.sections[name]) // 2 for name in sections}
    if ALLOWED_CLIENTS in text.sections:
        lines[ALLOWED_CLIENTS] = len(text.allowed_clients)
    if not lines:
        return 0
    name, most = max(lines.items(), key=lambda entry: entry[1])
    listed = values.whole(most if count is None else count, "VEHICLES")
    if listed > most:
        raise InputError(f"{name} must have a line for each vehicle from 1 to {listed}")
    return listed


def _allowed_clients(
    text: VrplibText, vehicles: int, clients: list[Record]
) -> list[frozenset[str]]:
    everyone = frozenset(client["id"] for client in clients)
    if ALLOWED_CLIENTS not in text.sections:
        return [everyone] * vehicles
    lines, nodes = sorted(text.allowed_clients), range(1, text.dimension + 1)
    if [line[0] for line in lines] != list(range(1, vehicles + 1)):
        raise InputError(
            f"{ALLOWED_CLIENTS} must have a line for each vehicle from 1 to {vehicles}"
        )
    if strangers := {node for line in lines for node in line[1:]}.difference(nodes):
        raise InputError(f"{ALLOWED_CLIENTS} names {min(strangers):g}, which is not a node")
    return [everyone.intersection(f"{node:g}" for node in line[1:]) for line in lines]


def _bar_vehicles(clients: list[Record], served: dict[str, frozenset[str]]) -> None:
    anyones = frozenset[str]().union(*served.values())
    if unserved := [client["id"] for client in clients if client["id"] not in anyones]:
        raise InputError(f"{ALLOWED_CLIENTS} lets no vehicle serve {listing(unserved)}")
    for client in clients:
        types = [name for name, reach in served.items() if client["id"] in reach]
        if len(types) < len(served):
            client["vehicle_types"] = types
