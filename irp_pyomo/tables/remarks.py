"""Text that is no data: footnotes, and cells in a column without a header."""

import re
from itertools import compress
from typing import TypeVar

from irp_pyomo.errors import InputError, note
from irp_pyomo.tables.cells import as_id
from irp_pyomo.tables.numbers import is_number

LabelledRow = TypeVar("LabelledRow", bound=tuple[str, list[object]])

_FOOTNOTE = re.compile(r"(source|notes?|remarks?) ?:|\*", re.IGNORECASE)


def is_footnote(cells: list[object]) -> bool:
    text, *rest = cells
    return len(rest) > 1 and set(rest) == {None} and bool(_FOOTNOTE.match(as_id(text)))


def without_remarks(
    source: str, header: list[object], body: list[LabelledRow], is_sheet: bool
) -> list[LabelledRow]:
    """Text beside a sheet's table is a remark. In a text file it may be half of a split cell."""
    titled = [column == 0 or title is not None for column, title in enumerate(header)]
    if all(titled):
        return body
    for column in (column for column, has_title in enumerate(titled) if not has_title):
        stray = [(label, cells[column]) for label, cells in body if cells[column] is not None]
        if not stray:
            continue
        label, first = stray[0]
        place = f"{source}, {label}: {first!r} stands in a column without a header"
        if not is_sheet or any(is_number(cell) or not isinstance(cell, str) for _, cell in stray):
            raise InputError(
                f"{place}; name the column, or put quotes around any cell that holds the separator"
            )
        note(f"{place}, which is left out")
    return [row for row in body if set(compress(row[1], titled)) != {None}]
