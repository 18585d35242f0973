"""The user's own forecast, from a table laid out like one of demand."""

from datetime import date
from pathlib import Path

from irp_pyomo.errors import InputError, listing, note
from irp_pyomo.io.table_files import read_table
from irp_pyomo.problem.instance import Instance
from irp_pyomo.tables.demand_layouts import locate_demand
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.vocabulary import is_total


def read_forecast(path: Path, instance: Instance) -> dict[str, float | list[float]]:
    """By client: one number, or one for each day from the instance's first."""
    table = read_table(path, "demand")
    try:
        grid = locate_demand(table, TableOptions())
    except InputError as error:
        if " --" not in str(error):
            raise
        raise InputError(
            f"{error}. No such option applies to a forecast, so change the table"
        ) from None
    clients = {client.id for client in instance.clients}
    grid = grid.matched_to(clients)
    if totals := [name for name in grid.cells if name not in clients and is_total(name)]:
        note(f"{path}: the totals under {listing(totals)} are left out")
    first = 0
    if isinstance(grid.first, date) and instance.start_date is not None:
        first = (instance.start_date - grid.first).days
        if not 0 <= first < (grid.days or 1):
            raise InputError(f"{path}: the forecast does not cover today, {instance.start_date}")
    elif isinstance(grid.first, date):
        note(f"the instance has no start_date, so today is the forecast's first day, {grid.first}")

    def amount(name: str, day: int) -> float:
        what = f"the forecast of {name!r} for {grid.label(day)}"
        cells = grid.cells[name].get(day)
        if not cells or (value := table.number(*cells[0], what)) is None:
            raise InputError(f"{path}: {what} is missing; fill it in")
        return value

    return {
        name: amount(name, 0)
        if grid.days is None
        else [amount(name, day) for day in range(first, grid.days)]
        for name in grid.cells
        if name not in totals
    }
