"""Join demand to the clients of an instance document, by id."""

import math
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

from irp_pyomo.errors import InputError, note, suggestion
from irp_pyomo.sizes import MOST_DAYS
from irp_pyomo.tables.columns import IdError, amount_in, id_fault, rate_factors
from irp_pyomo.tables.day_lists import FIRST_WEEKDAY
from irp_pyomo.tables.demand_cells import DemandCells
from irp_pyomo.tables.entries import Document, depots_of, id_of
from irp_pyomo.tables.numbers import is_number
from irp_pyomo.tables.rates import as_typed, scaled
from irp_pyomo.tables.vocabulary import is_total

# Amounts are cut to this before they are added up, so that the sum stays finite.
_HUGE = 1e200
_BLANK_FIX = "fill it in, or pass --missing-demand zero"


def blanks_are_zero(missing_demand: object) -> bool:
    if missing_demand not in (None, "error", "zero"):
        raise InputError(f"missing demand must be 'error' or 'zero', not {missing_demand!r}")
    return missing_demand == "zero"


def with_demand(
    document: Document,
    demand: DemandCells,
    days: int | None,
    blank_is_zero: bool,
    constant: Mapping[str, float] | None = None,
    with_history: Collection[str] = (),
) -> dict[str, Any]:
    """A copy whose clients have this demand, for the first `days` days if that is given.

    `constant` serves for clients that the table leaves out. Those `with_history` need none.
    """
    source, span = demand.table.source, demand.days
    steps = "weeks" if demand.counted == "week" else "days"
    if span is not None:
        if days is not None and days > span:
            raise InputError(f"{source}: there are only {span} {steps} of demand; lower --days")
        span = days or span
        if span > MOST_DAYS:
            raise InputError(f"{source}: {span:,} days are over the limit of {MOST_DAYS:,}")
        if demand.cut_short and span == demand.days:
            if not blank_is_zero:
                whole = f"--days {span - 1} for the whole {steps}, or " if span > 1 else ""
                raise InputError(
                    f"{source}: {demand.cut_short}; pass {whole}--missing-demand zero to count "
                    "the rest as none"
                )
            note(f"{source}: {demand.cut_short}, and the rest count as no demand")
    account_for_other_rows(document, demand)
    clients, factors = [], rate_factors(demand.table, demand.client_columns)
    for client in document["clients"]:
        name = id_of(client)
        client = client | _client_fields(name, demand, factors)
        if constant and name in constant and name not in demand.cells:
            clients.append(client | {"demand": constant[name]})
        elif name in with_history and demand.is_blank_for(name) and not blank_is_zero:
            clients.append(client)
        else:
            clients.append(client | {"demand": _demand_of(name, demand, span, blank_is_zero)})
    dates: dict[str, Any] = {"start_date": demand.start_date} if demand.start_date else {}
    if demand.first_weekday is not None and demand.counted != "week":
        dates[FIRST_WEEKDAY] = demand.first_weekday
    return document | {"clients": clients} | ({"days": span} if span else {}) | dates


def constant_demands(demand: DemandCells) -> dict[str, float]:
    """The filled cells of a single column of demand."""
    cells = {} if demand.days else demand.cells
    constant = {}
    for name, days in cells.items():
        amounts = [demand.table.number(*cell, f"the demand of {name!r}") for cell in days[0]]
        if any(amount is not None for amount in amounts):
            constant[name] = total_of(amounts, demand.factor)
    return constant


def total_of(amounts: list[float | None], factor: Fraction) -> float:
    if len(amounts) == 1:
        return scaled(amounts[0] or 0, factor)
    # Amounts too large to add up are refused with the client's other fields.
    return scaled(as_typed(math.fsum(min(amount or 0, _HUGE) for amount in amounts)), factor)


def _client_fields(
    name: str, demand: DemandCells, factors: Mapping[str, Fraction]
) -> dict[str, float]:
    """What the table says of a client besides its demand. Rows may repeat it, but not differ."""
    table, fields = demand.table, dict[str, float]()
    for field, column in demand.client_columns.items():
        rows = {row.label: row for row, _ in demand.cells_of(name)}
        for row in rows.values():
            value = amount_in(table, row, field, column, name, factors)
            if value is not None and fields.setdefault(field, value) != value:
                raise table.fault(
                    row, f"{field} of {name!r} is {fields[field]:g} in an earlier row; give it once"
                )
    return fields


def _demand_of(
    name: str, demand: DemandCells, span: int | None, blank_is_zero: bool
) -> float | list[float]:
    table, cells = demand.table, demand.cells.get(name)
    if cells is None and not blank_is_zero:
        raise IdError(f"{table.source}: the demand of {name!r} is missing; {_BLANK_FIX}")
    amounts = []
    for day in range(span or 1):
        what = f"the demand of {name!r}" + (f" on {demand.label(day)}" if span else "")
        own = (cells or {}).get(day, [])
        parts = [table.number(*cell, what) for cell in own]
        if not blank_is_zero:
            if len(own) < demand.least_cells:
                lacking = "lacks some of its steps" if own else "is missing"
                raise InputError(f"{table.source}: {what} {lacking}; {_BLANK_FIX}")
            if None in parts:
                raise table.fault(own[parts.index(None)][0], f"{what} is blank; {_BLANK_FIX}")
        amounts.append(total_of(parts, demand.factor) if parts else 0)
    return amounts if span else amounts[0]


def account_for_other_rows(document: Document, demand: DemandCells) -> None:
    table = demand.table
    clients = {id_of(client) for client in document["clients"]}
    junctions = {id_of(site) for site in document.get("junctions") or ()}
    depots = {id_of(site) for site in depots_of(document)}
    for name in demand.cells:
        if name in clients:
            continue
        cells = list(demand.cells_of(name))
        row, what = cells[0][0], f"the demand of {name!r}"
        if name in depots:
            if any(table.number(*cell, what) for cell in cells):
                note(f"{table.source}: {name!r} is the depot, so its own demand is left out")
        elif name in junctions:
            if any(table.number(*cell, what) for cell in cells):
                raise table.fault(row, f"{name!r} is a junction but has demand; make it a client")
        elif is_total(name):
            note(f"{table.source}: the totals under {name!r} are left out")
        elif not any(is_number(row.cells[column]) for row, column in cells):
            note(f"{table.source}: {name!r} is not a site and holds no number, so is left out")
        else:
            raise id_fault(
                table,
                row,
                f"{name!r} is not one of the sites{suggestion(name, clients)}; "
                "correct the id, or add the site",
            )
