"""Times and durations in cells: numbers, text such as 8:30, and a spreadsheet's own times."""

import re
from datetime import datetime, time, timedelta

from irp_pyomo.tables.cells import is_blank
from irp_pyomo.tables.numbers import is_number
from irp_pyomo.tables.table import Row, Table

_CLOCK = re.compile(
    r"(\d{1,4})(?:[:h]([0-5]\d)(?::([0-5]\d)(?:\.0+)?)?)?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE
)
TIME_ZONE = r"Z|UTC|[+-]\d\d:?(?:\d\d)?"
# A spreadsheet counts times from here, so it saves 26:00 as 2:00 on the first day of 1900.
_SPREADSHEET_ZERO = datetime(1899, 12, 31)


def clock_hours(cell: object) -> float | None:
    """The hours that a cell shows as a time. A bare number is none: it has no unit."""
    if isinstance(cell, datetime):
        if cell.year > _SPREADSHEET_ZERO.year + 1:
            return None
        cell = cell.time() if cell < _SPREADSHEET_ZERO else cell - _SPREADSHEET_ZERO
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        return round(cell.total_seconds()) / 3600
    clock = _CLOCK.fullmatch(cell) if isinstance(cell, str) else None
    if clock is None or not (clock[2] or clock[4]):
        return None
    hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
    if half_of_day := clock[4]:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if half_of_day.lower() == "p" else 0)
    return (3600 * hours + 60 * minutes + seconds) / 3600


def time_in(table: Table, row: Row, cell: object, what: str) -> float | None:
    """`cell` is one of the row's, or a part of one."""
    if is_blank(cell):
        return None
    if (hours := clock_hours(cell)) is not None:
        return hours
    if isinstance(cell, str | datetime) and not is_number(cell):
        raise table.fault(row, f"{what} must be a number or a time such as 8:30, not '{cell}'")
    return table.as_number(row, cell, what)
