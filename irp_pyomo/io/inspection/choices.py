"""Options that no fault asks for, but that the data make evident or worth a thought."""

from collections.abc import Collection
from datetime import date, timedelta

from irp_pyomo.io.inspection.draft import Draft, Standing
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.rules import TANK_RULES, among

GUESSED, OFFERED = Standing.GUESSED, Standing.OFFERED

_LONG_HORIZON = 31


def choose_routing_and_policy(
    instance: Instance | None, roles: Collection[str], settled: Collection[str], draft: Draft
) -> None:
    """`settled` holds the keys that the input states itself."""
    rules = [*roles, *(instance.limits if instance else ())]
    has_tanks = bool(among(rules, (*TANK_RULES, "shortage_cost"))) or "history" in roles
    if "routing" not in settled:
        reason = 'vehicles leave the depot and return to it; "tree" is for pipes and the like'
        draft.add("routing", "tour", GUESSED, reason)
    if "policy" in settled or "per_visit" in rules:
        return
    if among(rules, ("patterns", "visits", "interval")) and not has_tanks:
        draft.add("policy", "cyclic", GUESSED, "sites have patterns of visits, so the plan repeats")
    elif has_tanks or "fleet" in rules:
        limit = "tanks" if has_tanks else "a fleet"
        reason = f'with {limit}, any day and amount is best; "cyclic" gives a round that repeats'
        draft.add("policy", "nonperiodic", GUESSED, reason)
    else:
        reason = "Any day and amount; otherwise each site is served every 1, 2, 4, ... days"
        draft.add("policy", "nonperiodic", OFFERED, reason)


def offer_the_usual(instance: Instance | None, notes: Collection[str], draft: Draft) -> None:
    offers: dict[str, tuple[object, str]] = {
        "time_limit": (60, "Seconds to search for a better plan"),
        "cost_per_distance": (1, "What a unit of distance costs"),
    }
    if any("are read as one day each" in note for note in notes):
        offers["steps_per_day"] = 24, "If the steps of the demand are hours, and not days"
    if instance is not None:
        if instance.days > _LONG_HORIZON:
            offers["days"] = 7, f"Only the first days; otherwise all {instance.days} are planned"
        capacities = [instance.vehicle_capacity, *(kind.capacity for kind in instance.fleet)]
        if not any(capacities):
            offers["capacity"] = 1000, "What one vehicle carries; otherwise there is no limit"
        if draft.options().get("period") != "week":
            closed = "Days on which no vehicle leaves"
            if instance.start_date is None:
                offers["today"] = _next_monday(), "The date of day 0, for the drivers' sheets"
                closed += "; weekdays need today, unless the demand names them"
            offers["closed"] = ["sat", "sun"], closed
    for key, (value, reason) in offers.items():
        if key not in draft:
            draft.add(key, value, OFFERED, reason)


def _next_monday() -> date:
    today = date.today()
    return today + timedelta(-today.weekday() % 7)
