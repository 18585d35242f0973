"""What a plan file must say about time: its unit, and the speed."""

import re

import numpy as np

from irp_pyomo.io.inspection.draft import Draft, Standing
from irp_pyomo.io.inspection.trial import Trial
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.time_overrides import LATEST_HOUR
from irp_pyomo.tables.time_units import MOST_HOURS

UNSTATED_TIMES = 'What the times without a unit are in: "hours", "minutes" or "seconds"'
_KM_AN_HOUR = 40
# In hours. Within a day's round, a longer leg is likelier to be in minutes.
_LONGEST_LEG = 6


def ask_about_times(trial: Trial, draft: Draft) -> bool:
    """Whether a line was added that changes how the times are read."""
    instance, notes = trial.instance, "\n".join(trial.notes)
    if instance is None or not _limits(instance):
        return False
    if "time_unit" not in draft and (line := _doubt_about_the_unit(instance, notes)):
        draft.add("time_unit", line[0], Standing.MISSING, line[1])
        return True
    shift = re.search(r"if those are hours, pass --max-duration (\S+)", notes)
    if shift and "max_duration" not in draft:
        reason = f"The longest route, if the fleet's is in hours and not {instance.time_unit}"
        draft.add("max_duration", shift[1], Standing.MISSING, reason)
        return True
    return False


def _doubt_about_the_unit(instance: Instance, notes: str) -> tuple[str, str] | None:
    if "pass --time-unit hhmm" in notes:
        return "hhmm", 'If a window such as 830 means 8:30; otherwise "minutes"'
    if "states no unit of time" in notes:
        if instance.time_unit == "hours" and _is_long_for_hours(instance):
            return "minutes", UNSTATED_TIMES
        if instance.time_unit != "hours" and min(_limits(instance)) <= MOST_HOURS["max_duration"]:
            return "hours", UNSTATED_TIMES
    return None


def _is_long_for_hours(instance: Instance) -> bool:
    legs = instance.leg_times if instance.durations is not None else np.zeros(1)
    return bool(
        max(_limits(instance)) > LATEST_HOUR
        or legs[np.isfinite(legs)].max() > _LONGEST_LEG
        or any(client.service_time > MOST_HOURS["service_time"] for client in instance.clients)
    )


def _limits(instance: Instance) -> list[float]:
    ends = [depot.window[1] for depot in instance.all_depots if depot.window]
    ends += [client.window[1] for client in instance.clients if client.window]
    return ends + [kind.max_duration for kind in instance.fleet if kind.max_duration]


def assumed_unit(instance: Instance) -> str | None:
    """`None` if no time matters."""
    if not (ends := _limits(instance)):
        return None
    return instance.time_unit or ("minutes" if max(ends) > LATEST_HOUR else "hours")


def offer_the_unit(instance: Instance, draft: Draft) -> None:
    if instance.time_unit is None and (unit := assumed_unit(instance)):
        reason = f"{UNSTATED_TIMES}; with it, drivers get times such as 08:30"
        draft.add("time_unit", unit, Standing.OFFERED, reason)


def ask_for_speed(instance: Instance, draft: Draft) -> None:
    """The default, 1, would make a kilometre take an hour."""
    unit = assumed_unit(instance)
    if unit is None or instance.speed is not None or instance.durations is not None:
        return
    example: float | str = f"{_KM_AN_HOUR}/h"
    per = "hour"
    if instance.time_unit is None and unit == "minutes":
        example, per = round(_KM_AN_HOUR / 60, 2), "minute"
    reason = (
        f"There are windows or shifts, so give the distance driven per {per}; "
        f"the example is {_KM_AN_HOUR} km/h"
    )
    draft.add("speed", example, Standing.MISSING, reason)
