"""The cells that hold each client's demand, whatever the layout of their table."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from fractions import Fraction

from irp_pyomo.tables.cells import is_blank, matching
from irp_pyomo.tables.days import Day
from irp_pyomo.tables.table import Row, Table
from irp_pyomo.tables.units import StatedUnit

Cell = tuple[Row, int]


@dataclass(frozen=True)
class DemandCells:
    """
    Attributes:
        cells: by client and day, those that add up to its demand. Constant demand is on day 0.
        days: how many days the table spans, or `None` for constant demand.
        first: the label of day 0.
        units: what the table says of the unit of its amounts.
        client_columns: where it holds other fields of the clients, such as their opening stock.
        title: the header of the amounts, which may state a rate.
        counted: `"day"`, `"week"` or `"part"` of a day, if the table says what its steps are.
        factor: turns the amounts into those of one step of the plan.
        least_cells: with fewer than these, some of a day's demand is missing.
        cut_short: what the last step lacks, if the table ends within it.
        first_weekday: that of day 0, if the days are named by weekday.
    """

    table: Table
    cells: dict[str, dict[int, list[Cell]]]
    days: int | None
    first: Day = 0
    units: list[StatedUnit] = field(default_factory=list)
    client_columns: dict[str, int] = field(default_factory=dict)
    title: str = ""
    counted: str | None = None
    factor: Fraction = Fraction(1)
    least_cells: int = 1
    cut_short: str = ""
    first_weekday: int | None = None

    def matched_to(self, ids: Iterable[str]) -> "DemandCells":
        known = set(ids)
        cells = {matching(name, known): days for name, days in self.cells.items()}
        return replace(self, cells=cells) if len(cells) == len(self.cells) else self

    def cells_of(self, name: str) -> Iterator[Cell]:
        return (cell for cells in self.cells.get(name, {}).values() for cell in cells)

    def is_blank_for(self, name: str) -> bool:
        """Also if the table does not list the client."""
        return all(is_blank(row.cells[column]) for row, column in self.cells_of(name))

    def without_blank_rows(self, names: Iterable[str]) -> "DemandCells":
        """For clients that need no demand, such as those with `per_visit`."""
        blank = set(filter(self.is_blank_for, names))
        return replace(self, cells={n: days for n, days in self.cells.items() if n not in blank})

    @property
    def start_date(self) -> date | None:
        """Results count their dates in days, so a plan by weeks has none."""
        return self.first if isinstance(self.first, date) and self.counted != "week" else None

    def label(self, day: int) -> str:
        is_weekly = self.counted == "week"
        if not isinstance(self.first, date):
            return f"{'week' if is_weekly else 'day'} {self.first + day}"
        if is_weekly:
            return f"the week of {self.first + timedelta(weeks=day)}"
        return str(self.first + timedelta(day))
