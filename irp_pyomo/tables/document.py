"""Put tables of sites, demand and distances together as one instance document."""

from typing import Any

from irp_pyomo.errors import InputError, note
from irp_pyomo.tables.demand import blanks_are_zero, with_demand
from irp_pyomo.tables.demand_layouts import locate_demand
from irp_pyomo.tables.distances import read_distances
from irp_pyomo.tables.sites import read_sites
from irp_pyomo.tables.table import Table


def document_from_tables(
    sites: Table,
    demand: Table | None,
    distances: Table | None,
    missing_demand: str,
    depot: object,
    days: int | None,
) -> dict[str, Any]:
    document, order, cells = read_sites(sites, depot, distances is None)
    if demand is not None:
        if cells is not None:
            note(f"demand comes from {demand.source}, not from {sites.source}")
        cells = locate_demand(demand)
    if cells is None:
        raise InputError(f"{sites.source}: there is no demand; add a column, or pass --demand FILE")
    if cells.days is None and days is None:
        raise InputError(
            f"{cells.table.source}: demand is the same every day, so pass --days N for the horizon"
        )
    document = with_demand(document, cells, days, blanks_are_zero(missing_demand))
    if distances is not None:
        document["distances"] = read_distances(distances, order)
    return document


def completed_by_tables(
    document: dict[str, Any],
    demand: Table | None,
    distances: Table | None,
    missing_demand: str,
    days: int | None,
) -> dict[str, Any]:
    """Replace the demand or the distances of a document that was read from JSON."""
    blank_is_zero = blanks_are_zero(missing_demand)
    if demand is not None:
        document = with_demand(document, locate_demand(demand), days, blank_is_zero)
    elif blank_is_zero:
        clients = [site | {"demand": _zeroed(site.get("demand"))} for site in document["clients"]]
        document = document | {"clients": clients}
    if distances is not None:
        sites = (document["depot"], *document["clients"], *(document.get("junctions") or ()))
        order = [str(site.get("id")) for site in sites]
        document = document | {"distances": read_distances(distances, order)}
    return document


def _zeroed(demand: Any) -> Any:
    if isinstance(demand, list):
        return [0 if amount is None else amount for amount in demand]
    return 0 if demand is None else demand
