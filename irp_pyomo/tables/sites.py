"""A table with a row per site."""

import math
from typing import Any, NamedTuple

from irp_pyomo.errors import InputError, listing, note, suggestion
from irp_pyomo.limits import MOST_SITES
from irp_pyomo.tables.columns import find_columns, folded, is_total, names_field
from irp_pyomo.tables.demand_layouts import DemandCells, row_per_client
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.table import Row, Table, as_id, matching

_POSITION = {"x": math.inf, "y": math.inf, "lat": 90, "lon": 180}
_QUANTITIES = {
    "depot": ("supply", "initial_stock", "holding_cost"),
    "client": ("holding_cost", "initial_stock", "min_stock", "max_stock"),
    "junction": (),
}
_ALL_QUANTITIES = ("holding_cost", "initial_stock", "min_stock", "max_stock", "supply")
_ROLES = dict.fromkeys(("depot", "warehouse", "base"), "depot") | dict.fromkeys(
    ("junction", "steiner", "waypoint"), "junction"
)
_CLIENT_WORDS = ("", "client", "customer", "retailer", "store", "shop")


class Sites(NamedTuple):
    """An instance document that lacks demand, the ids in row order, any demand columns, and the
    sites whose type leaves open whether they are clients."""

    document: dict[str, Any]
    order: list[str]
    demand: DemandCells | None
    unclear: list[str]


def read_sites(table: Table, options: TableOptions, needs_positions: bool) -> Sites:
    header, body = table.split_header()
    found = find_columns(table, header, ("id", "type", *_POSITION, "demand", *_ALL_QUANTITIES))
    if "id" not in found:
        if 0 in found.values():
            raise table.fault(header, "no column names the sites; add one headed id")
        found["id"] = 0
    axes = _axes(table, header, found, options.distances) if needs_positions else ()
    rows = rows_by_id(table, body, found["id"], [found[axis] for axis in axes], found.get("type"))
    demand = row_per_client(table, header, list(rows.values()), found)
    kinds = {
        name: as_id(row.cells[found["type"]]) if "type" in found else ""
        for name, row in rows.items()
    }
    naming = {found["id"], *(c for c, title in enumerate(header.cells) if names_field(title, "id"))}
    called_depot = [
        name
        for name, row in rows.items()
        if any(folded(row.cells[column]) in ("depot", "warehouse") for column in naming)
    ]
    roles = _roles(table, kinds, called_depot, options.depot)
    unclear = [
        name
        for name in rows
        if roles[name] == "client" and folded(kinds[name]) not in _CLIENT_WORDS
    ]
    sites: dict[str, list[dict[str, Any]]] = {role: [] for role in _QUANTITIES}
    for name, row in rows.items():
        site = {"id": name} | _position(table, row, name, found, axes)
        sites[roles[name]].append(site | _quantities(table, row, name, found, roles[name]))
    document = {
        "format": "irp-instance",
        "version": 1,
        "depot": sites["depot"][0],
        "clients": sites["client"],
        "junctions": sites["junction"],
        "distances": options.distances or ("haversine" if "lat" in axes else "euclidean"),
    }
    return Sites(document, list(rows), demand, unclear)


def _axes(table: Table, header: Row, found: dict[str, int], kind: str | None) -> tuple[str, ...]:
    """The coordinates that distances are measured in."""
    pairs = [pair for pair in (("lat", "lon"), ("x", "y")) if set(pair) <= found.keys()]
    if kind in ("matrix", "roads"):
        raise InputError(f"{table.source}: distances are set to {kind}, but no sheet holds them")
    pairs = [pair for pair in pairs if kind is None or ("lat" in pair) == (kind == "haversine")]
    if not pairs:
        raise table.fault(
            header,
            f"the columns {listing(filter(None, header.cells), 8)} give no positions; add x and y, "
            "or latitude and longitude, or pass --distances",
        )
    if len(pairs) > 1:
        note(f"{table.source}: distances come from latitude and longitude, not from x and y")
    return pairs[0]


def rows_by_id(
    table: Table, body: list[Row], column: int, axes: list[int], kind: int | None = None
) -> dict[str, Row]:
    if len(body) > MOST_SITES + 1:
        raise InputError(
            f"{table.source}: {len(body):,} sites are over the limit of {MOST_SITES:,}"
        )
    rows: dict[str, Row] = {}
    for row in body:
        name = as_id(row.cells[column])
        if is_total(name) and not _is_a_place(table, body, row, axes, kind):
            note(f"{table.source}, {row.label}: {name!r} is read as a row of totals and left out")
        elif not name:
            raise table.fault(row, "the id is blank; fill it in or remove the row")
        elif rows.setdefault(name, row) is not row:
            raise table.fault(row, f"the id {name!r} is in {rows[name].label} too; rename one")
    return rows


def _is_a_place(table: Table, body: list[Row], row: Row, axes: list[int], kind: int | None) -> bool:
    """Whether a row called "Total" is a site: it has a type, or a position of its own."""
    if not axes or (kind is not None and row.cells[kind] is not None):
        return row is not body[-1] if kind is None else row.cells[kind] is not None
    numbers = [table.number(other, axes[0], "a position", -math.inf) for other in (row, *body)]
    own, total = numbers[0], sum(filter(None, numbers[1:]))
    return own is not None and not math.isclose(2 * own, total, rel_tol=1e-3)


def _roles(
    table: Table, rows: dict[str, str], called_depot: list[str], depot: object
) -> dict[str, str]:
    """`rows` holds what the type column says of each site."""
    roles = {name: _ROLES.get(folded(kind), "client") for name, kind in rows.items()}
    marked = [name for name, role in roles.items() if role == "depot"]
    marked = marked or called_depot
    if depot is not None:
        chosen = matching(as_id(depot), rows)
        if chosen not in rows:
            raise InputError(
                f"{table.source}: the depot {chosen!r} is not among the sites"
                f"{suggestion(chosen, rows)}; correct --depot"
            )
    elif len(marked) == 1:
        chosen = marked[0]
    else:
        problem = f"{listing(marked)} could each be the depot" if marked else "no site is the depot"
        raise InputError(
            f"{table.source}: {problem}; pass --depot ID, or mark one in a type column"
        )
    if demoted := [name for name in marked if name != chosen]:
        note(f"{table.source}: {chosen!r} is the depot, so {listing(demoted)} becomes a junction")
    return roles | dict.fromkeys(demoted, "junction") | {chosen: "depot"}


def _position(
    table: Table, row: Row, name: str, found: dict[str, int], required: tuple[str, ...]
) -> dict[str, float]:
    position = {}
    for axis, limit in _POSITION.items():
        if axis not in found:
            continue
        value = table.number(row, found[axis], f"{axis} of {name!r}", least=-math.inf)
        if value is None and axis in required:
            raise table.fault(row, f"{axis} of {name!r} is blank; fill it in")
        if value is not None and abs(value) > limit:
            raise table.fault(
                row, f"{axis} of {name!r} is {value:g}; give degrees from -{limit} to {limit}"
            )
        if value is not None:
            position[axis] = value
    return position


def _quantities(
    table: Table, row: Row, name: str, found: dict[str, int], role: str
) -> dict[str, float]:
    quantities = {}
    for field in _ALL_QUANTITIES:
        value = table.number(row, found[field], f"{field} of {name!r}") if field in found else None
        if value is not None and field in _QUANTITIES[role]:
            quantities[field] = value
        elif value:
            note(f"{table.source}, {row.label}: a {role} has no {field}, so it is left out")
    return quantities
