"""From the rows of a file or a frame to a `Table`, and the limit on how many are read."""

from collections.abc import Iterable, Sequence

from irp_pyomo.errors import InputError
from irp_pyomo.sizes import MOST_SITES
from irp_pyomo.tables.cells import tidied
from irp_pyomo.tables.table import Row, Table

# Besides its sites, such a table may hold titles, a header, totals and footnotes.
MOST_SITE_ROWS = MOST_SITES + 1_000

# Short rows are padded to the longest. Unless the table is small, that may not inflate it further.
_MOST_GROWTH = 20
_FEW_CELLS = 10**6


class TooManyRowsError(InputError):
    """A table was refused before it was read to its end."""


def too_many_sites(source: object) -> InputError:
    return TooManyRowsError(
        f"{source}: the table has more rows than the limit of {MOST_SITES:,} sites"
    )


def make_table(
    source: str, rows: Iterable[tuple[str, Sequence[object]]], point_is_usual: bool = True
) -> Table:
    """Trim the cells, and leave out blank rows and columns."""
    tidy = [Row(label, [tidied(cell) for cell in cells]) for label, cells in rows]
    tidy = [row for row in tidy if any(cell is not None for cell in row.cells)]
    if not tidy:
        raise InputError(f"{source}: the table is empty")
    used = sorted({i for row in tidy for i, cell in enumerate(row.cells) if cell is not None})
    if len(tidy) * len(used) > max(_FEW_CELLS, _MOST_GROWTH * sum(len(row.cells) for row in tidy)):
        raise InputError(f"{source}: one row is far longer than the rest; check its separators")
    squared = [
        Row(label, [cells[column] if column < len(cells) else None for column in used])
        for label, cells in tidy
    ]
    return Table(source, squared, point_is_usual)
