"""Each field of an instance, checked by itself and put in its stored form."""

from typing import Any

from irp_pyomo.errors import InputError
from irp_pyomo.problem import values
from irp_pyomo.problem.distances import parse_distances, parse_durations
from irp_pyomo.problem.fleet import VehicleType
from irp_pyomo.problem.sites import Client, Depot, Junction
from irp_pyomo.sizes import MOST_DAYS
from irp_pyomo.tables.time_units import IN_AN_HOUR

POLICIES = ("periodic", "partition", "nonperiodic", "cyclic")
ROUTINGS = ("tree", "tour")


def validated_fields(given: Any) -> dict[str, Any]:
    checked = {
        "split_deliveries": values.switch(given.split_deliveries, "split_deliveries"),
        "order_up_to": values.switch(given.order_up_to, "order_up_to"),
        "days": values.whole(given.days, "days", most=MOST_DAYS),
        "policy": values.choice(given.policy, "policy", POLICIES),
        "routing": values.choice(given.routing, "routing", ROUTINGS),
        "frequencies": _frequencies(given.frequencies),
        "cost_per_distance": values.number(given.cost_per_distance, "cost_per_distance"),
        "depot": all_of_kind([given.depot], "depot", Depot)[0],
        "clients": all_of_kind(given.clients, "clients", Client),
        "junctions": all_of_kind(given.junctions, "junctions", Junction),
        "distances": parse_distances(given.distances),
        "fleet": all_of_kind(given.fleet, "fleet", VehicleType),
        "depots": all_of_kind(given.depots, "depots", Depot),
    }
    if given.speed is not None:
        checked["speed"] = values.number(given.speed, "speed", least=1 / values.LARGEST)
    if given.durations is not None:
        checked["durations"] = parse_durations(given.durations)
    if given.time_unit is not None:
        checked["time_unit"] = values.choice(given.time_unit, "time_unit", IN_AN_HOUR)
    if given.start_date is not None:
        checked["start_date"] = values.day(given.start_date, "start_date")
    if given.name is not None:
        checked["name"] = values.text(given.name, "name")
    if given.vehicles is not None:
        checked["vehicles"] = values.whole(given.vehicles, "vehicles")
    if given.vehicle_capacity is not None:
        checked["vehicle_capacity"] = values.positive(given.vehicle_capacity, "vehicle_capacity")
    return checked


def _frequencies(given: object) -> tuple[int, ...] | str | None:
    if given is None or (isinstance(given, str) and given == "any"):
        return given
    if not values.is_list(given):
        raise InputError(f'frequencies must be a list such as [1, 2, 4], or "any", not {given!r}')
    listed = values.items(given, "frequencies")
    return tuple(sorted({values.whole(every, "a frequency") for every in listed}))


def all_of_kind(given: object, what: str, kind: type) -> tuple[Any, ...]:
    sites = tuple(values.items(given, what))
    for site in sites:
        if not isinstance(site, kind):
            raise InputError(f"{what} must be built with {kind.__name__}(...), not {site!r}")
    return sites
