"""Travel times, in any layout that distances have."""

from dataclasses import replace
from typing import Any

from irp_pyomo.errors import InputError, listing, note
from irp_pyomo.tables.columns import find_columns, guess_columns
from irp_pyomo.tables.distances import is_list_of_legs, read_distances
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.paths import shortest_paths
from irp_pyomo.tables.table import Row, Table
from irp_pyomo.tables.times import clock_hours, time_units
from irp_pyomo.tables.units import StatedUnit


def read_durations(
    table: Table, order: list[str], options: TableOptions
) -> tuple[dict[str, Any], list[StatedUnit]]:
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
    return legs, _units(table, {*order})


def _in_numbers(table: Table, ids: set[str]) -> Table:
    def number(cell: object) -> object:
        hours = None if cell in ids else clock_hours(cell)
        return cell if hours is None else hours

    return replace(table, rows=[Row(label, [*map(number, cells)]) for label, cells in table.rows])


def _units(table: Table, ids: set[str]) -> list[StatedUnit]:
    if is_list_of_legs(table):
        found = find_columns(table, ["duration"]) or guess_columns(table, {}, ["duration"])
        return time_units(table, table.rows[-1:], found["duration"])
    # The corner of a matrix may name the unit.
    units = [] if table.header.cells[0] in ids else time_units(table, [], 0)
    cells = (cell for row in table.rows for cell in row.cells if cell not in ids)
    if clock := next((cell for cell in cells if clock_hours(cell)), None):
        units.append(StatedUnit("h", f"{clock} (hours)", table.source))
    return units
