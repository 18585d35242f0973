"""The package's planners. Each gives plans from today on, the best first; only today is driven."""

from collections.abc import Callable, Mapping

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
    instance, lacking = situation.above(situation.of_clients("min_stock"))
    network = network_of(instance)
    if not network.clients:
        return []
    risk = priced_risk(situation, network, lacking)
    return searched(fleet_problem(network, "nonperiodic", risk=risk), effort, before)


def rolling_horizon(
    situation: Situation, effort: Effort, before: Schedule | None
) -> list[Schedule]:
    """Plan as if the forecast were certain, above a safety stock for the days that a lot lasts."""
    demand, floor = situation.usual_demand, situation.of_clients("min_stock")
    lasting = np.divide(situation.lots, demand, out=np.ones_like(demand), where=demand > 0)
    mean, safe = _needed_for(situation, np.clip(lasting.astype(int), 1, situation.days))
    busiest = situation.forecast.mean[:, : situation.days].max(axis=1)
    spare = np.maximum(situation.of_clients("max_stock", np.inf) - floor - busiest, 0)
    # One step more covers what rounding takes off the forecast.
    uneven = (
        situation.rounded(situation.forecast.mean)
        != situation.rounded(situation.forecast.mean, up=True)
    ).any(axis=1)
    safety = situation.rounded(
        np.minimum(np.maximum(safe - mean, 0) + uneven * 10.0**-situation.decimals, spare)
    )
    return _as_if_certain(situation.above(floor + safety)[0], effort, before)


def reorder_point(situation: Situation, effort: Effort, _: Schedule | None) -> list[Schedule]:
    """Fill up each client that might not last until it can next be served, and look no further."""
    stock, floor = situation.of_clients("initial_stock"), situation.of_clients("min_stock")
    room = np.maximum(situation.of_clients("max_stock", np.inf) - stock, 0)
    mean, safe = _needed_for(situation, _days_to_the_next_chance(situation))
    urgent = np.minimum(situation.rounded(np.maximum(floor + safe - stock, 0), up=True), room)
    days_left = np.inf if situation.goes_on else situation.instance.days
    lot = np.minimum(situation.lots, np.maximum(situation.usual_demand, 1e-300) * days_left)
    extra = np.where(
        urgent > 0, np.clip(floor + safe - mean + lot - stock, urgent, room) - urgent, 0
    )
    spare = max(_carried_today(situation.instance) - urgent.sum(), 0)
    orders = urgent + situation.rounded(extra * (spare / extra.sum() if spare < extra.sum() else 1))
    orders = (
        np.where(urgent > 0, room, 0)
        if situation.instance.order_up_to
        else np.minimum(orders, room)
    )
    changes = [
        {
            "demand": order, "max_stock": order, "shortage_cost": price, "history": None,
            "initial_stock": 0, "min_stock": 0, "holding_cost": 0,
        }
        for order, price in zip(map(_tidy, orders), situation.prohibitive_prices, strict=True)
    ]  # fmt: skip
    return _as_if_certain(over_days(situation.instance, range(1), changes), effort, None)


PLANNERS: Mapping[str, Planner] = {
    "priced": priced,
    "rolling-horizon": rolling_horizon,
    "reorder-point": reorder_point,
}


def _tidy(amount: float) -> float:
    return float(f"{amount:.13g}")


def _as_if_certain(instance: Instance, effort: Effort, before: Schedule | None) -> list[Schedule]:
    network = network_of(instance)
    return (
        searched(fleet_problem(network, "nonperiodic"), effort, before) if network.clients else []
    )


def _needed_for(situation: Situation, days: Ints) -> tuple[Floats, Floats]:
    """Each client's demand over that many days: on average, and at the service level."""
    spans, span = situation.forecast.spans(situation.days), (np.arange(len(days)), 0, days - 1)
    return spans.mean[span], spans.quantile(_SERVICE_LEVEL)[span]


def _days_to_the_next_chance(situation: Situation) -> Ints:
    instance, days = situation.instance, np.arange(situation.days + 1)
    closed = {depot.id: depot.closed for depot in instance.all_depots}
    drives = {
        kind.id: np.append(
            np.broadcast_to(1 if kind.count is None else kind.count, instance.days), 0
        )[days]
        * ~np.isin(days, closed[str(kind.depot)])
        > 0
        for kind in instance.vehicle_types
    }
    waits = []
    for client in instance.clients:
        is_open = np.any([drives[name] for name in client.vehicle_types or drives], axis=0)
        is_open[[day for day in client.closed if day < len(days)]] = False
        is_open[-1] = True
        waits.append(1 + int(is_open[1:].argmax()))
    return np.array(waits, dtype=np.int64)


def _carried_today(instance: Instance) -> float:
    carried = 0.0
    for kind in instance.vehicle_types:
        count = kind.count[0] if isinstance(kind.count, tuple) else kind.count
        if count != 0:
            carried += (count or np.inf) * (kind.capacity or np.inf)
    return carried
