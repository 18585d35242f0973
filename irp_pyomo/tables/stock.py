"""This morning's levels, in place of the sites' `initial_stock`."""

from collections.abc import Collection, Mapping
from datetime import date
from numbers import Real

from irp_pyomo.errors import InputError, listing, note, suggestion
from irp_pyomo.tables.columns import IdError
from irp_pyomo.tables.entries import Document, Entry, depots_of, id_of, is_series
from irp_pyomo.tables.rates import as_typed
from irp_pyomo.tables.stock_readings import Readings

# Levels that are all at most 100, in tanks that are all this large, may be percentages.
_LARGE_TANK = 500


def with_stock(document: Document, stock: Readings, today: date | None) -> Document:
    source, depots = stock.table.source, depots_of(document)
    holders = [client for client in document["clients"] if client.get("per_visit") is None]
    holders += [depot for depot in depots if depot.get("supply") is not None]
    sites = {id_of(site): site for site in holders}
    if missing := [name for name in sites if name not in stock.latest]:
        when = f" up to {today}" if stock.today and today != stock.today else ""
        raise IdError(
            f"{source}: there is no level{when} for {listing(missing)}; add a row for each"
            f"{suggestion(missing[0], stock.others)}"
        )
    if idle := [*(name for name in stock.latest if name not in sites), *stock.others]:
        note(f"{source}: {listing(idle)} is no client, nor a depot with a supply, so is left out")
    if old := [name for name in sites if today and (stock.latest[name].day or today) < today]:
        note(f"{source}: the level of {listing(old)} is from before today, {today}, yet is used")
    tanks = {
        name: site["max_stock"]
        for name, site in sites.items()
        if isinstance(site.get("max_stock"), Real)
    }
    levels = {name: stock.latest[name].level for name in sites}
    if shares := [name for name in sites if stock.latest[name].is_per_cent]:
        amounts = [level for name, level in levels.items() if not stock.latest[name].is_per_cent]
        is_whole = _are_whole(amounts) and all(map(_has_whole_amounts, holders))
        levels |= _from_per_cent(stock, shares, tanks, is_whole)
    elif tanks and max(levels.values()) <= 100 and min(tanks.values()) >= _LARGE_TANK:
        note(f"{source}: no level is above 100; if they are percentages, put % in the header")
    if overfull := [name for name, tank in tanks.items() if levels[name] > tank]:
        note(f"{source}: the level of {listing(overfull)} is above its max_stock; check it")

    def updated(site: Entry) -> Entry:
        name = id_of(site)
        return site | {"initial_stock": levels[name]} if name in levels else site

    first, *further = map(updated, depots)
    clients = [updated(client) for client in document["clients"]]
    return document | {"depot": first, "depots": further, "clients": clients}


def _from_per_cent(
    stock: Readings, names: list[str], tanks: Mapping[str, float], is_whole: bool
) -> dict[str, float]:
    source, readings = stock.table.source, {name: stock.latest[name] for name in names}
    if tankless := [name for name in names if name not in tanks]:
        raise InputError(
            f"{source}: the level of {listing(tankless)} is a percentage, but it has no max_stock; "
            "give the amount itself"
        )
    has_signs = any("%" in str(cell) for r in readings.values() for cell in r.row.cells)
    if not has_signs and 0 < max(reading.level for reading in readings.values()) <= 1:
        raise InputError(
            f"{source}: no percentage is above 1, so 0.5 could be half a tank; write it as 50%"
        )
    rounded = ", and rounded to whole units" if is_whole else ""
    note(f"{source}: percentages are converted by each tank's max_stock{rounded}")
    levels = {name: as_typed(r.level * tanks[name] / 100) for name, r in readings.items()}
    return {name: round(level, 0) for name, level in levels.items()} if is_whole else levels


def _has_whole_amounts(site: Entry) -> bool:
    fields = (site.get(key) for key in ("demand", "history", "min_stock", "max_stock", "supply"))
    return all(_are_whole(value if is_series(value) else [value]) for value in fields)


def _are_whole(amounts: Collection[object]) -> bool:
    return not any(isinstance(amount, float) and amount % 1 > 0 for amount in amounts)
