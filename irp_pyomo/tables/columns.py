"""Which column holds what."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from irp_pyomo.errors import InputError, listing, note, suggestion
from irp_pyomo.tables.table import Row, Table, as_id

# Where a table has several names for one field, the earliest here is read.
_NAMES = {
    "id": "id, site id, client id, customer id, location id, station id, store id, node id, site, "
    "client, customer, retailer, location, station, store, node, name, site name, client name, "
    "customer name, location index, index",
    "type": "type, kind, role, site type",
    "x": "x, x coord, x coordinate, easting",
    "y": "y, y coord, y coordinate, northing",
    "lat": "lat, latitude",
    "lon": "lon, longitude, lng, long",
    "demand": "demand, daily demand, demand per day, consumption, daily consumption, "
    "consumption per day, usage, quantity, qty, amount",
    "holding_cost": "holding cost, holding, holding rate, holding cost per day, storage cost, "
    "inventory cost",
    "initial_stock": "initial stock, opening stock, initial inventory, initial tank quantity",
    "min_stock": "min stock, minimum stock, safety stock, safety level",
    "max_stock": "max stock, maximum stock, tank capacity, storage capacity, capacity",
    "supply": "supply, daily supply, supply per day",
    "order_cost": "order cost, ordering cost, setup cost, fixed cost",
    "day": "date, day, period, weekday, day of week",
    "from": "from, origin, source, start",
    "to": "to, destination, target, end",
    "length": "length, distance, km, cost, weight",
}
_RANKS = {
    field: {name.replace(" ", ""): rank for rank, name in enumerate(names.split(", "))}
    for field, names in _NAMES.items()
}
_UNIT = re.compile(r"[(\[].*?[)\]]")
_OTHER_PERIOD = re.compile(
    r"week|month|quarter|year|annu|hour|\bp\.? ?a\b|(/|\bper) ?(wk?|mo|mth|yr?|a|hr?|min)\b",
    re.IGNORECASE,
)
_PER_CENT = re.compile(r"%|per ?cent", re.IGNORECASE)
_RATES = ("demand", "holding_cost", "supply")
_AMOUNTS = (*_RATES, "initial_stock", "min_stock", "max_stock")
_TOTALS = frozenset(
    ("total", "totals", "sum", "grandtotal", "subtotal", "summe", "gesamt", "totaal", "totale")
)


def folded(cell: object) -> str:
    """A name without its case, accents, spaces, punctuation or bracketed unit."""
    letters = unicodedata.normalize("NFKD", _UNIT.sub("", str(cell))).casefold()
    return "".join(letter for letter in letters if letter.isalnum())


def names_field(cell: object, field: str) -> bool:
    return folded(cell) in _RANKS[field]


def is_total(name: str) -> bool:
    return folded(name) in _TOTALS


def with_named_columns(columns: Mapping[str, str], *tables: Table | None) -> list[Table | None]:
    """The tables, told which header the user has named for which field."""
    if not isinstance(columns, Mapping):
        raise InputError('columns must map fields to headers, as in {"max_stock": "Tank"}')
    cells = [as_id(c) for t in tables if t and columns for row in t.rows[:20] for c in row.cells]
    for field, title in columns.items():
        if field not in _NAMES:
            hint = suggestion(field, _NAMES) or f"; the fields are {listing(_NAMES, 30)}"
            raise InputError(f"a column cannot be read as {field!r}{hint}")
        if as_id(title) and as_id(title).casefold() not in {cell.casefold() for cell in cells}:
            raise InputError(f"no table has a column {title!r}{suggestion(title, cells)}")
    return [table and replace(table, named_columns=columns) for table in tables]


def find_columns(table: Table, header: Row, fields: Iterable[str]) -> dict[str, int]:
    """The position of each of these fields that the header names."""
    names = [folded(cell) for cell in header.cells]
    found: dict[str, int] = {}
    titles = [as_id(cell).casefold() for cell in header.cells]
    chosen = {field: as_id(title).casefold() for field, title in table.named_columns.items()}
    names = [
        "" if title in chosen.values() else name for title, name in zip(titles, names, strict=True)
    ]
    for field in fields:
        if field in chosen and (not chosen[field] or chosen[field] in titles):
            found |= {field: titles.index(chosen[field])} if chosen[field] else {}
            continue
        ranks = _RANKS[field]
        matches = sorted(
            (ranks[name], column) for column, name in enumerate(names) if name in ranks
        )
        if not matches:
            continue
        title = header.cells[matches[0][1]]
        if len(matches) > 1 and matches[0][0] == matches[1][0]:
            raise table.fault(header, f"two columns are named {title!r}; keep one")
        described = f"{title} {table.unit_below(header, matches[0][1])}".strip()
        if field in _RATES and _OTHER_PERIOD.search(described):
            raise table.fault(header, f"{described!r} is not per day; convert it, and its unit")
        if field in _AMOUNTS and _PER_CENT.search(described):
            raise table.fault(header, f"{described!r} is a percentage; give the amount itself")
        found[field] = matches[0][1]
    return found


def report_columns(
    table: Table, header: Row, found: dict[str, int], also_read: Collection[int] = ()
) -> None:
    """Say which columns were read under another name, and which were not read."""
    cells, read = header.cells, {*found.values(), *also_read}
    remarks = [
        f"read {cells[column]!r} as {field}"
        for field, column in found.items()
        if cells[column] is not None and folded(cells[column]) != folded(field)
    ]
    if unread := [cell for i, cell in enumerate(cells) if i not in read and cell is not None]:
        remarks.append(f"ignored {listing(unread, most=10)}")
    if remarks:
        note(f"{table.source}: {', '.join(remarks)}")
