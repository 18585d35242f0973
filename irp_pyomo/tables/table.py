"""A grid of cells that remembers where each came from."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import NamedTuple, cast

from irp_pyomo.errors import InputError, note
from irp_pyomo.tables.numbers import decimal_marks_in, parse_number

_NO_VALUE = frozenset({"na", "n/a", "nan", "null", "none", "-"})
_FOOTNOTE = re.compile(r"(source|notes?|remarks?) ?:|\*", re.IGNORECASE)


class Row(NamedTuple):
    """`cells` holds `None` for a blank, and otherwise text, a number or a date."""

    label: str
    cells: list[object]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of equal length, none of them blank.

    Attributes:
        source: the file or frame, as messages name it.
        point_is_usual: whether 1.234 has a decimal point when no other cell shows the convention.
        named_columns: the headers that the user has named for some fields.
    """

    source: str
    rows: list[Row]
    point_is_usual: bool = True
    named_columns: Mapping[str, str] = field(default_factory=dict)

    def fault(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.source}, {row.label}: {message}")

    def split_header(self) -> tuple[Row, list[Row]]:
        """The header and the rows below it. Narrower rows above it are a title."""
        # The corner above the ids is often blank, so it counts as filled.
        filled = [1 + sum(cell is not None for cell in row.cells[1:]) for row in self.rows[:20]]
        enough = min(max(filled), max(2, 0.6 * max(filled)))
        first = next(index for index, count in enumerate(filled) if count >= enough)
        header, body = self.rows[first], self.rows[first + 1 :]
        if first:
            note(f"{self.source}: the header is {header.label}; what stands above it is left out")
        if body and _holds_only_units(body[0]):
            note(f"{self.source}, {body[0].label}: a row of units is left out")
            body = body[1:]
        while body and (_is_footnote(body[-1]) or self._is_unlabelled_total(body)):
            note(f"{self.source}, {body.pop().label}: a footnote or a row of totals is left out")
        for column, name in enumerate(header.cells[1:], start=1):
            if name is None and (stray := [r for r in body if r.cells[column] is not None]):
                raise self.fault(
                    stray[0],
                    f"{stray[0].cells[column]!r} stands in a column without a header; name the "
                    "column, or put quotes around any cell that holds the separator",
                )
        return header, body

    def unit_below(self, header: Row, column: int) -> str:
        below = self.rows[self.rows.index(header) + 1 :][:1]
        return as_id(below[0].cells[column]) if below and _holds_only_units(below[0]) else ""

    def _is_unlabelled_total(self, body: list[Row]) -> bool:
        if len(body) < 3 or body[-1].cells[0] is not None:
            return False
        try:
            columns = [
                [self.number(row, column, "", -math.inf) or 0 for row in body]
                for column, cell in enumerate(body[-1].cells)
                if cell is not None
            ]
        except InputError:
            return False
        return all(math.isclose(sum(above), last, rel_tol=1e-6) for *above, last in columns)

    def number(self, row: Row, column: int, what: str, least: float = 0) -> float | None:
        """The cell as a finite number, or `None` if it is blank."""
        cell = row.cells[column]
        if cell is None:
            return None
        if isinstance(cell, str):
            if cell.isascii() and cell.isdigit():
                value = float(cell)
            elif cell.casefold() in _NO_VALUE:
                return None
            else:
                try:
                    value = parse_number(cell, self._mark_for(cell))
                except InputError as error:
                    raise self.fault(row, f"{what}: {error}") from None
        elif isinstance(cell, Real) and not isinstance(cell, bool):
            value = float(cell) if abs(cast(float, cell)) < 1e308 else math.inf
        else:
            raise self.fault(row, f"{what} must be a number, not {cell!r}")
        if not math.isfinite(value):
            raise self.fault(row, f"{what} is {cell}; it must be a finite number")
        if value < least:
            raise self.fault(row, f"{what} is {cell}; it must be at least {least:g}")
        return value

    def _mark_for(self, cell: str) -> str | None:
        if len(self._decimal_marks) == 1:
            return next(iter(self._decimal_marks))
        return "." if self.point_is_usual and "," not in cell and not self._decimal_marks else None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return decimal_marks_in(cell for row in self.rows for cell in row.cells)


def make_table(
    source: str, rows: Iterable[tuple[str, Sequence[object]]], point_is_usual: bool = True
) -> Table:
    """Trim the cells, and leave out blank rows and columns."""
    tidy = [Row(label, [_tidy(cell) for cell in cells]) for label, cells in rows]
    tidy = [row for row in tidy if any(cell is not None for cell in row.cells)]
    if not tidy:
        raise InputError(f"{source}: the table is empty")
    used = sorted({i for row in tidy for i, cell in enumerate(row.cells) if cell is not None})
    if len(tidy) * len(used) > max(10**6, 20 * sum(len(row.cells) for row in tidy)):
        raise InputError(f"{source}: one row is far longer than the rest; check its separators")
    squared = [
        Row(label, [cells[column] if column < len(cells) else None for column in used])
        for label, cells in tidy
    ]
    return Table(source, squared, point_is_usual)


def matching(name: str, known: Collection[str]) -> str:
    """The id as the sites spell it, if a program has written the number 1 as 1.0 in one file."""
    if name in known or not name.removesuffix(".0").isdigit():
        return name
    return next((other for other in (name.removesuffix(".0"), f"{name}.0") if other in known), name)


def _is_footnote(row: Row) -> bool:
    text, *rest = row.cells
    return len(rest) > 1 and set(rest) == {None} and bool(_FOOTNOTE.match(as_id(text)))


def _holds_only_units(row: Row) -> bool:
    words = [cell for cell in row.cells[1:] if cell is not None]
    wordy = all(isinstance(cell, str) and not any(map(str.isdigit, cell)) for cell in words)
    return row.cells[0] is None and wordy


def as_id(cell: object) -> str:
    """Ids are text. One that a spreadsheet stored as the number 1 is "1", not "1.0"."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    tidy = _tidy(cell)
    return "" if tidy is None else str(tidy)


def _tidy(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = cell if cell.isascii() else unicodedata.normalize("NFC", cell).strip("\u200b\ufeff")
    return text.strip() or None
