"""A table of deliveries: a row for each, or laid out like a table of demand."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

from irp_pyomo.errors import listing, located, note
from irp_pyomo.tables.columns import find_columns, guess_columns
from irp_pyomo.tables.days import Day, parse_days, weekday_of
from irp_pyomo.tables.demand_layouts import locate_demand
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.table import Row, Table, as_id, is_lone_text, matching
from irp_pyomo.tables.vocabulary import folded, is_total, words_in

# A column holds a field if its header has one of these words.
_WORDS = {
    "stop": {"stop", "sequence", "seq", "position"},
    "route": {"route", "tour", "trip", "run"},
    "vehicle": {"vehicle", "truck", "lorry", "tanker", "van", "plate", "registration"},
    "quantity": {"quantity", "qty", "amount", "delivered", "volume", "litres", "liters", "units"},
}


class Delivery(NamedTuple):
    """`route` and `vehicle` are as the table names them, and blank if it does not."""

    day: Day
    client: str
    quantity: float
    route: str = ""
    vehicle: str = ""


def read_deliveries(
    table: Table, clients: Collection[str], start_date: date | None
) -> list[Delivery]:
    """In the order of their stops."""
    header, body = table.split_header()
    found = _columns(table, body, clients, start_date)
    if not {"day", "client"} <= found.keys():
        return _laid_out_like_demand(table, clients)
    if "quantity" not in found:
        raise table.fault(header, "no column says what is delivered; head one quantity")
    read = ", ".join(f"{header.cells[column]!r} as {field}" for field, column in found.items())
    if any(folded(header.cells[column]) not in (field, "date") for field, column in found.items()):
        note(f"{table.source}: read {read}")
    rows = [row for row in body if not _is_no_delivery(row, found)]
    if len(rows) < len(body):
        note(f"{table.source}: rows of totals and titles are left out")
    if "stop" in found:
        rows.sort(key=lambda row: table.number(row, found["stop"], "the stop's number") or 0)
    deliveries = []
    for row, day in zip(rows, _days(table, rows, found["day"], start_date), strict=True):
        if (quantity := table.number(row, found["quantity"], "the quantity")) is None:
            raise table.fault(row, "the quantity is blank; fill it in or remove the row")
        route, vehicle = (
            as_id(row.cells[found[f]]) if f in found else "" for f in ("route", "vehicle")
        )
        client = _known(row.cells[found["client"]], clients)
        deliveries.append(Delivery(day, client, quantity, route, vehicle.removeprefix("'")))
    return deliveries


def _columns(
    table: Table, body: list[Row], clients: Collection[str], start_date: date | None
) -> dict[str, int]:
    titles = [as_id(cell) for cell in table.header.cells]
    found = find_columns(table, ["day"])
    found |= guess_columns(table, found, ["day"])
    names = [folded(title) for title in titles]
    if start_date is None and {"day", "date"} <= set(names):
        found["day"] = names.index("day")
    named = find_columns(table, ["id"]).get("id")
    for field, words in _WORDS.items():
        free = [c for c in range(len(titles)) if c not in found.values() and c != named]
        alike = [c for c in free if names[c] == field] or [
            c for c in free if words.intersection(words_in(titles[c]))
        ]
        if field == "stop":  # A column "Stop" may as well name the client.
            alike = [c for c in alike if all(as_id(row.cells[c]).isdigit() for row in body[:1])]
        if len(alike) > 1:
            alike_titles = listing(titles[column] for column in alike)
            raise table.fault(table.header, f"{alike_titles} could each be the {field}; rename one")
        if alike:
            (found[field],) = alike
    free = [column for column in range(len(titles)) if column not in found.values()]
    matches = {c: sum(_known(row.cells[c], clients) in clients for row in body) for c in free}
    if named is not None and (matches[named] or not any(matches.values())):
        found["client"] = named
    elif "quantity" in found and any(matches.values()):
        found["client"] = max(matches, key=matches.__getitem__)
    if "client" in found and "quantity" not in found:
        amounts = find_columns(table, ["demand"]) or guess_columns(table, found, ["demand"])
        if amounts:
            found["quantity"] = amounts["demand"]
    return found


def _known(cell: object, clients: Collection[str]) -> str:
    """A CSV of results has an apostrophe before an id that looks like a formula."""
    name = matching(as_id(cell), clients)
    return name if name in clients or name.removeprefix("'") not in clients else name[1:]


def _is_no_delivery(row: Row, found: dict[str, int]) -> bool:
    day, client = (as_id(row.cells[found[field]]) for field in ("day", "client"))
    return is_lone_text(row) or is_total(day) or (not day and (not client or is_total(client)))


def _days(table: Table, rows: list[Row], column: int, start_date: date | None) -> list[Day]:
    labels = [row.cells[column] for row in rows]
    weekdays = [weekday_of(label) for label in labels]
    if rows and None not in weekdays:
        first = 0 if start_date is None else start_date.weekday()
        if start_date is None:
            note(f"{table.source}: days are named by weekday, and day 0 is Monday")
        return [((weekday or 0) - first) % 7 for weekday in weekdays]
    with located(table.source):
        days = parse_days(labels, in_order=False)
    for row, day in zip(rows, days, strict=True):
        if day is None:
            label = as_id(row.cells[column])
            raise table.fault(row, f"{label!r} is not a day; write a number or YYYY-MM-DD")
    return [day for day in days if day is not None]


def _laid_out_like_demand(table: Table, clients: Collection[str]) -> list[Delivery]:
    """A blank or 0 is no visit."""
    grid = locate_demand(table, TableOptions(repeated_demand="sum"))
    if grid.days is None:
        raise table.fault(table.header, "no column says when each delivery is made; head one day")
    first = grid.first
    return [
        Delivery(first + timedelta(day) if isinstance(first, date) else first + day, client, amount)
        for name, cells in grid.cells.items()
        for day, on_day in cells.items()
        for row, column in on_day
        if not is_total(client := _known(name, clients)) or client in clients
        if (amount := table.number(row, column, f"the delivery to {name!r}"))
    ]
