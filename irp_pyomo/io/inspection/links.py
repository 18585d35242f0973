"""Columns of two tables that hold the same names, by which the tables can be joined."""

from collections.abc import Collection

from irp_pyomo.io.inspection.clues import OF_SHEETS, hinted_columns
from irp_pyomo.io.inspection.sheet import Sheet, has_word, mostly, text_of
from irp_pyomo.tables.cells import is_blank
from irp_pyomo.tables.numbers import is_number
from irp_pyomo.tables.vocabulary import folded, words_in

# Beyond these, a wide table holds days or places.
_FIRST_COLUMNS = 40
_WIDEST_LIST = 8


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


def column_among(sheet: Sheet, names: Collection[str]) -> int | None:
    """The column whose cells are all among these names."""
    known = set(names)
    cells = {column: set(sheet.texts(column)) for column in _ids_first(sheet)}
    return next((column for column in cells if cells[column] and cells[column] <= known), None)


def link(referring: Sheet, listing: Sheet, role: str) -> tuple[int, int] | None:
    """A column of `referring`, and the column that it names in `listing`, which has this role."""
    columns = _ids_first(referring)
    # Small numbers match by chance, so they count only under a header that fits.
    candidates = [
        *referring.columns_for("depot" if role == "depots" else "id").values(),
        *(column for column in columns if has_word(referring.titles[column], OF_SHEETS[role])),
        *(column for column in columns if _is_a_shared_code(referring.titles[column], listing)),
        *(column for column in columns if not referring.holds_numbers(column)),
        *([0] if role == "sites" else []),
    ]
    for column in dict.fromkeys(candidates):
        if (target := column_naming(listing, set(referring.texts(column)))) is not None:
            return column, target
    return None


def is_a_code(title: str) -> bool:
    """Such as "ATM ID". A bare "No" numbers the rows of any table."""
    words = words_in(title)
    return len(words) > 1 and words[-1] in ("id", "code")


def _is_a_shared_code(title: str, listing: Sheet) -> bool:
    return is_a_code(title) and folded(title) in map(folded, listing.titles)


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
    if ends := leg_columns(sheet):
        return [name for end in ("from", "to") for name in sheet.texts(ends[end])]
    return None


def leg_columns(sheet: Sheet) -> dict[str, int]:
    """If it is a list of legs, where their ends and their lengths or durations are."""
    if len(sheet.titles) > _WIDEST_LIST:
        return {}
    found = sheet.columns_for("from", "to", "length", "duration")
    found |= {name: columns[0] for name, columns in hinted_columns(sheet, "legs", found).items()}
    if not found.keys() >= {"from", "to"} or len(found) < 3:
        return {}
    # A table of sites or vehicles may have hours under "From" and "To".
    starts, ends = (set(sheet.texts(found[end])) for end in ("from", "to"))
    is_placed = sheet.columns_for("lat", "x", "capacity")
    return found if (starts & ends or len(sheet.titles) == 3) and not is_placed else {}


def _is_nil(cell: object) -> bool:
    return is_blank(cell) or set(text_of(cell)) <= set("0.,:x") or text_of(cell) == "inf"
