"""A result as the tables of a workbook."""

from collections.abc import Iterator, Sequence

import numpy as np

from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.problem.schedule import Route, delivery_details, delivery_rows
from irp_pyomo.problem.uncertain_results import Dispatch, Prospect, SimulatedDay, Simulation
from irp_pyomo.report.plan_view import PlanView
from irp_pyomo.report.words import date_of, printable

Rows = list[Sequence[object]]

_MOST_ROWS = 1_000_000  # A spreadsheet opens no more than 2^20.


def result_sheets(instance: Instance, result: Result, view: PlanView | None) -> dict[str, Rows]:
    """`view` is that of the result's schedule, if it has one."""
    tables = {"summary": _summary(instance, result)}
    if view is not None:
        tables |= {"deliveries": _deliveries(view), "routes": _legs(view), "stock": _stock(view)}
        if "shortage_cost" in instance.limits:
            tables["shortages"] = _shortages(view)
    if isinstance(result, Dispatch):
        tables["outlook"] = [Prospect._fields, *result.prospects]
    if isinstance(result, Simulation):
        numbered = enumerate(result.simulated_days)
        tables["days"] = [("day", *SimulatedDay._fields), *((day, *row) for day, row in numbered)]
    sheets: dict[str, Rows] = {}
    for title, (header, *rows) in tables.items():
        for part, start in enumerate(range(0, len(rows) or 1, _MOST_ROWS), start=1):
            sheets[title if part == 1 else f"{title} {part}"] = [
                [printable(cell) if isinstance(cell, str) else cell for cell in row]
                for row in (header, *rows[start : start + _MOST_ROWS])
            ]
    return sheets


def _summary(instance: Instance, result: Result) -> Rows:
    facts: dict[str, object] = {
        "instance": instance.name,
        "clients": len(instance.clients),
        "days": instance.days,
    }
    facts |= {name: getattr(result, name) for name in ("status", "message", "policy", "routing")}
    parts = ["total", "routing", "holding"]
    if "shortage_cost" in instance.limits:
        parts.append("shortage")
    facts |= {f"{part} cost": getattr(result.cost, part, None) for part in parts}
    rest = ("lower_bound", "gap", "guarantee", "objective", "method", "solver", "seconds")
    facts |= {name.replace("_", " "): getattr(result, name) for name in rest}
    facts["start cost"] = result.start_cost
    facts["start faults"] = len(result.start_faults) or None
    if isinstance(result, Simulation) and result.simulated_days:
        best = result.hindsight
        facts |= {"fill rate": result.fill_rate, "stock-outs": result.stock_outs}
        facts["cost with hindsight"] = best and best.cost and best.cost.total
        facts["bound with hindsight"] = best and best.lower_bound
    return [["item", "value"], *([name, fact] for name, fact in facts.items() if fact is not None)]


def _day_headers(instance: Instance) -> list[str]:
    return ["day", "date"] if instance.start_date else ["day"]


def _day_cells(instance: Instance, day: int) -> list[object]:
    return [day, date_of(instance, day)] if instance.start_date else [day]


def _deliveries(view: PlanView) -> Rows:
    instance, deliveries = view.instance, delivery_rows(view.schedule)
    details = delivery_details(view.schedule)
    if instance.depots:
        days = view.schedule.days
        details["depot"] = [view.depot_of(days[day][number]) for day, number, _, _ in deliveries]
    rows: Rows = [[*_day_headers(instance), "route", "client", "quantity", *details]]
    for (day, *cells), *more in zip(deliveries, *details.values(), strict=True):
        rows.append([*_day_cells(instance, day), *cells, *more])
    return rows


def _legs(view: PlanView) -> Rows:
    instance = view.instance
    optional = {
        "vehicle": bool(instance.fleet),
        "depot": bool(instance.depots),
        "departure": view.is_timed,
        "time": view.is_timed,
        "of which fixed": any(kind.fixed_cost for kind in instance.fleet),
        "of which visit": "visit_cost" in instance.limits,
    }
    columns = ["leg", "from", "to", "cost", "quantity", *filter(optional.get, optional)]
    rows: Rows = [[*_day_headers(instance), "route", *columns]]
    for day, routes in enumerate(view.schedule.days):
        for number, route in enumerate(routes):
            for leg in _legs_of(view, route):
                rows.append([*_day_cells(instance, day), number, *map(leg.get, columns)])
    return rows


def _legs_of(view: PlanView, route: Route) -> Iterator[dict[str, object]]:
    sites, costs, depot = view.instance.sites, view.leg_costs(route), view.depot_of(route)
    for index, (start, end) in enumerate(view.legs(route)):
        leg: dict[str, object] = {
            "leg": index + 1,
            "from": sites[start].id,
            "to": sites[end].id,
            "cost": sum(costs[index]),
            "quantity": route.deliveries.get(sites[end].id),
            "vehicle": route.vehicle,
            "depot": depot,
            "of which fixed": costs[index].fixed,
            "of which visit": costs[index].visit,
        }
        if route.times is not None:
            leg["departure"] = route.times[index] + getattr(sites[start], "service_time", 0)
            leg["time"] = route.times[index + 1]
        yield leg


def _stock(view: PlanView) -> Rows:
    instance, stock = view.instance, view.stock
    days = [f"end of {date_of(instance, day) or f'day {day}'}" for day in range(instance.days)]
    rows: Rows = [["site", "min_stock", "max_stock", "initial_stock", *days]]
    for depot in instance.all_depots:
        if (held := stock.at_depots.get(depot.id)) is not None:
            rows.append([depot.id, 0, None, depot.initial_stock, *held.evening.tolist()])
    for row in view.stocked:
        client, opening = instance.clients[row], float(stock.opening[row])
        limits = (client.min_stock, client.max_stock)
        rows.append([client.id, *limits, opening, *stock.evening[row].tolist()])
    return rows


def _shortages(view: PlanView) -> Rows:
    instance = view.instance
    rows: Rows = [[*_day_headers(instance), "client", "demand", "lost", "cost"]]
    for day, row in np.argwhere(view.stock.lost.T).tolist():
        client, lost = instance.clients[row], float(view.stock.lost[row, day])
        wanted, cost = float(instance.daily_demand[row, day]), lost * (client.shortage_cost or 0)
        rows.append([*_day_cells(instance, day), client.id, wanted, lost, cost])
    return rows
