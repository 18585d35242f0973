"""A table with a row per depot."""

from collections.abc import Mapping
from typing import NamedTuple

from irp_pyomo.errors import note
from irp_pyomo.tables.columns import (
    find_columns,
    guess_columns,
    rate_factors,
    report_columns,
    units_of,
)
from irp_pyomo.tables.details import details_of
from irp_pyomo.tables.entries import Document, Entry, depots_of, id_of
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.repeated_ids import numbered
from irp_pyomo.tables.site_fields import QUANTITIES, guess_axes, position_in, quantities_in
from irp_pyomo.tables.site_rows import id_column, rows_by_id
from irp_pyomo.tables.site_rules import SiteRules, rule_columns
from irp_pyomo.tables.table import Table
from irp_pyomo.tables.units import StatedUnit
from irp_pyomo.tables.vocabulary import DEPOT_RULES, POSITION


class Depots(NamedTuple):
    entries: list[Entry]
    rules: SiteRules
    units: list[StatedUnit]


def read_depots(table: Table, options: TableOptions) -> Depots:
    header, body = table.split_header()
    stock = QUANTITIES["depot"]
    found = find_columns(table, ("id", "depot", *POSITION, *stock))
    if (named_depot := found.pop("depot", None)) is not None:
        found.setdefault("id", named_depot)
    found |= guess_columns(table, found, stock)
    found |= guess_axes(table, found)
    found |= rule_columns(table, found, DEPOT_RULES)
    found["id"] = id_column(table, body, found)
    report_columns(table, found, keeps_details=True)
    if options.repeated_ids:
        body, _ = numbered(table, body, found["id"])
    rows = rows_by_id(table, body, found, required=())
    if not rows:
        raise table.fault(header, "there is no depot below the header")
    details = dict(zip(rows, details_of(table, rows.values(), found.values()), strict=True))
    factors = rate_factors(table, found)
    entries = [
        {"id": name, "details": details[name]}
        | position_in(table, row, name, found, ())
        | quantities_in(table, row, name, found, "depot", factors)
        for name, row in rows.items()
    ]
    return Depots(entries, SiteRules(table, rows, found), units_of(table, found, stock))


def with_depots(document: Document, depots: Depots) -> Document:
    """A row adds a depot, or completes the depot or the junction that has its id."""
    first, *further = (dict(site) for site in depots_of(document))
    junctions = {id_of(site): site for site in document.get("junctions") or ()}
    known = {id_of(site): site for site in (first, *further)}
    for entry in depots.entries:
        name = entry["id"]
        if name not in known:
            known[name] = dict(junctions.pop(name, {}))
        site = known[name]
        stated = [key for key in entry if key not in ("id", "details")]
        if differing := [key for key in stated if site.get(key, entry[key]) != entry[key]]:
            source, moves = depots.rules.table.source, set(POSITION).intersection(differing)
            remedy = "; if they are two places, pass --column depots.id=HEADER" if moves else ""
            note(f"{', '.join(differing)} of {name!r} comes from {source}{remedy}")
        earlier = site.get("details") or {}
        # Details of any other kind stay, so that building the instance names the fault.
        details = {**earlier, **entry["details"]} if isinstance(earlier, Mapping) else earlier
        site.update(entry, details=details)
    first, *further = known.values()
    return document | {"depot": first, "depots": further, "junctions": list(junctions.values())}
