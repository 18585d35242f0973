"""Put the tables of an instance together as one document."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from irp_pyomo.errors import InputError, listing, note
from irp_pyomo.tables.columns import named_by_user
from irp_pyomo.tables.demand import blanks_are_zero, constant_demands, with_demand
from irp_pyomo.tables.demand_cells import DemandCells
from irp_pyomo.tables.demand_layouts import CLIENT_FIELDS, locate_demand
from irp_pyomo.tables.depot_position import place_depot
from irp_pyomo.tables.depots import read_depots, with_depots
from irp_pyomo.tables.distances import read_distances
from irp_pyomo.tables.fleet import in_the_unit_of, read_fleet
from irp_pyomo.tables.joins import joined_by_ids
from irp_pyomo.tables.named_columns import with_named_columns
from irp_pyomo.tables.operations import with_operations
from irp_pyomo.tables.options import OtherTables, TableOptions
from irp_pyomo.tables.plan_steps import at_its_rate, in_plan_steps
from irp_pyomo.tables.repeated_ids import numbered_alike
from irp_pyomo.tables.site_rules import SiteRules
from irp_pyomo.tables.sites import Sites, read_sites
from irp_pyomo.tables.table import Table, is_blank
from irp_pyomo.tables.units import StatedUnit, require_one_unit

Document = dict[str, Any]


def document_from_tables(
    sites: Table, others: OtherTables, options: TableOptions, other_units: Sequence[StatedUnit] = ()
) -> Document:
    """`other_units` are those of amounts that are given outside these tables."""
    with with_named_columns({"sites": sites, **others._asdict()}, options) as named:
        sites = named.pop("sites")
        if "demand" in named:
            may_share = bool(options.repeated_ids)
            sites, named["demand"] = joined_by_ids(sites, named["demand"], may_share)
        return _joined(sites, OtherTables(**named), options, other_units)


def _joined(
    table: Table, others: OtherTables, options: TableOptions, other_units: Sequence[StatedUnit]
) -> Document:
    fleet, depots = read_fleet(others.fleet), others.depots and read_depots(others.depots, options)
    listed = list(depots.rules.rows) if depots else []
    homes = [kind["depot"] for kind in fleet.with_a_depot]
    sites = read_sites(table, options, others.distances, others.demand is None, listed, homes)
    demand, distances, durations = (
        other and numbered_alike(other, sites.numbering)
        for other in (others.demand, others.distances, others.durations)
    )
    order = list(dict.fromkeys([*sites.order, *listed, sites.document["depot"]["id"]]))
    options = replace(options, sites_are_in_order=len(order) == len(sites.order))
    if depots:
        sites = sites._replace(document=with_depots(sites.document, depots), order=order)
    if options.depot_at is not None:
        place_depot(sites.document, options.depot_at)
    units = [*other_units, *(depots.units if depots else ())]
    document, units = _with_demand(table, sites, demand, options, units)
    document, fleet = {"days": options.days} | document, in_the_unit_of(fleet, units)
    if distances is not None:
        document["distances"] = read_distances(distances, order, options)
    rules = [sites.rules, *([depots.rules] if depots else ())]
    return with_operations(document, rules, fleet, durations, order, options)


def _with_demand(
    table: Table, sites: Sites, demand: Table | None, options: TableOptions, units: list[StatedUnit]
) -> tuple[Document, list[StatedUnit]]:
    """Also returns what all the tables say of the unit of their amounts."""
    document, own, per_visit = sites.document, sites.demand, sites.rules.sites_with("per_visit")
    cells = own if demand is None else _demand_beside(table, demand, options)
    if cells is None and per_visit:
        cells = DemandCells(table, {}, None)
    if cells is None:
        raise InputError(
            f"{table.source}: there is no demand; add a column, name one with "
            "--column demand=HEADER, or pass --demand FILE"
        )
    cells = in_plan_steps(cells, options)
    if cells.days is None and options.days is None:
        raise InputError(
            f"{cells.table.source}: demand is the same every day, so pass --days N for the horizon"
        )
    # A constant demand among the sites serves for the clients that the table of demand leaves out.
    constant: dict[str, float] = {}
    if own is not None and own.days is None:
        constant = constant_demands(cells if demand is None else at_its_rate(own))
    cells, units = cells.matched_to(sites.order), sites.units + units
    if own is not None and any(constant[name] for name in constant.keys() - cells.cells.keys()):
        units = own.units + units
    units = cells.units + units
    require_one_unit(units)
    if (
        own is not None
        and demand is not None
        and (own.days or constant.keys() & cells.cells.keys())
    ):
        note(f"where both give demand, it comes from {demand.source}, not from {table.source}")
    cells, constant = (
        _without_blank_rows(cells, per_visit),
        dict.fromkeys(per_visit, 0.0) | constant,
    )
    without_demand = [
        name
        for name in sites.unclear
        if name not in constant and (demand is None or name not in cells.cells)
    ]
    if idle := set(without_demand if demand is not None or cells.days is None else ()):
        _make_junctions(document, idle, table)
    if not isinstance(cells.first, date) and cells.first and _numbers_days(sites.rules):
        note(f"{table.source}: closed days and patterns count from 0, unlike the demand's days")
    document = with_demand(
        document, cells, options.days, blanks_are_zero(options.missing_demand), constant
    )
    return document | ({"policy": "cyclic"} if per_visit else {}), units


def _numbers_days(rules: SiteRules) -> bool:
    return bool(rules.sites_with("closed") or rules.sites_with("patterns"))


def _without_blank_rows(demand: DemandCells, names: list[str]) -> DemandCells:
    """A client with `per_visit` has no demand, so its cells may be blank."""
    blank = {
        name
        for name in names
        if all(is_blank(row.cells[column]) for row, column in demand.cells_of(name))
    }
    return replace(demand, cells={n: days for n, days in demand.cells.items() if n not in blank})


def _make_junctions(document: Document, idle: set[str], table: Table) -> None:
    note(
        f"{table.source}: {listing(sorted(idle))} has another type and no demand, so is a junction"
    )
    junctions = [site for site in document["clients"] if site["id"] in idle]
    document["junctions"] += [
        {key: site[key] for key in ("id", "x", "y", "lat", "lon", "details") if key in site}
        for site in junctions
    ]
    document["clients"] = [site for site in document["clients"] if site["id"] not in idle]


def _demand_beside(sites: Table, demand: Table, options: TableOptions) -> DemandCells:
    """The table of demand may also hold fields of the clients that the sites lack."""
    cells = locate_demand(
        demand, options, [field for field in CLIENT_FIELDS if field not in sites.read_as]
    )
    twice = [field for field in cells.client_columns if field in sites.read_as]
    for field in twice:
        if named_by_user(sites, field) is None:
            note(f"where both give {field}, it comes from {demand.source}, not from {sites.source}")
        else:
            note(f"{field} comes from {sites.source}, not from {demand.source}")
            del cells.client_columns[field]
    return cells


def completed_by_tables(document: Document, others: OtherTables, options: TableOptions) -> Document:
    """Replace parts of a document that was not read from tables."""
    _require_tables_for_options(others, options)
    with with_named_columns(others._asdict(), options) as named:
        return _completed(dict(document), OtherTables(**named), options)


def _require_tables_for_options(others: OtherTables, options: TableOptions) -> None:
    needs = {
        "--depot-at": (options.depot_at, "sites"),
        "--repeated-ids": (options.repeated_ids and not others.depots, "sites"),
        "--period week": (options.period == "week", "sites"),
        "--period": (options.period and not (others.demand or others.depots), "sites or demand"),
        "--repeated-demand": (options.repeated_demand and not others.demand, "demand"),
        "--steps-per-day": (options.steps_per_day and not others.demand, "demand"),
    }
    for option, (is_idle, table) in needs.items():
        if is_idle:
            raise InputError(
                f"{option} says how to read a table of {table}, and this input has none; "
                "leave it out"
            )


def _completed(document: Document, others: OtherTables, options: TableOptions) -> Document:
    blank_is_zero = blanks_are_zero(options.missing_demand)
    fleet, depots = read_fleet(others.fleet), others.depots and read_depots(others.depots, options)
    if depots:
        document = with_depots(document, depots)
        options = replace(options, sites_are_in_order=False)
    groups = (document.get(key) or () for key in ("clients", "junctions", "depots"))
    sites = (document["depot"], *(site for group in groups for site in group))
    order = [str(site.get("id")) for site in sites]
    units = depots.units if depots else []
    per_visit = [str(c.get("id")) for c in document["clients"] if c.get("per_visit") is not None]
    if others.demand is not None:
        cells = in_plan_steps(locate_demand(others.demand, options), options)
        cells = _without_blank_rows(cells.matched_to(order), per_visit)
        units = cells.units + units
        constant = dict.fromkeys(per_visit, 0.0)
        document = with_demand(document, cells, options.days, blank_is_zero, constant)
    elif blank_is_zero:
        document["clients"] = [
            c | {"demand": _zeroed(c.get("demand"))} for c in document["clients"]
        ]
    require_one_unit(units)
    fleet = in_the_unit_of(fleet, units)
    if others.distances is not None:
        document["distances"] = read_distances(others.distances, order, options)
    make_way_for(others, document)
    rules = [depots.rules] if depots else []
    return with_operations(document, rules, fleet, others.durations, order, options)


def make_way_for(tables: OtherTables, stated: Document) -> None:
    """A table that the user passes wins over what a file says of the same thing in another way."""
    rivals = {"vehicle_capacity": tables.fleet, "vehicles": tables.fleet, "speed": tables.durations}
    for key, table in rivals.items():
        if table is not None and stated.pop(key, None) is not None:
            note(f"{table.source} takes the place of {key}")


def _zeroed(demand: Any) -> Any:
    if isinstance(demand, list):
        return [0 if amount is None else amount for amount in demand]
    return 0 if demand is None else demand
