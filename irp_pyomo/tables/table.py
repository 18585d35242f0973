"""A grid of cells that remembers where each came from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from numbers import Real
from typing import NamedTuple, cast

from irp_pyomo.errors import InputError, note
from irp_pyomo.tables.cells import Uncalculated, as_id, is_blank
from irp_pyomo.tables.header import find_header, is_row_of_units
from irp_pyomo.tables.numbers import decimal_marks_in, is_number, parse_number
from irp_pyomo.tables.remarks import is_footnote, without_remarks
from irp_pyomo.tables.units import is_only_a_period
from irp_pyomo.tables.vocabulary import LIST_FIELDS, names_field

# A last row without a label holds totals only if they are this exact, relatively.
_EXACT_SUM = 1e-6
# A larger integer may not fit a float.
_LARGEST_FLOAT = 1e308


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
        read_as: the header that each field has been read from so far.
        period: the step of the plan that its rates are converted to, if the user has named one.
        is_sheet: whether it is a workbook's.
    """

    source: str
    rows: list[Row]
    point_is_usual: bool = True
    named_columns: Mapping[str, str] = field(default_factory=dict)
    read_as: dict[str, str] = field(default_factory=dict)
    period: str | None = None
    is_sheet: bool = False

    def fault(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.source}, {row.label}: {message}")

    @property
    def header(self) -> Row:
        return self._header[1]

    @property
    def rows_below_header(self) -> list[Row]:
        return self.rows[self._header[0] + 1 :]

    @cached_property
    def _header(self) -> tuple[int, Row]:
        place, cells = find_header([row.cells for row in self.rows], self.named_columns.values())
        return place, Row(self.rows[place].label, cells)

    def split_header(self) -> tuple[Row, list[Row]]:
        """The header and the rows of data below it."""
        first, header = self._header
        body = self.rows_below_header
        if first:
            note(f"{self.source}: the header is {header.label}; what stands above it is left out")
        if body and self._holds_only_units(body[0]):
            note(f"{self.source}, {body[0].label}: a row of units is left out")
            body = body[1:]
        while body and (is_footnote(body[-1].cells) or self._is_unlabelled_total(body)):
            note(f"{self.source}, {body.pop().label}: a footnote or a row of totals is left out")
        return header, without_remarks(self.source, header.cells, body, self.is_sheet)

    def unit_below(self, column: int) -> str:
        """What a row of units under the header says of this column."""
        place, _ = self._header
        below = self.rows[place + 1 : place + 2]
        return as_id(below[0].cells[column]) if below and self._holds_only_units(below[0]) else ""

    def title_with_unit(self, column: int) -> str:
        parts = (self._period_above(column), as_id(self.header.cells[column]))
        return " ".join(filter(None, (*parts, self.unit_below(column))))

    def _period_above(self, column: int) -> str:
        """A group title such as "Weekly". One in the first column is the whole table's title."""
        place, _ = self._header
        above = as_id(self.rows[place - 1].cells[column]) if place and column else ""
        return above if is_only_a_period(above) else ""

    def _holds_only_units(self, row: Row) -> bool:
        return is_row_of_units(row.cells, self.header.cells, self.named_columns.get("id", ""))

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
        return all(math.isclose(sum(above), last, rel_tol=_EXACT_SUM) for *above, last in columns)

    def number(self, row: Row, column: int, what: str, least: float = 0) -> float | None:
        """The cell as a finite number, or `None` if it is blank."""
        return self.as_number(row, row.cells[column], what, least)

    def as_number(self, row: Row, cell: object, what: str, least: float = 0) -> float | None:
        """Like `number`, for a part of one of the row's cells."""
        if cell is None:
            return None
        if isinstance(cell, Uncalculated):
            raise cell.fault()
        if isinstance(cell, str):
            if cell.isascii() and cell.isdigit():
                value = float(cell)
            elif is_blank(cell):
                return None
            else:
                try:
                    value = parse_number(cell, self._mark_for(cell))
                except InputError as error:
                    raise self.fault(row, f"{what}: {error}") from None
        elif isinstance(cell, Real) and not isinstance(cell, bool):
            value = float(cell) if abs(cast(float, cell)) < _LARGEST_FLOAT else math.inf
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
        """The comma in a list of days, such as "5,6", is none."""
        kept = [not self._heads_lists(title) for title in self.header.cells]
        return decimal_marks_in(cell for row in self.rows for cell in compress(row.cells, kept))

    def _heads_lists(self, title: object) -> bool:
        named = self.named_columns
        return isinstance(title, str) and any(
            named[field].casefold() == title.casefold()
            if field in named
            else names_field(title, field)
            for field in LIST_FIELDS
        )


def is_lone_text(row: Row) -> bool:
    """Whether a row could be the title of the rows below it."""
    filled = [cell for cell in row.cells if cell is not None]
    is_lone = len(filled) == 1 < len(row.cells)
    return is_lone and isinstance(filled[0], str) and not is_number(filled[0])
