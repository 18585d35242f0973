"""From the answer of a user's planner to routes that have been checked."""

import re
import warnings
from collections.abc import Collection, Sequence
from typing import Any

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import InputError, suggestion
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.start.completing import completed
from irp_pyomo.problem import values
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.problem.schedule import Route, Schedule
from irp_pyomo.uncertainty.morning import verdict_on


def routes_from(
    answer: Any, today: Instance, idle: Collection[str], options: Options, deadline: Deadline
) -> Sequence[Route]:
    """Quantities for the `idle` clients, which are never served, are left out."""
    routes = _as_routes(answer, idle)
    clients = [client.id for client in today.clients]
    if strangers := {name for route in routes for name in route.deliveries}.difference(clients):
        name = min(strangers)
        raise InputError(
            f"it delivers to {name!r}, which is not a client{suggestion(name, clients)}"
        )
    if not verdict_on(routes, today):
        with warnings.catch_warnings(action="ignore"):
            routes = completed(today, Schedule([routes]), options, deadline).days[0]
    if not (verdict := verdict_on(routes, today)) and not deadline.interrupted:
        fault = re.sub(r"^day 0[,:] ", "", verdict.faults[0]).replace("on day 0", "today")
        raise InputError(f"its deliveries break a rule: {fault}")
    return routes


def _as_routes(answer: Any, idle: Collection[str]) -> Sequence[Route]:
    if isinstance(answer, Result):
        if answer.schedule is None:
            raise InputError(f"its result holds no schedule: the status is {answer.status}")
        return answer.schedule.days[0]
    if hasattr(answer, "items"):
        quantities = {
            values.identifier(name): values.number(amount, f"the delivery to {name!r}")
            for name, amount in answer.items()
        }
        due = {name: amount for name, amount in quantities.items() if amount and name not in idle}
        return [Route(due)] if due else []
    if values.is_list(answer) and all(isinstance(route, Route) for route in answer):
        return list(answer)
    raise InputError(
        "it must return quantities by client, a list of Routes or a Result, "
        f"not {type(answer).__name__}"
    )
