"""A start and a forecast are no part of the instance, so the options that read it miss them."""

from pathlib import Path

from irp_pyomo.cli.instance_options import InstanceOptions
from irp_pyomo.errors import note

# What a user might call a column of deliveries or of a forecast.
_FIELDS = ("id", "client", "day", "date", "demand", "quantity", "route", "vehicle", "stop", "time")


def note_options_that_miss(role: str, file: Path | None, path: Path, data: InstanceOptions) -> None:
    """Name those that could be meant for this `file`. `path` is the instance, or its plan file."""
    if file is None or (role == "start" and file.suffix.lower() in (".json", ".txt")):
        return
    from irp_pyomo.io.plans.loading import is_plan, peek_at_plan

    planned = peek_at_plan(path, data.encoding).options if is_plan(path) else {}
    for key in planned.get("column", {}) | data.keywords()["column"]:
        if key.removeprefix(f"{role}.") in _FIELDS:
            note(f"--column {key} does not apply to the {role} {file}; there, rename the header")
    steps = f"does not apply to the {role} {file}; its own steps are not summed"
    if data.steps_per_day or planned.get("steps_per_day"):
        note(f"--steps-per-day {steps}")
    if (data.period or planned.get("period")) == "week":
        note(f"--period week {steps}")
