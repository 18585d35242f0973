"""A plan summed up by vehicle type, and by client that runs dry."""

import math
from typing import NamedTuple

from irp_pyomo.report.plan_view import PlanView


class VehicleUse(NamedTuple):
    vehicle: str
    depot: str
    routes: int
    most_a_day: int
    delivered: float
    cost: float


class Shortage(NamedTuple):
    client: str
    days: list[int]
    lost: float
    cost: float


def vehicle_use(view: PlanView) -> list[VehicleUse]:
    """A row for each type of the `fleet`, used or not."""
    rows = []
    for kind in view.instance.fleet:
        daily = [[r for r in routes if r.vehicle == kind.id] for routes in view.schedule.days]
        driven = [route for routes in daily for route in routes]
        load = math.fsum(quantity for route in driven for quantity in route.deliveries.values())
        depot, cost = kind.depot or view.instance.depot.id, math.fsum(map(view.cost, driven))
        rows.append(VehicleUse(kind.id, depot, len(driven), max(map(len, daily)), load, cost))
    return rows


def shortages(view: PlanView) -> list[Shortage]:
    """The dearest first."""
    if "shortage_cost" not in view.instance.limits:
        return []
    rows = []
    for client, lost in zip(view.instance.clients, view.stock.lost, strict=True):
        if units := float(lost.sum()):
            cost = units * (client.shortage_cost or 0)
            rows.append(Shortage(client.id, lost.nonzero()[0].tolist(), units, cost))
    return sorted(rows, key=lambda row: -row.cost)
