"""Which of an instance's optional rules are in use, and which of them combine."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from irp_pyomo.errors import InputError, UnsupportedError, listing
from irp_pyomo.problem.distances import Matrix

TANK_RULES = ("initial_stock", "min_stock", "max_stock")
STOCK_RULES = ("supply", *TANK_RULES, "shortage_cost")
TIME_RULES = ("speed", "durations", "service_time", "window", "max_duration")
CYCLE_RULES = ("patterns", "visits", "interval", "per_visit")
# These need tours, and routes that are free to change from one visit to the next.
TOUR_RULES = ("fleet", "depots", "vehicle_types", *TIME_RULES)

# With none of these, no delivery need ever be split.
SPLITTING_RULES = ("vehicle_capacity", "fleet", "window")

# At these values a field states no rule. For any other field, that is None.
_NEUTRAL = {"initial_stock": 0, "min_stock": 0, "visit_cost": 0, "service_time": 0, "closed": ()}


def rules_in_use(instance: Any) -> tuple[str, ...]:
    """By the names of their fields."""
    depots, clients = instance.all_depots, instance.clients
    owners: dict[str, Sequence[Any]] = {
        "vehicle_capacity": [instance],
        "vehicles": [instance],
        "supply": depots,
        **dict.fromkeys((*TANK_RULES, "shortage_cost"), clients),
        **dict.fromkeys(("speed", "durations"), (instance,)),
        **dict.fromkeys(("closed", "window"), (*depots, *clients)),
        **dict.fromkeys(("vehicle_types", "visit_cost", "service_time", *CYCLE_RULES), clients),
        "max_duration": instance.fleet,
    }
    stated = [
        field
        for field, holders in owners.items()
        if any(getattr(holder, field) != _NEUTRAL.get(field) for holder in holders)
    ]
    return (*stated, *(field for field in ("fleet", "depots") if getattr(instance, field)))


def among(rules: Iterable[str], wanted: Sequence[str]) -> list[str]:
    return [rule for rule in rules if rule in wanted]


def forbids_legs(instance: Any) -> bool:
    """Unlike a missing road, which only cuts off sites that no route needs."""
    can_forbid = isinstance(instance.distances, Matrix) or instance.depots or instance.durations
    return bool(can_forbid and instance.leg_costs.max() == math.inf)


def require_combination(instance: Any, policy: str, routing: str) -> None:
    """Refuse, by name, rules that have no meaning under this policy or routing."""
    rules = instance.limits
    for_tours = among(rules, TOUR_RULES)
    if forbids_legs(instance):
        for_tours.append("legs that cannot be driven")
    if for_tours and (routing == "tree" or policy == "partition"):
        other = "trees" if routing == "tree" else "the partition policy"
        raise UnsupportedError(
            f"{', '.join(for_tours)} do not combine with {other}; use --routing tour with the "
            "policy periodic, cyclic or nonperiodic"
        )
    if policy != "cyclic" and (for_cycles := among(rules, CYCLE_RULES)):
        raise InputError(
            f"{listing(for_cycles)} can only be used with the policy cyclic, not {policy}; "
            "use --policy cyclic, or leave that out"
        )
    if policy != "nonperiodic" and "shortage_cost" in rules:
        raise InputError(
            f"shortage_cost does not combine with the policy {policy}, under which each visit "
            "brings what lasts until the next; use --policy nonperiodic, or leave it out"
        )
    if policy != "nonperiodic" and instance.order_up_to:
        raise InputError(
            "a periodic visit brings just what lasts until the next, so it cannot order up to the "
            "tank's size; use --policy nonperiodic, or leave order_up_to out"
        )
    if policy == "cyclic":
        _require_repeatable(instance)


def _require_repeatable(instance: Any) -> None:
    if supplied := [depot.id for depot in instance.all_depots if depot.supply is not None]:
        raise InputError(
            f"a depot's supply does not combine with the policy cyclic; leave out that of "
            f"{listing(supplied)}, or use --policy nonperiodic"
        )
    if tabled := [c.id for c in instance.clients if isinstance(c.holding_cost, tuple)]:
        raise InputError(
            f"a holding table does not combine with the policy cyclic; give {listing(tabled)} a "
            "holding_cost rate, or use another policy"
        )
