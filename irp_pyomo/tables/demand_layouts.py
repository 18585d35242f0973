"""Where a table keeps each client's demand: in one column, a column per day, or a row per day."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from irp_pyomo.errors import located, note
from irp_pyomo.tables.columns import find_columns, is_total, names_field, report_columns
from irp_pyomo.tables.days import Day, day_number, looks_like_a_date, parse_days
from irp_pyomo.tables.table import Row, Table, as_id, matching

Cell = tuple[Row, int]


@dataclass(frozen=True)
class DemandCells:
    """
    Attributes:
        cells: by client and day. With constant demand the only day is 0.
        days: how many days the table spans, or `None` for constant demand.
        first: the label of day 0.
    """

    table: Table
    cells: dict[str, dict[int, Cell]]
    days: int | None
    first: Day = 0

    def matched_to(self, ids: Iterable[str]) -> "DemandCells":
        known = set(ids)
        cells = {matching(name, known): days for name, days in self.cells.items()}
        return replace(self, cells=cells) if len(cells) == len(self.cells) else self

    def label(self, day: int) -> str:
        if isinstance(self.first, date):
            return str(self.first + timedelta(day))
        return f"day {self.first + day}"


def locate_demand(table: Table) -> DemandCells:
    header, body = table.split_header()
    found = find_columns(table, header, ("id", "day", "demand"))
    if "day" in found and "id" not in found and "demand" not in found:
        return _column_per_client(table, header, body, found["day"])
    if "id" not in found:
        spare = [column for column in range(len(header.cells)) if column not in found.values()]
        if not spare or any(character.isdigit() for character in as_id(header.cells[spare[0]])):
            raise table.fault(header, "no column names the client; add one headed id")
        found["id"] = spare[0]
    if "day" in found and "demand" in found:
        report_columns(table, header, found)
        return _row_per_day(table, body, found)
    found.pop("day", None)
    cells = row_per_client(table, header, body, found)
    if cells is None:
        raise table.fault(
            header,
            "no column holds demand; use one headed demand, one for each day or date, "
            "or the three columns client, day and quantity",
        )
    return cells


def row_per_client(
    table: Table, header: Row, body: list[Row], found: dict[str, int]
) -> DemandCells | None:
    """Demand in one column or in a column per day; `None` if the header shows neither."""
    others = [column for column in range(len(header.cells)) if column not in found.values()]
    with located(f"{table.source}, {header.label}"):
        labels = parse_days([header.cells[column] for column in others])
    dated = {column: day for column, day in zip(others, labels, strict=True) if day is not None}
    if dated and "demand" in found:
        title = header.cells[found["demand"]]
        raise table.fault(header, f"there are columns for days and also {title!r}; keep one kind")
    unread = [header.cells[column] for column in others if column not in dated]
    if "demand" not in found and (odd := list(filter(looks_like_a_date, unread))):
        raise table.fault(header, f"{odd[0]!r} is not a whole date; write it as YYYY-MM-DD")
    report_columns(table, header, found, also_read=dated)
    first: Day = 0
    if "demand" in found:
        columns, span = {0: found["demand"]}, None
    elif dated:
        offsets, span, first = _offsets(table, list(dated.values()))
        columns = dict(zip(offsets, dated, strict=True))
        between = [c for c in others if c not in dated and min(dated) < c < max(dated)]
        if between and len(columns) < span:
            title = header.cells[between[0]]
            raise table.fault(header, f"{title!r} stands among the days, but is none; correct it")
        if len(columns) < len(dated):
            twice = next(c for c in dated if c not in columns.values())
            raise table.fault(header, f"two columns are for {header.cells[twice]!r}; keep one")
    else:
        return None
    cells: dict[str, dict[int, Cell]] = {}
    for row in body:
        if (name := _name(table, row, found["id"])) in cells:
            raise table.fault(row, f"{name!r} has a row already; keep one")
        cells[name] = {day: (row, column) for day, column in columns.items()}
    return DemandCells(table, cells, span, first)


def _row_per_day(table: Table, body: list[Row], found: dict[str, int]) -> DemandCells:
    body, offsets, span, first = _days_down(table, body, found["day"], in_order=False)
    cells: dict[str, dict[int, Cell]] = defaultdict(dict)
    for row, day in zip(body, offsets, strict=True):
        name = _name(table, row, found["id"])
        if day in cells[name]:
            earlier = cells[name][day][0].label
            raise table.fault(row, f"{name!r} has this day in {earlier} already; add them up")
        cells[name][day] = (row, found["demand"])
    return DemandCells(table, dict(cells), span, first)


def _column_per_client(table: Table, header: Row, body: list[Row], day_column: int) -> DemandCells:
    body, offsets, span, first = _days_down(table, body, day_column, in_order=True)
    rows: dict[int, Row] = {}
    for row, day in zip(body, offsets, strict=True):
        if rows.setdefault(day, row) is not row:
            raise table.fault(row, f"this day is in {rows[day].label} already; keep one")
    cells: dict[str, dict[int, Cell]] = {}
    for column, title in enumerate(header.cells):
        if column != day_column and names_field(title, "day"):
            note(f"{table.source}: days come from {header.cells[day_column]!r}, not from {title!r}")
        elif column != day_column and title is not None:
            if as_id(title) in cells:
                raise table.fault(header, f"two columns are for {title!r}; keep one")
            cells[as_id(title)] = {day: (row, column) for day, row in rows.items()}
    return DemandCells(table, cells, span, first)


def _days_down(
    table: Table, body: list[Row], column: int, in_order: bool
) -> tuple[list[Row], list[int], int, Day]:
    """The rows that belong to a day, and the result of `_offsets` for them."""
    with located(table.source):
        labels = parse_days([row.cells[column] for row in body], in_order)
    rows, days = [], []
    for row, day in zip(body, labels, strict=True):
        if day is not None:
            rows.append(row)
            days.append(day)
        elif any(is_total(as_id(cell)) for cell in row.cells):
            note(f"{table.source}, {row.label}: a row of totals is left out")
        else:
            label = as_id(row.cells[column])
            raise table.fault(row, f"{label!r} is not a day; write a number or YYYY-MM-DD")
    if not days:
        raise table.fault(table.rows[-1], "there is no demand below the header")
    return rows, *_offsets(table, days)


def _offsets(table: Table, days: Sequence[Day]) -> tuple[list[int], int, Day]:
    """Each day counted from the earliest, how many days that spans, and the earliest."""
    first = min(days, key=day_number)
    if not isinstance(first, date) and first != 0:
        note(f"{table.source}: the first day is numbered {first}; results call it day 0")
    offsets = [day_number(day) - day_number(first) for day in days]
    return offsets, max(offsets) + 1, first


def _name(table: Table, row: Row, column: int) -> str:
    if not (name := as_id(row.cells[column])):
        raise table.fault(row, "the id is blank; fill it in or remove the row")
    return name
