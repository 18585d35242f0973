"""Where a table keeps each client's demand: in one column, a column per day, or a row per day."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from irp_pyomo.errors import located, note
from irp_pyomo.tables.columns import (
    find_columns,
    guess_columns,
    id_fault,
    named_by_user,
    record_columns,
    report_columns,
    units_of,
)
from irp_pyomo.tables.days import Day, is_a_day, looks_like_a_date, parse_days
from irp_pyomo.tables.table import Row, Table, as_id, matching
from irp_pyomo.tables.timeline import NOT_DAYS, day_offsets, days_down
from irp_pyomo.tables.units import STOCKS, StatedUnit, names_other_step, stated_units, unit_fault
from irp_pyomo.tables.vocabulary import folded, names_field

CLIENT_FIELDS = ("holding_cost", *STOCKS)
_UNIT_TITLES = ("unit", "units", "uom", "unitofmeasure")

Cell = tuple[Row, int]


@dataclass(frozen=True)
class DemandCells:
    """
    Attributes:
        cells: by client and day. With constant demand the only day is 0.
        days: how many days the table spans, or `None` for constant demand.
        first: the label of day 0.
        units: what the table says of the unit of its amounts.
        client_columns: where it holds other fields of the clients, such as their opening stock.
    """

    table: Table
    cells: dict[str, dict[int, Cell]]
    days: int | None
    first: Day = 0
    units: list[StatedUnit] = field(default_factory=list)
    client_columns: dict[str, int] = field(default_factory=dict)

    def matched_to(self, ids: Iterable[str]) -> "DemandCells":
        known = set(ids)
        cells = {matching(name, known): days for name, days in self.cells.items()}
        return replace(self, cells=cells) if len(cells) == len(self.cells) else self

    def label(self, day: int) -> str:
        if isinstance(self.first, date):
            return str(self.first + timedelta(day))
        return f"day {self.first + day}"


def locate_demand(table: Table, lacking: Iterable[str] = ()) -> DemandCells:
    """`lacking` holds the fields of clients that no other table has given."""
    header, body = table.split_header()
    found = find_columns(table, ("id", "day", "demand"))
    if "day" in found and not any(map(is_a_day, header.cells)):
        found |= guess_columns(table, found, ["demand"])
    if "day" in found and "id" not in found and "demand" not in found:
        return _column_per_client(table, body, found["day"])
    named = find_columns(table, (f for f in CLIENT_FIELDS if named_by_user(table, f) is not None))
    if _ids_repeat(body, found):
        guessed = guess_columns(table, found | named, ["demand", "day"])
        if {"demand", "day"} <= {*found, *guessed}:
            found |= guessed
    if "id" not in found:
        taken = (found | named).values()
        spare = [column for column in range(len(header.cells)) if column not in taken]
        if not spare or any(character.isdigit() for character in as_id(header.cells[spare[0]])):
            raise table.fault(header, "no column names the client; add one headed id")
        found["id"] = spare[0]
    cells: DemandCells | None
    if "day" in found and "demand" in found:
        report_columns(table, found | named)
        cells = _row_per_day(table, body, found)
    else:
        found.pop("day", None)
        named |= find_columns(table, lacking)
        cells = row_per_client(table, body, found | named)
    if cells is None:
        raise table.fault(
            header,
            "no column holds demand; use one headed demand, one for each day or date, "
            "or the three columns client, day and quantity, or pass --column demand=HEADER",
        )
    units = cells.units + units_of(table, named, named) + _units_by_row(table, body)
    return replace(cells, units=units, client_columns=named)


def _ids_repeat(body: list[Row], found: dict[str, int]) -> bool:
    """Then a client has a row for each day, and some column must say which."""
    ids = [row.cells[found.get("id", 0)] for row in body]
    return len(set(ids)) < len(ids)


def _units_by_row(table: Table, body: list[Row]) -> list[StatedUnit]:
    columns = [c for c, title in enumerate(table.header.cells) if folded(title) in _UNIT_TITLES]
    texts = dict.fromkeys(as_id(row.cells[column]) for column in columns for row in body)
    return stated_units(table.source, (("demand", text) for text in texts))


def row_per_client(
    table: Table,
    body: list[Row],
    found: dict[str, int],
    needs_demand: bool = True,
    keeps_details: bool = False,
) -> DemandCells | None:
    """Demand in one column or in a column per day; `None` if the header shows neither."""
    header = table.header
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
    if needs_demand and not dated and "demand" not in found:
        found = found | guess_columns(table, found, ["demand"])
        steps = [title for title in map(as_id, unread) if re.search(r"\d", title)]
        if "demand" not in found and (odd_steps := list(filter(names_other_step, steps))):
            raise table.fault(header, f"{odd_steps[0]!r} is not a day; {NOT_DAYS}")
    report_columns(table, found, dated, keeps_details)
    first: Day = 0
    if "demand" in found:
        columns, span = {0: found["demand"]}, None
    elif dated:
        offsets, span, first = day_offsets(table, list(dated.values()))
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
            raise id_fault(table, row, f"{name!r} has a row already; keep one")
        cells[name] = {day: (row, column) for day, column in columns.items()}
    units = units_of(table, found, ["demand"]) + _units_below(table, dated)
    return DemandCells(table, cells, span, first, units)


def _units_below(table: Table, columns: Iterable[int]) -> list[StatedUnit]:
    """Where the headers are days or clients, only a row of units can state one."""
    titles = [f"demand ({unit})" for unit in dict.fromkeys(map(table.unit_below, columns)) if unit]
    for title in titles:
        if fault := unit_fault("demand", title):
            raise table.fault(table.header, fault)
    return stated_units(table.source, (("demand", title) for title in titles))


def _row_per_day(table: Table, body: list[Row], found: dict[str, int]) -> DemandCells:
    body, offsets, span, first = days_down(table, body, found["day"], in_order=False)
    cells: dict[str, dict[int, Cell]] = defaultdict(dict)
    for row, day in zip(body, offsets, strict=True):
        name = _name(table, row, found["id"])
        if day in cells[name]:
            earlier = cells[name][day][0].label
            raise id_fault(table, row, f"{name!r} has this day in {earlier} already; add them up")
        cells[name][day] = (row, found["demand"])
    return DemandCells(table, dict(cells), span, first, units_of(table, found, ["demand"]))


def _column_per_client(table: Table, body: list[Row], day_column: int) -> DemandCells:
    header = table.header
    record_columns(table, {"day": day_column})
    body, offsets, span, first = days_down(table, body, day_column, in_order=True)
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
    others = [column for column in range(len(header.cells)) if column != day_column]
    return DemandCells(table, cells, span, first, _units_below(table, others))


def _name(table: Table, row: Row, column: int) -> str:
    if not (name := as_id(row.cells[column])):
        raise id_fault(table, row, "the id is blank; fill it in or remove the row")
    return name
