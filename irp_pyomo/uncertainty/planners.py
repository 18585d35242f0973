"""The package's planners. Each gives plans from today on, the best first; only today is driven."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.problem.horizon import over_days
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.fleet.policies import fleet_problem
from irp_pyomo.reductions.numbering import network_of
from irp_pyomo.uncertainty.pricing import priced_risk
from irp_pyomo.uncertainty.searching import Effort, searched
from irp_pyomo.uncertainty.situation import Situation

# The third argument is the plan that it made yesterday.
Planner = Callable[[Situation, Effort, Schedule | None], list[Schedule]]

# The two simple planners keep a safety stock that is enough this often.
_SERVICE_LEVEL = 0.95


def priced(situation: Situation, effort: Effort, before: Schedule | None) -> list[Schedule]:
    """Least routing, holding and expected shortage: each risk is weighed against a detour."""
    return _planned_above(situation.of_clients("min_stock"), situation, effort, before)


def rolling_horizon(
    situation: Situation, effort: Effort, before: Schedule | None
) -> list[Schedule]:
    """Plan as if the forecast were certain, above a safety stock for the days that a lot lasts."""
    demand, floor = situation.usual_demand, situation.of_clients("min_stock")
    lasting = np.divide(situation.lots, demand, out=np.ones_like(demand), where=demand > 0)
    mean, safe = _needed_for(situation, np.clip(lasting.astype(int), 1, situation.days))
    busiest = situation.forecast.mean[:, : situation.days].max(axis=1)
    spare = np.maximum(situation.of_clients("max_stock", np.inf) - floor - busiest, 0)
    safety = situation.rounded(np.clip(safe - mean, 0, spare))
    forecast = situation.forecast
    certain = forecast._replace(variance=0 * forecast.variance, drift=0 * forecast.drift)
    return _planned_above(floor + safety, replace(situation, forecast=certain), effort, before)


def reorder_point(situation: Situation, effort: Effort, _: Schedule | None) -> list[Schedule]:
    """Fill up each client that might not last until it can next be served, and look no further."""
    stock, floor = situation.of_clients("initial_stock"), situation.of_clients("min_stock")
    room = np.maximum(situation.of_clients("max_stock", np.inf) - stock, 0)
    mean, safe = _needed_for(situation, _days_to_the_next_chance(situation))
    urgent = np.minimum(situation.rounded(np.maximum(floor + safe - stock, 0), up=True), room)
    days_left = np.inf if situation.goes_on else situation.instance.days
    lot = np.minimum(situation.lots, np.maximum(situation.usual_demand, 1e-300) * days_left)
    topping_up = np.clip(floor + safe - mean + lot - stock, urgent, room) - urgent
    topping_up[urgent == 0] = 0
    if (spare := max(_carried_today(situation.instance) - urgent.sum(), 0)) < topping_up.sum():
        topping_up *= spare / topping_up.sum()
    orders = np.minimum(urgent + situation.rounded(topping_up), room)
    if situation.instance.order_up_to:
        orders = np.where(urgent > 0, room, 0)
    changes = [
        {
            "demand": order, "max_stock": order, "shortage_cost": price, "history": None,
            "initial_stock": 0, "min_stock": 0, "holding_cost": 0,
        }
        for order, price in zip(map(_tidy, orders), situation.prohibitive_prices, strict=True)
    ]  # fmt: skip
    network = network_of(over_days(situation.instance, range(1), changes))
    return searched(fleet_problem(network, "nonperiodic"), effort, None) if network.clients else []


PLANNERS: Mapping[str, Planner] = {
    "priced": priced,
    "rolling-horizon": rolling_horizon,
    "reorder-point": reorder_point,
}


def _tidy(amount: float) -> float:
    return float(f"{amount:.13g}")


def _planned_above(
    floor: Floats, situation: Situation, effort: Effort, before: Schedule | None
) -> list[Schedule]:
    instance, lacking = situation.above(floor)
    network = network_of(instance)
    if not network.clients:
        return []
    risk = priced_risk(situation, network, lacking)
    return searched(fleet_problem(network, "nonperiodic", risk=risk), effort, before)


def _needed_for(situation: Situation, days: Ints) -> tuple[Floats, Floats]:
    """Each client's demand over that many days: on average, and at the service level."""
    spans, span = situation.forecast.spans(situation.days), (np.arange(len(days)), 0, days - 1)
    return spans.mean[span], spans.quantile(_SERVICE_LEVEL)[span]


def _days_to_the_next_chance(situation: Situation) -> Ints:
    later = np.pad(
        situation.can_be_served[:, 1 : situation.days], ((0, 0), (0, 1)), constant_values=True
    )
    return np.asarray(1 + later.argmax(axis=1))


def _carried_today(instance: Instance) -> float:
    carried = 0.0
    for kind in instance.vehicle_types:
        count = kind.count[0] if isinstance(kind.count, tuple) else kind.count
        if count != 0:
            carried += (count or np.inf) * (kind.capacity or np.inf)
    return carried
