"""Travel times, in any layout that distances have."""

from dataclasses import replace
from typing import Any

from irp_pyomo.errors import InputError, listing, note
from irp_pyomo.tables.cells import as_id
from irp_pyomo.tables.columns import find_columns, guess_columns
from irp_pyomo.tables.distances import is_list_of_legs, read_distances
from irp_pyomo.tables.numbers import is_number
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.paths import shortest_paths
from irp_pyomo.tables.table import Row, Table
from irp_pyomo.tables.time_units import TimeColumn, time_column
from irp_pyomo.tables.times import clock_hours


def read_durations(
    table: Table, order: list[str], options: TableOptions
) -> tuple[dict[str, Any], TimeColumn]:
    """The `durations` of an instance document, and what the table says of their unit."""
    plain = replace(options, distances=None, zero_distance=None)
    legs = read_distances(_in_numbers(table, {*order}), order, plain, "duration")
    if "edges" in legs:
        ends = {end for edge in legs["edges"] for end in edge[:2]}
        if lacking := [name for name in order if name not in ends]:
            raise InputError(
                f"{table.source}: no leg starts or ends at {listing(lacking)}; add one"
            )
        note(f"{table.source} lists only some pairs, so they are two-way roads")
        legs = {"ids": order, "matrix": shortest_paths(legs["edges"], order, one_way=False)}
    return legs, _unit(table, {*order})


def _in_numbers(table: Table, ids: set[str]) -> Table:
    def number(cell: object) -> object:
        hours = None if cell in ids else clock_hours(cell)
        return cell if hours is None else hours

    return replace(table, rows=[Row(label, [*map(number, cells)]) for label, cells in table.rows])


def _unit(table: Table, ids: set[str]) -> TimeColumn:
    if is_list_of_legs(table):
        found = find_columns(table, ["duration"]) or guess_columns(table, {}, ["duration"])
        column = found["duration"]
        cells = (row.cells[column] for row in table.rows_below_header)
        return time_column(table, table.title_with_unit(column), filter(clock_hours, cells))
    # The corner of a matrix may name the unit.
    first = table.header.cells[0]
    corner = "" if as_id(first) in ids or is_number(first) else table.title_with_unit(0)
    cells = (cell for row in table.rows for cell in row.cells if cell not in ids)
    return time_column(table, corner or "the corner of the matrix", filter(clock_hours, cells))
