"""Which row of a table is its header, and whether a row of units stands below it."""

import re
from collections.abc import Collection, Sequence

from irp_pyomo.tables.numbers import is_number
from irp_pyomo.tables.vocabulary import DEPOT_NAMES, RANKS, TELLING_FIELDS, folded, names_field

Cells = list[object]

ROWS_SEARCHED = 20
# A row with less than this share of the fullest row's cells is a title.
_LEAST_FILLED = 0.6
_HAS_NUMBER = re.compile(r"(?<!\bm)(?<!\^)\d")  # The 3 of m3 is none.


def find_header(rows: Sequence[Cells], named: Collection[str]) -> tuple[int, Cells]:
    """The header's place and its cells. Narrower rows above it are a title.

    A row of group titles may stand right above it, and fills its blanks. `named` holds the headers
    that the user has named.
    """
    # The corner above the ids is often blank, so it counts as filled.
    filled = [1 + len(_filled(row[1:])) for row in rows[:ROWS_SEARCHED]]
    enough = min(max(filled), max(2, _LEAST_FILLED * max(filled)))
    place = next(index for index, count in enumerate(filled) if count >= enough)
    header = rows[place]
    while place + 2 < len(filled) and _titles_groups(header, rows[place + 1 :], named):
        place += 1
        pairs = zip(header, rows[place], strict=True)
        header = [upper if lower is None else lower for upper, lower in pairs]
    return place, header


def is_row_of_units(cells: Cells, header: Cells, id_title: str) -> bool:
    """It has no number and no id. `id_title` is the header that the user has named for ids."""
    if cells[0] is not None:
        return False
    for title, cell in zip(header, cells, strict=True):
        if cell is None:
            continue
        if not isinstance(cell, str) or _HAS_NUMBER.search(cell) or folded(cell) in DEPOT_NAMES:
            return False
        if names_field(title, "id") or str(title).casefold() == id_title.casefold():
            return False
    return True


def _titles_groups(upper: Cells, below: Sequence[Cells], named: Collection[str]) -> bool:
    """Whether the first row `below` is a better header than `upper`."""
    lower = below[0]
    is_text = not any(map(is_number, lower))
    upper_fields, lower_fields = _fields_in(upper, named), _fields_in(lower, named)
    if is_text and not _fields_in(upper[1:], named):
        side = {row[0] for row in below[1:]} - {None}
        if len(side) > 1 and side <= set(lower[1:]):
            return True  # It labels the columns of a matrix.
    # A group's title stands above the first of its columns, or above each.
    has_gap = any(a is None and b is not None for a, b in zip(upper[1:], lower[1:], strict=True))
    if has_gap or len(set(_filled(upper))) < len(_filled(upper)):
        new = lower_fields - upper_fields
        heads_ids = folded(lower[0]) == "id" or ("id" in new and names_field(lower[0], "id"))
        is_whole = has_gap and None not in lower and not upper_fields
        return heads_ids or (is_text and (bool(new) or is_whole))
    return is_text and len(lower_fields) > max(1, len(upper_fields))


def _fields_in(cells: Cells, named: Collection[str]) -> set[str]:
    texts = {cell.casefold() for cell in cells if isinstance(cell, str)}
    names = {folded(text) for text in texts}
    own = {field for field in TELLING_FIELDS if not names.isdisjoint(RANKS[field])}
    return own | (texts & {title.casefold() for title in named})


def _filled(cells: Cells) -> Cells:
    return [cell for cell in cells if cell is not None]
