"""Which columns join the sites to their demand, where each has both codes and names."""

from collections.abc import Collection
from dataclasses import replace

from irp_pyomo.tables.cells import as_id, matching
from irp_pyomo.tables.columns import find_columns, named_by_user
from irp_pyomo.tables.numbers import is_number
from irp_pyomo.tables.table import Table
from irp_pyomo.tables.vocabulary import POSITION, RANKS, folded, is_total, words_in

# The rest may be misspelt, which a later error then names.
_LEAST_KNOWN = 0.75
# Further right, a wide table holds days or clients.
_COLUMNS_TRIED = 12
_CODE_WORDS = {"id", "code", "no", "nr", "number", "ref"}
_OWNERS = {"site", "client", "customer", "shop", "store", "station", "location", "school"}


def joined_by_ids(sites: Table, demand: Table, may_share_names: bool) -> tuple[Table, Table]:
    """The tables, told of the columns that hold the same ids if their usual ones do not."""
    of_sites, of_demand = _candidates(sites), _candidates(demand)
    if not of_sites or not of_demand:
        return sites, demand
    usual = _texts(sites, of_sites[0])
    names = {name.removesuffix(".0") for name in usual}
    if not (may_share_names and len(names) < len(usual)):
        labels = [*_texts(demand, of_demand[0]), *map(as_id, demand.header.cells)]
        if any(label.removesuffix(".0") in names and not is_total(label) for label in labels):
            return sites, demand
    listed = {column: set(_texts(demand, column)) for column in of_demand}
    for own in of_sites:
        ids = _texts(sites, own)
        if len(known := set(ids)) < len(ids):
            continue
        for other, named in listed.items():
            titles = as_id(sites.header.cells[own]), as_id(demand.header.cells[other])
            if _are_the_same_ids(known, named, titles):
                return _with_ids_under(sites, titles[0]), _with_ids_under(demand, titles[1])
    return sites, demand


def column_of_ids(table: Table, ids: Collection[str]) -> int:
    """The usual one, unless another holds more of these ids."""
    known = set(ids)

    def sites_named(column: int) -> int:
        title = as_id(table.header.cells[column])
        named = {matching(text, known) for text in set(_texts(table, column))} & known
        # Amounts may equal ids by chance.
        may_hold_ids = column == columns[0] or _CODE_WORDS.intersection(words_in(title))
        return len(named) if may_hold_ids or not all(map(is_number, named)) else 0

    columns = _candidates(table)[:_COLUMNS_TRIED] or [0]
    return max(columns, key=sites_named)


def told_of_ids(table: Table, ids: Collection[str]) -> Table:
    """A table laid out like demand, told which column holds these ids if not the usual one."""
    column, usual = column_of_ids(table, ids), _candidates(table)[:1]
    title = as_id(table.header.cells[column])
    return _with_ids_under(table, title) if title and usual and [column] != usual else table


def _candidates(table: Table) -> list[int]:
    """The columns that could hold ids, with the usual one first."""
    if (named := named_by_user(table, "id")) is not None:
        return [named]
    if table.named_columns.get("id") == "":
        return []
    taken = {title.casefold() for title in table.named_columns.values()}
    others = {name for field in ("day", "demand", *POSITION) for name in RANKS[field]}
    free = [
        column
        for column, title in enumerate(map(as_id, table.header.cells))
        if title.casefold() not in taken and folded(title) not in others
    ]
    return list(dict.fromkeys([*find_columns(table, ["id"]).values(), *free]))


def _texts(table: Table, column: int) -> list[str]:
    cells = (row.cells[column] for row in table.rows_below_header)
    return [as_id(cell) for cell in cells if isinstance(cell, str | int | float)]


def _are_the_same_ids(known: set[str], named: set[str], titles: tuple[str, str]) -> bool:
    shared = known & named
    if not all(titles) or not shared or len(shared) < _LEAST_KNOWN * len(named):
        return False
    own, other = (set(words_in(title)) for title in titles)
    if own != other and not other & _OWNERS:
        return False
    # Numbers may agree by chance, unless the header says that they are codes.
    return bool(own & _CODE_WORDS) or not all(map(is_number, shared))


def _with_ids_under(table: Table, title: str) -> Table:
    return replace(table, named_columns={**table.named_columns, "id": title})
