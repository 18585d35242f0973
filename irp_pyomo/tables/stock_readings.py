"""The latest reading for each site in a table of stock levels."""

import re
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from irp_pyomo.errors import listing, located, note
from irp_pyomo.tables.cells import as_id, is_blank, matching
from irp_pyomo.tables.columns import blank_id_fault, id_fault
from irp_pyomo.tables.numbers import is_number
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.step_labels import read_labels
from irp_pyomo.tables.stock_columns import stock_columns
from irp_pyomo.tables.table import Row, Table
from irp_pyomo.tables.times import TIME_ZONE, clock_hours
from irp_pyomo.tables.units import StatedUnit, is_per_cent, stated_units

# Fractions of a second, and the time zone.
_AFTER_THE_SECONDS = re.compile(rf"([.,]\d+)?\s?({TIME_ZONE})?$", re.IGNORECASE)


class Reading(NamedTuple):
    row: Row
    level: float
    is_per_cent: bool
    day: date | None
    hour: float


class Readings(NamedTuple):
    """`others` are the ids that no site has, and `today` the date of the latest reading."""

    table: Table
    latest: dict[str, Reading]
    others: list[str]
    units: list[StatedUnit]
    today: date | None


def read_stock(table: Table, ids: Collection[str], today: date | None) -> Readings:
    """Readings after `today`, if the user has said when that is, are left out."""
    _, body = table.split_header()
    known = set(ids)
    found = stock_columns(table, body, known)
    title, rows, others = table.title_with_unit(found["level"]), [], dict[str, None]()
    for row in body:
        name = matching(as_id(row.cells[found["id"]]), known)
        if is_blank(row.cells[found["level"]]):
            continue
        if not name:
            raise blank_id_fault(table, row)
        if name in known:
            rows.append((name, row))
        else:
            others[name] = None
    moments = _moments(table, [row for _, row in rows], found)
    by_site: dict[str, list[Reading]] = {}
    units, later = {title: None}, []
    for (name, row), (day, hour) in zip(rows, moments, strict=True):
        if today and day and day > today:
            later.append(name)
            continue
        unit = as_id(row.cells[found["unit"]]) if "unit" in found else ""
        units[unit] = None
        level, has_sign = _level(table, row, found["level"], name)
        is_share = has_sign or is_per_cent(f"{title} {unit}")
        by_site.setdefault(name, []).append(Reading(row, level, is_share, day, hour))
    if later:
        names = listing(dict.fromkeys(later))
        note(f"{table.source}: today is {today}, so later readings of {names} are left out")
    latest = {name: _latest(table, name, own) for name, own in by_site.items()}
    stated = stated_units(table.source, (("initial_stock", text) for text in units))
    last_day = max((reading.day for reading in latest.values() if reading.day), default=None)
    return Readings(table, latest, list(others), stated, last_day)


def _level(table: Table, row: Row, column: int, name: str) -> tuple[float, bool]:
    """The number, and whether it has a percent sign."""
    cell = row.cells[column]
    has_sign = isinstance(cell, str) and "%" in cell
    if has_sign:
        cell = str(cell).replace("%", "").replace(",", ".").strip()
        cell = float(cell) if re.fullmatch(r"[0-9]+\.[0-9]+", cell) else cell
    level = table.as_number(row, cell, f"the level of {name!r}")
    if level is None:
        raise table.fault(row, f"the level of {name!r} is blank; fill it in")
    return level, has_sign


def _moments(
    table: Table, rows: list[Row], found: dict[str, int]
) -> list[tuple[date | None, float]]:
    """The date and the hour of each row, as far as the table gives them."""
    hours = [clock_hours(row.cells[found["time"]]) if "time" in found else None for row in rows]
    if "day" not in found:
        return [(None, hour or 0) for hour in hours]
    with located(table.source):
        labels = read_labels([row.cells[found["day"]] for row in rows], TableOptions())
    moments: list[tuple[date | None, float]] = []
    for row, day, time, hour in zip(rows, labels.days, labels.times, hours, strict=True):
        if not isinstance(day, date):
            raise table.fault(
                row,
                f"{as_id(row.cells[found['day']])!r} is not a date; write it as YYYY-MM-DD, or "
                "pass --column stock.day= to leave the dates unread",
            )
        moments.append((day, _hour_in(time) if hour is None else hour))
    return moments


def _hour_in(time: str) -> float:
    if is_number(time):
        return 24 * float(time)  # A spreadsheet's fraction of a day.
    return clock_hours(_AFTER_THE_SECONDS.sub("", time, count=1)) or 0


def _latest(table: Table, name: str, readings: list[Reading]) -> Reading:
    last = max(readings, key=lambda reading: (reading.day or date.min, reading.hour))
    for other in readings:
        if (other.day, other.hour) == (last.day, last.hour) and other.level != last.level:
            raise id_fault(
                table,
                other.row,
                f"{name!r} has another level in {last.row.label}, and no date or time shows "
                "which is later; keep one",
            )
    return last
