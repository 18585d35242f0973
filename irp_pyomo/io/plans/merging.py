"""Options that are passed in win over those of a plan file."""

from collections.abc import Mapping
from typing import Any

from irp_pyomo.errors import note
from irp_pyomo.io.plans.keys import READING, RIVALS, as_written
from irp_pyomo.io.plans.loading import PlanFile
from irp_pyomo.tables.cells import as_id
from irp_pyomo.tables.table import Table


def reading_options(plan: PlanFile, given: Mapping[str, Any]) -> dict[str, Any]:
    """`None` among those `given` leaves the plan's value."""
    planned = {key: value for key, value in plan.options.items() if key in READING}
    stated = {key: value for key, value in given.items() if value is not None}
    for pair in RIVALS:
        for winner, loser in (pair, pair[::-1]):
            if winner in stated and planned.pop(loser, None) is not None and loser not in stated:
                note(f"{plan.path}: --{as_written(winner)} takes the place of {as_written(loser)}")
    return planned | stated


def columns_still_read(plan: PlanFile, options: Mapping[str, Any]) -> dict[str, str]:
    """Where a speed has taken the place of the plan's durations, their columns go with them."""
    gone: tuple[str, ...] = ()
    if "durations" in plan.options and "durations" not in options:
        gone = ("duration",) if "distances" in options else ("duration", "from", "to")
    return {key: title for key, title in plan.options.get("column", {}).items() if key not in gone}


def merged_columns(
    planned: Mapping[str, str], given: Mapping[str, str], tables: Mapping[str, Table]
) -> dict[str, str]:
    """Field by field. A key without a table's name holds for the tables that have its header."""

    def reach(key: str, header: str) -> set[tuple[str, str]]:
        role, _, field = key.rpartition(".")
        holders = [name for name, table in tables.items() if not header or _has(table, header)]
        return {(name, field) for name in ([role] if role else holders)}

    taken = {place for key, header in given.items() for place in reach(key, header)}
    replaced = [key for key in planned if (places := reach(key, planned[key])) and places <= taken]
    return {key: header for key, header in planned.items() if key not in replaced} | dict(given)


def _has(table: Table, header: str) -> bool:
    return header.casefold() in (as_id(cell).casefold() for cell in table.header.cells)
