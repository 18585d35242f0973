"""The day of each row in a table of deliveries."""

from collections.abc import Sequence
from datetime import date

from irp_pyomo.errors import InputError, located, note
from irp_pyomo.tables.cells import as_id
from irp_pyomo.tables.days import DAYS_IN_A_WEEK, Day, day_number, parse_days, weekday_of
from irp_pyomo.tables.delivery_columns import Expected
from irp_pyomo.tables.step_labels import date_and_time
from irp_pyomo.tables.table import Row, Table

# Each can be read in one way only, and so settles the dates that are read with it.
_SETTLING_DATES = {"day first": "31/01/2000", "month first": "01/31/2000"}


def delivery_days(table: Table, rows: list[Row], column: int, expected: Expected) -> list[Day]:
    labels = [date_and_time(row.cells[column])[0] for row in rows]
    weekdays = [weekday_of(label) for label in labels]
    if rows and None not in weekdays:
        first = 0 if expected.start_date is None else expected.start_date.weekday()
        if expected.start_date is None:
            note(f"{table.source}: days are named by weekday, and day 0 is Monday")
        return [((weekday or 0) - first) % DAYS_IN_A_WEEK for weekday in weekdays]
    with located(table.source):
        try:
            days = parse_days(labels, in_order=False)
        except InputError:
            if (settled := _settled_by_the_plan(table, labels, expected)) is None:
                raise
            days = settled
    for row, day in zip(rows, days, strict=True):
        if day is None:
            label = as_id(row.cells[column])
            raise table.fault(row, f"{label!r} is not a day; write a number or YYYY-MM-DD")
    return [day for day in days if day is not None]


def _settled_by_the_plan(
    table: Table, labels: Sequence[object], expected: Expected
) -> list[Day | None] | None:
    """Of two ways to read 01/03/2027, the one that is no longer than the plan, or else in it."""
    readings = {
        way: parse_days([*labels, settling], in_order=False)[:-1]
        for way, settling in _SETTLING_DATES.items()
    }

    def fit(way: str) -> tuple[bool, int]:
        days = {day_number(day) for day in readings[way] if day is not None}
        zero = (expected.start_date or date.max).toordinal()
        inside = sum(0 <= day - zero < expected.days for day in days)
        return max(days, default=0) - min(days, default=0) < expected.days, inside

    worse, better = sorted(readings, key=fit)
    if fit(worse) == fit(better):
        return None
    note(f"{table.source}: dates such as {labels[0]!r} are read {better}, which fits the plan")
    return readings[better]
