"""Columns of two tables that hold the same names, by which the tables can be joined."""

from collections.abc import Collection

from irp_pyomo.io.inspection.sheet import Sheet, mostly, text_of
from irp_pyomo.tables.distances import is_list_of_legs
from irp_pyomo.tables.numbers import is_number
from irp_pyomo.tables.table import is_blank

# Beyond these, a wide table holds days or places.
_FIRST_COLUMNS = 40
_WIDEST_LIST = 6


def id_column(sheet: Sheet) -> int:
    return sheet.columns_for("id").get("id", 0)


def column_naming(sheet: Sheet, names: Collection[str]) -> int | None:
    """The column in which these names are found; the reader's own ids, if they will do."""
    for column in _ids_first(sheet):
        own = sheet.texts(column)
        known = set(own)
        if len(known) > len(own) / 2 and mostly(name in known for name in names):
            return column
    return None


def link(referring: Sheet, listing: Sheet, first: int) -> tuple[int, int] | None:
    """A column of `referring`, trying `first` first, and the column of `listing` that it names."""
    for column in dict.fromkeys([first, *_ids_first(referring)]):
        # Small numbers match by chance, so they count only where ids are expected.
        is_telling = column == first or not referring.holds_numbers(column)
        names = set(referring.texts(column)) if is_telling else set()
        if names and (target := column_naming(listing, names)) is not None:
            return column, target
    return None


def _ids_first(sheet: Sheet) -> list[int]:
    """Amounts and positions name nothing, and so their columns are left out."""
    amounts = sheet.columns_for("demand", "lat", "lon", "x", "y", "max_stock").values()
    others = (c for c in range(len(sheet.titles))[:_FIRST_COLUMNS] if c not in amounts)
    return list(dict.fromkeys([id_column(sheet), *others]))


def places_in(sheet: Sheet) -> list[str] | None:
    """If it holds legs between places, their names; none for a matrix without labels."""
    rows = [row.cells for row in sheet.table.rows]
    is_square = len(rows) == len(rows[0]) > 1 and all(map(is_number, rows[0][1:]))
    if is_square and is_number(rows[0][0]) and all(_is_nil(r[i]) for i, r in enumerate(rows)):
        return []
    across = {title: column for column, title in enumerate(sheet.titles) if column and title}
    down = {text_of(row.cells[0]): row.cells for row in sheet.body}
    both = [name for name in down if name in across]
    is_matrix = len(both) > max(1, max(len(across), len(down)) / 2)
    if is_matrix and mostly(_is_nil(down[name][across[name]]) for name in both):
        return both
    ends = sheet.columns_for("from", "to")
    if len(ends) == 2 and len(sheet.titles) <= _WIDEST_LIST and is_list_of_legs(sheet.table):
        # A table of sites or vehicles may have hours under "From" and "To".
        has_own_ids = sheet.columns_for("id", "vehicle", "lat", "x", "capacity").keys()
        if not has_own_ids or sheet.columns_for("length", "duration"):
            return [name for column in ends.values() for name in sheet.texts(column)]
    return None


def _is_nil(cell: object) -> bool:
    return is_blank(cell) or set(text_of(cell)) <= set("0.,:x") or text_of(cell) == "inf"
