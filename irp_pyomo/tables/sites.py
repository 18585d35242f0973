"""A table with a row per site."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from irp_pyomo.errors import InputError, listing, note, suggestion
from irp_pyomo.tables.columns import IdError, find_columns, guess_columns, units_of
from irp_pyomo.tables.demand_layouts import DemandCells, row_per_client
from irp_pyomo.tables.details import details_of
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.site_rows import id_column, rows_by_id
from irp_pyomo.tables.site_rules import SiteRules, rule_columns
from irp_pyomo.tables.table import Row, Table, as_id, matching
from irp_pyomo.tables.units import StatedUnit, require_one_unit
from irp_pyomo.tables.vocabulary import DEPOT_NAMES, RULE_COLUMNS, folded, names_field

POSITION = {"x": math.inf, "y": math.inf, "lat": 90, "lon": 180}
AXES = (("lat", "lon"), ("x", "y"))
QUANTITIES = {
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
    """An instance document that lacks demand, the ids in row order, any demand columns, the
    sites whose type leaves open whether they are clients, the units of their other amounts, and
    the cells of their rules."""

    document: dict[str, Any]
    order: list[str]
    demand: DemandCells | None
    unclear: list[str]
    units: list[StatedUnit]
    rules: SiteRules


def read_sites(
    table: Table,
    options: TableOptions,
    distances: Table | None,
    needs_demand: bool,
    listed: Sequence[str],
    homes: Sequence[str],
) -> Sites:
    """`listed` are the ids in a table of depots, and `homes` the depots that the fleet names."""
    header, body = table.split_header()
    found = find_columns(table, ("id", "type", *POSITION, "demand", *_ALL_QUANTITIES))
    found |= guess_columns(table, found, _ALL_QUANTITIES)
    for pair in AXES:
        if distances is None and not _complete_axes(found):
            found |= guess_columns(table, found, pair)
    found |= rule_columns(table, found, tuple(RULE_COLUMNS))
    found["id"] = id_column(table, body, found)
    axes = _axes(table, header, found, options.distances) if distances is None else ()
    require_one_unit(units_of(table, found, axes))
    rows = rows_by_id(table, body, found, axes, distances)
    demand = row_per_client(table, list(rows.values()), found, needs_demand, keeps_details=True)
    first_demand = next(iter(demand.cells.values()), {}) if demand else {}
    read = {*found.values(), *(column for _, column in first_demand.values())}
    details = dict(zip(rows, details_of(table, rows.values(), read), strict=True))
    kinds = {
        name: as_id(row.cells[found["type"]]) if "type" in found else ""
        for name, row in rows.items()
    }
    naming = {found["id"], *(c for c, title in enumerate(header.cells) if names_field(title, "id"))}
    called_depot = [
        name
        for name, row in rows.items()
        if any(folded(row.cells[column]) in DEPOT_NAMES for column in naming)
    ]
    chosen, roles = _roles(table, kinds, called_depot, options.depot, listed, homes)
    unclear = [
        name
        for name in rows
        if roles[name] == "client" and folded(kinds[name]) not in _CLIENT_WORDS
    ]
    sites: dict[str, list[dict[str, Any]]] = {role: [] for role in QUANTITIES}
    for name, row in rows.items():
        site = {"id": name, "details": details[name]} | position_in(table, row, name, found, axes)
        sites[roles[name]].append(site | quantities_in(table, row, name, found, roles[name]))
    document = {
        "format": "irp-instance",
        "version": 1,
        "depot": next((site for site in sites["depot"] if site["id"] == chosen), {"id": chosen}),
        "depots": [site for site in sites["depot"] if site["id"] != chosen],
        "clients": sites["client"],
        "junctions": sites["junction"],
        "distances": options.distances or ("haversine" if "lat" in axes else "euclidean"),
    }
    units = units_of(table, found, (*_ALL_QUANTITIES, "per_visit", "shortage_cost"))
    return Sites(document, list(rows), demand, unclear, units, SiteRules(table, rows, found))


def _complete_axes(found: dict[str, int]) -> list[tuple[str, str]]:
    return [pair for pair in AXES if set(pair) <= found.keys()]


def _axes(table: Table, header: Row, found: dict[str, int], kind: str | None) -> tuple[str, ...]:
    """The coordinates that distances are measured in."""
    pairs = _complete_axes(found)
    if kind in ("matrix", "roads"):
        raise InputError(f"{table.source}: distances are set to {kind}, but no sheet holds them")
    pairs = [pair for pair in pairs if kind is None or ("lat" in pair) == (kind == "haversine")]
    if not pairs:
        raise table.fault(
            header,
            f"the columns {listing(filter(None, header.cells), 8)} give no positions; add x and y, "
            "or latitude and longitude, name them with --column, or pass --distances",
        )
    if len(pairs) > 1:
        note(f"{table.source}: distances come from latitude and longitude, not from x and y")
    return pairs[0]


def _roles(
    table: Table,
    rows: dict[str, str],
    called_depot: list[str],
    depot: object,
    listed: Sequence[str],
    homes: Sequence[str],
) -> tuple[str, dict[str, str]]:
    """The first depot, and each site's role. `rows` holds what the type column says of each."""
    roles = {name: _ROLES.get(folded(kind), "client") for name, kind in rows.items()}
    marked = [name for name, role in roles.items() if role == "depot"]
    marked = marked or called_depot
    further = [*listed, *(name for name in marked if name in homes)]
    if depot is not None:
        chosen = matching(as_id(depot), [*rows, *listed])
        if chosen not in rows and chosen not in listed:
            raise IdError(
                f"{table.source}: the depot {chosen!r} is not among the sites"
                f"{suggestion(chosen, rows)}; correct --depot"
            )
        if marked and chosen in listed and chosen not in marked:
            chosen = marked[0]  # The two swap once each has its own supply.
    elif len(marked) == 1 or further:
        chosen = [*marked, *listed][0]
    else:
        problem = f"{listing(marked)} could each be the depot" if marked else "no site is the depot"
        raise IdError(f"{table.source}: {problem}; pass --depot ID, or mark one in a type column")
    if demoted := [name for name in marked if name != chosen and name not in further]:
        note(f"{table.source}: {chosen!r} is the depot, so {listing(demoted)} becomes a junction")
    depots = dict.fromkeys([chosen, *further], "depot")
    return chosen, roles | dict.fromkeys(demoted, "junction") | depots


def position_in(
    table: Table, row: Row, name: str, found: dict[str, int], required: tuple[str, ...]
) -> dict[str, float]:
    position = {}
    for axis, limit in POSITION.items():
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


def quantities_in(
    table: Table, row: Row, name: str, found: dict[str, int], role: str
) -> dict[str, float]:
    quantities = {}
    for field in _ALL_QUANTITIES:
        value = table.number(row, found[field], f"{field} of {name!r}") if field in found else None
        if value is not None and field in QUANTITIES[role]:
            quantities[field] = value
        elif value:
            note(f"{table.source}, {row.label}: a {role} has no {field}, so it is left out")
    return quantities
