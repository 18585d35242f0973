"""A result as the sheets of a workbook."""

from collections.abc import Sequence

from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.problem.schedule import delivery_rows
from irp_pyomo.report.plan_view import PlanView, view_of
from irp_pyomo.report.words import date_of, printable

Rows = list[Sequence[object]]

_MOST_ROWS = 1_000_000  # A spreadsheet opens no more than 2^20.


def result_sheets(instance: Instance, result: Result) -> dict[str, Rows]:
    tables = {"summary": _summary(instance, result)}
    if result.schedule is not None:
        view = view_of(instance, result)
        tables |= {"deliveries": _deliveries(view), "routes": _legs(view), "stock": _stock(view)}
    sheets: dict[str, Rows] = {}
    for title, (header, *rows) in tables.items():
        for part, start in enumerate(range(0, len(rows) or 1, _MOST_ROWS), start=1):
            sheets[title if part == 1 else f"{title} {part}"] = [
                [printable(cell) if isinstance(cell, str) else cell for cell in row]
                for row in (header, *rows[start : start + _MOST_ROWS])
            ]
    return sheets


def _summary(instance: Instance, result: Result) -> Rows:
    facts = {"instance": instance.name, "clients": len(instance.clients), "days": instance.days}
    facts |= {name: getattr(result, name) for name in ("status", "message", "policy", "routing")}
    facts |= {f"{p} cost": getattr(result.cost, p, None) for p in ("total", "routing", "holding")}
    rest = ("lower_bound", "gap", "guarantee", "objective", "method", "solver", "seconds")
    facts |= {name.replace("_", " "): getattr(result, name) for name in rest}
    return [["item", "value"], *([name, fact] for name, fact in facts.items() if fact is not None)]


def _when(instance: Instance, day: int | None) -> list[object]:
    """The cells that name a day; for `None`, their headers."""
    cells = ["day", "date"] if day is None else [day, date_of(instance, day)]
    return list(cells[: 2 if instance.start_date else 1])


def _deliveries(view: PlanView) -> Rows:
    rows: Rows = [[*_when(view.instance, row[0]), *row[1:]] for row in delivery_rows(view.schedule)]
    return [[*_when(view.instance, None), "route", "client", "quantity"], *rows]


def _legs(view: PlanView) -> Rows:
    instance, sites = view.instance, view.instance.sites
    rows: Rows = [[*_when(instance, None), "route", "leg", "from", "to", "cost", "quantity"]]
    for day, routes in enumerate(view.schedule.days):
        for number, route in enumerate(routes):
            for leg, (start, end) in enumerate(view.legs(route), start=1):
                ends, cost = (sites[start].id, sites[end].id), float(instance.leg_costs[start, end])
                quantity = route.deliveries.get(sites[end].id)
                rows.append([*_when(instance, day), number, leg, *ends, cost, quantity])
    return rows


def _stock(view: PlanView) -> Rows:
    instance = view.instance
    days = [f"end of {date_of(instance, day) or f'day {day}'}" for day in range(instance.days)]
    rows: Rows = [["site", "min_stock", "max_stock", "initial_stock", *days]]
    if (left := view.depot_stock) is not None:
        rows.append([instance.depot.id, 0, None, instance.depot.initial_stock, *left.tolist()])
    for client, stock in zip(instance.clients, view.evening_stock.tolist(), strict=True):
        rows.append([client.id, client.min_stock, client.max_stock, client.initial_stock, *stock])
    return rows
