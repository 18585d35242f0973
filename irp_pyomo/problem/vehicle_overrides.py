"""The options on vehicles, for an instance that has a fleet and for one that has none."""

from typing import Any

from irp_pyomo.errors import InputError, listing
from irp_pyomo.problem import values


def override_vehicles(document: dict[str, Any], given: dict[str, Any]) -> None:
    """Changes the document, and takes the options that it has applied out of `given`."""
    capacity, count = given.pop("capacity", None), given.pop("vehicles", None)
    of_each = {key: given.pop(key) for key in ("max_duration", "fixed_cost") if key in given}
    if document.get("fleet"):
        _change_fleet(document["fleet"], capacity, count)
    else:
        short_way = {"vehicle_capacity": capacity, "vehicles": count}
        document.update({key: value for key, value in short_way.items() if value is not None})
        if of_each:  # Only a type can hold these.
            count, capacity = document.pop("vehicles", None), document.pop("vehicle_capacity", None)
            document["fleet"] = [{"id": "vehicle", "count": count, "capacity": capacity}]
    for kind in document.get("fleet") or ():
        kind.update(of_each)


def _change_fleet(fleet: list[dict[str, Any]], capacity: Any, count: Any) -> None:
    types = listing(kind.get("id") for kind in fleet)
    if count is not None:
        if len(fleet) > 1:
            raise InputError(
                f"--vehicles cannot say how many there are of each type in the fleet ({types}); "
                "change their counts, or pass --fleet FILE"
            )
        fleet[0]["count"] = values.whole(count, "vehicles")
    if capacity is not None:
        if any(kind.get("capacity") != fleet[0].get("capacity") for kind in fleet):
            raise InputError(
                f"--capacity is one size, but the types in the fleet ({types}) differ in theirs; "
                "change their capacities, or pass --fleet FILE"
            )
        for kind in fleet:
            kind["capacity"] = capacity
