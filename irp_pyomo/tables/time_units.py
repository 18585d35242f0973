"""The unit of each column of times. Where they differ, and each is stated, all become hours."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from irp_pyomo.errors import InputError, listing, note
from irp_pyomo.tables.table import Table
from irp_pyomo.tables.times import clock_hours
from irp_pyomo.tables.units import TIMES
from irp_pyomo.tables.vocabulary import words_in

_IN_AN_HOUR = {"h": 1, "min": 60, "s": 3600}
_NAMES = {"min": "minute", "s": "second"}
# As a bare number of hours, more than this was surely meant as minutes.
_MOST_HOURS = {"max_duration": 24, "service_time": 3}


class TimeColumn(NamedTuple):
    """`unit` is `"h"`, `"min"` or `"s"`, or `None` if nothing states it."""

    unit: str | None
    title: str
    source: str

    @property
    def in_an_hour(self) -> int:
        return _IN_AN_HOUR[self.unit or "h"]


def time_column(table: Table, title: str, cells: Iterable[object]) -> TimeColumn:
    """A column is in the unit that its header names; and in hours, if it has a time like 8:30."""
    words = words_in(re.sub(r"(?i)['\u2019]s\b", "", re.sub(r"(?i)h+:mm(:ss)?", "h", title)))
    if len(words) > 1 and words[0] == "min" and words[1] != "per":
        words = words[1:]  # It stands for "minimum".
    unit = next((TIMES[word] for word in reversed(words) if word in TIMES), None)
    for cell in cells:
        if clock_hours(cell) is not None or (isinstance(cell, str) and ":" in cell):
            if unit not in (None, "h"):
                raise InputError(
                    f"{table.source}: {title!r} and its cell '{cell}', which is in hours, have "
                    "different units of time; correct the header, or the cell"
                )
            return TimeColumn("h", title, table.source)
    return TimeColumn(unit, title, table.source)


def need_hours(columns: Sequence[TimeColumn], given: Mapping[str, Any]) -> bool:
    """Whether the columns are to be converted to hours. `given` holds the user's other options."""
    units = {column.unit for column in columns if column.unit}
    if len(units) < 2:
        if small := units - {"h"}:
            _note_small_unit(small.pop(), given)
        return False
    if unstated := next((column for column in columns if not column.unit), None):
        stated = listing({c.unit: c.title for c in columns if c.unit}.values())
        raise InputError(
            f"{unstated.source}: {stated} have different units of time, and {unstated.title!r} "
            "states none; add (min) or (h) to its header, or write times like 0:20"
        )
    for option, most in _MOST_HOURS.items():
        if isinstance(value := given.get(option), int | float) and value > most:
            raise InputError(
                f"the tables' times are read as hours, so {_flag(option)} {value:g} would be too; "
                f"write it as hours and minutes, such as {value // 60:.0f}:{value % 60:02.0f}"
            )
    converted = dict.fromkeys(column.title for column in columns if column.unit != "h")
    note(
        f"{listing(converted)} is converted to hours, so every time is in hours, and the speed "
        "is distance per hour"
    )
    return True


def _note_small_unit(unit: str, given: Mapping[str, Any]) -> None:
    name, in_an_hour = _NAMES[unit], _IN_AN_HOUR[unit]
    if isinstance(speed := given.get("speed"), int | float):
        note(
            f"times are in {name}s, so --speed {speed:g} is distance per {name}; for {speed:g} an "
            f"hour, pass {speed / in_an_hour:.4g}"
        )
    for option in _MOST_HOURS:
        if (hours := clock_hours(given.get(option))) is not None:
            note(
                f"times are in {name}s, so {_flag(option)} {given[option]} counts as {hours:.3g} "
                f"{name}s; for that many hours, pass {hours * in_an_hour:g}"
            )


def note_long_stops(columns: Sequence[TimeColumn], clients: Iterable[Mapping[str, Any]]) -> None:
    """Beside times like 8:30, a service time of 15 without a unit is 15 hours."""
    if {column.unit for column in columns} != {"h", None}:
        return
    for client in clients:
        stop = client.get("service_time")
        if isinstance(stop, float) and stop > _MOST_HOURS["service_time"]:
            note(
                f"times are in hours, so a stop at {client.get('id')!r} takes {stop:g} hours; "
                "if those are minutes, add (min) to the header"
            )
            return


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"
