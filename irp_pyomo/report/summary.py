"""What `irp solve`, `irp steiner` and `irp check` print."""

import math
import textwrap
from collections import Counter
from typing import TYPE_CHECKING

from irp_pyomo.problem.check import Verdict
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.problem.schedule import Cost, Schedule
from irp_pyomo.report.words import amount, counted, how_often, printable, share

if TYPE_CHECKING:
    from irp_pyomo.problem.steiner import SteinerTree

_CALENDAR_DAYS = 14
_MOST_FAULTS = 20


def summary(instance: Instance, result: Result) -> str:
    size = f"{counted(len(instance.clients), 'client')}, {counted(instance.days, 'day')}"
    title = f"{printable(instance.name)}: {size}" if instance.name else size
    lines = [f"{title}, {result.policy} policy, {result.routing} routes", ""]
    ran = f"{result.method}, {result.solver}" if result.solver else result.method
    lines.append(f"Status       {result.status} ({ran}, {result.seconds:.1f} s)")
    if result.message:
        lines.append(f"             {result.message}")
    if result.cost is None or result.schedule is None:
        return "\n".join(lines)
    lines.append(f"Cost         {_split(result.cost)}")
    if result.lower_bound is not None:
        lines.append(f"Lower bound  {amount(result.lower_bound)}")
        lines.append(f"Gap          {_gap(result)}")
    if result.guarantee is not None:
        lines.append(f"Guarantee    never above {result.guarantee:.4f} times the optimum")
    lines += _frequencies(instance, result.schedule) + _calendar(result.schedule)
    return "\n".join(lines)


def steiner_summary(tree: "SteinerTree") -> str:
    lines = [f"Status       {tree.status} ({tree.seconds:.1f} s)"]
    if tree.objective is None or tree.lower_bound is None:
        return f"{lines[0]}\n             {tree.message}"
    edges = " ".join(f"{parent}-{child}" for parent, child in tree.edges)
    lines += [
        f"Objective    {amount(tree.objective)} (edges, plus the prizes left out)",
        f"Lower bound  {amount(tree.lower_bound)}",
        f"Tree         {counted(len(tree.nodes), 'node')}, {counted(len(tree.edges), 'edge')}",
        *textwrap.wrap(edges or " ".join(map(str, tree.nodes)), break_on_hyphens=False),
    ]
    return "\n".join(lines)


def verdict_text(verdict: Verdict) -> str:
    if verdict.ok and verdict.cost is not None:
        return f"The schedule is feasible.\nCost {_split(verdict.cost)}"
    lines = [f"The check failed, with {counted(len(verdict.faults), 'fault')}:"]
    lines += [f"  {fault}" for fault in verdict.faults[:_MOST_FAULTS]]
    if len(verdict.faults) > _MOST_FAULTS:
        lines.append(f"  and {len(verdict.faults) - _MOST_FAULTS} more")
    return "\n".join(lines)


def _split(cost: Cost) -> str:
    return f"{amount(cost.total)} = routing {amount(cost.routing)} + holding {amount(cost.holding)}"


def _gap(result: Result) -> str:
    gap = result.gap or 0
    if result.status == "optimal":
        return f"0.00%: no {result.policy} schedule costs less"
    return f"{share(gap)}: no {result.policy} schedule can save more than this"


def _frequencies(instance: Instance, schedule: Schedule) -> list[str]:
    if schedule.frequencies is None:
        return []
    counts = Counter(schedule.frequencies.values())
    rows = [
        (how_often(every), counts[every])
        for every in sorted(counts, key=lambda every: every or math.inf)
    ]
    if idle := len(instance.clients) - len(schedule.frequencies):
        rows.append(("never (no demand)", idle))
    return ["", f"{'Served':<18} Clients", *(f"{name:<18} {count:>7}" for name, count in rows)]


def _calendar(schedule: Schedule) -> list[str]:
    stops = [sum(len(route.deliveries) for route in routes) for routes in schedule.days]
    driven = [day for day, count in enumerate(stops) if count]
    if not driven:
        return ["", "No deliveries are needed."]
    dated = schedule.start_date is not None
    lines = ["", f"Day  {'Date            ' * dated}Routes  Clients    Delivered"]
    for day in driven[:_CALENDAR_DAYS]:
        routes = schedule.days[day]
        load = sum(sum(route.deliveries.values()) for route in routes)
        date = f"{schedule.date_of(day):%a %Y-%m-%d}  " if dated else ""
        bar = "#" * math.ceil(30 * stops[day] / max(stops))
        lines.append(f"{day:>3}  {date}{len(routes):>6}  {stops[day]:>7}  {load:>11.8g}  {bar}")
    if len(driven) > _CALENDAR_DAYS:
        more = counted(len(driven) - _CALENDAR_DAYS, "more day")
        lines.append(f"and {more} with deliveries; -o plan.csv lists them all")
    return lines
