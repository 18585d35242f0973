"""Options that no fault asks for, but that the data make evident or worth a thought."""

from collections.abc import Collection

from irp_pyomo.io.inspection.draft import Draft, Standing
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.rules import TANK_RULES, TOUR_RULES, among, forbids_legs

GUESSED, MISSING, OFFERED = Standing.GUESSED, Standing.MISSING, Standing.OFFERED

_KM_AN_HOUR = 40
# No day's window or shift ends later than this if it is in hours.
_LATEST_HOUR = 48
_LONG_HORIZON = 31


def choose_routing_and_policy(
    instance: Instance | None, roles: Collection[str], settled: Collection[str], draft: Draft
) -> None:
    """`settled` holds the keys that the input states itself."""
    rules = [*roles, *(instance.limits if instance else ())]
    has_tanks = bool(among(rules, (*TANK_RULES, "shortage_cost"))) or "history" in roles
    needs_tours = among(rules, TOUR_RULES) or (instance is not None and forbids_legs(instance))
    if "routing" not in settled:
        if needs_tours or has_tanks:
            draft.add("routing", "tour", GUESSED, "vehicles leave the depot and return to it")
        else:
            reason = "For vehicles that return to the depot; otherwise routes are trees"
            draft.add("routing", "tour", OFFERED, reason)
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


def ask_for_speed(instance: Instance, draft: Draft) -> None:
    """The default, 1, would make a kilometre take an hour."""
    ends = [depot.window[1] for depot in instance.all_depots if depot.window]
    ends += [client.window[1] for client in instance.clients if client.window]
    ends += [kind.max_duration for kind in instance.fleet if kind.max_duration]
    if not ends or instance.speed is not None or instance.durations is not None:
        return
    if max(ends) > _LATEST_HOUR:
        example, unit = round(_KM_AN_HOUR / 60, 2), "minute"
    else:
        example, unit = _KM_AN_HOUR, "hour"
    reason = (
        f"There are windows or shifts, so give the distance driven per {unit}, or else it is 1; "
        f"the example is {_KM_AN_HOUR} km/h"
    )
    draft.add("speed", example, MISSING, reason)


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
        if instance.start_date is not None:
            offers["closed"] = ["sat", "sun"], "Days on which no vehicle leaves"
    for key, (value, reason) in offers.items():
        if key not in draft:
            draft.add(key, value, OFFERED, reason)
