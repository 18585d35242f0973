"""The position and the amounts in the row of a site or a depot."""

import math
from collections.abc import Mapping
from fractions import Fraction

from irp_pyomo.errors import note
from irp_pyomo.tables.columns import amount_in, guess_columns
from irp_pyomo.tables.table import Row, Table
from irp_pyomo.tables.vocabulary import AXES, MOST_DEGREES, POSITION, STOCKS

QUANTITIES = {
    "depot": ("supply", "initial_stock", "holding_cost"),
    "client": ("holding_cost", *STOCKS),
    "junction": (),
}
ALL_QUANTITIES = ("holding_cost", *STOCKS, "supply")


def complete_axes(found: Mapping[str, int]) -> list[tuple[str, str]]:
    return [pair for pair in AXES if set(pair) <= found.keys()]


def guess_axes(table: Table, found: Mapping[str, int]) -> dict[str, int]:
    """The columns that resemble coordinates, until there is a whole pair."""
    guessed: dict[str, int] = {}
    for pair in AXES:
        if not complete_axes(known := {**found, **guessed}):
            guessed |= guess_columns(table, known, pair)
    return guessed


def position_in(
    table: Table, row: Row, name: str, found: dict[str, int], required: tuple[str, ...]
) -> dict[str, float]:
    position = {}
    for axis in POSITION:
        if axis not in found:
            continue
        limit = MOST_DEGREES.get(axis, math.inf)
        value = table.number(row, found[axis], f"{axis} of {name!r}", least=-math.inf)
        if value is None and axis in required:
            raise table.fault(row, f"{axis} of {name!r} is blank; fill it in")
        if value is not None and abs(value) > limit:
            raise table.fault(
                row, f"{axis} of {name!r} is {value:g}; give degrees from -{limit} to {limit}"
            )
        if value is not None:
            position[axis] = value
    return position


def quantities_in(
    table: Table,
    row: Row,
    name: str,
    found: dict[str, int],
    role: str,
    factors: Mapping[str, Fraction],
) -> dict[str, float]:
    quantities = {}
    for field in ALL_QUANTITIES:
        if field not in found:
            continue
        value = amount_in(table, row, field, found[field], name, factors)
        if value is not None and field in QUANTITIES[role]:
            quantities[field] = value
        elif value:
            note(f"{table.source}, {row.label}: a {role} has no {field}, so it is left out")
    return quantities
