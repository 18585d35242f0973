"""Frequencies under a vehicle capacity C: a routing block for each vehicle on each occasion.

    u[v,f]     chosen    client v gets frequency f; 0 where that would overfill a vehicle
    q[v,r,t]   carried   what vehicle r brings v on its day t
    e[r]       in_use    vehicle r drives

    minimise     routing_cost  +  sum_v,f H[v,f] u[v,f]
    subject to   sum_f u[v,f] = 1
                 sum_r y[v,r] = the u[v,f] that are due; with split deliveries, at least that
                 sum_r q[v,r,t] = what lasts until the next visit
                 q[v,r,t] <= C y[v,r],   y[v,r] <= e[r],   sum_v q[v,r,t] <= C e[r]
                 w(x_r) >= sum_v q[v,r,t] w(depot, v) / C        Lemma 7

Vehicles are interchangeable, so each is named after the farthest client that it serves. Split
deliveries defeat that, and then vehicles are ordered by their load.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from irp_pyomo.formulations.arcs import ArcCosts
from irp_pyomo.formulations.frequency_choice import declare_frequencies
from irp_pyomo.formulations.routes import declare_departures, routing_model
from irp_pyomo.reductions.occasions import Occasions


class Vehicle(NamedTuple):
    """`leader` is the node that it is named after, if any."""

    occasion: int
    leader: int | None


def farthest_first(problem: Occasions) -> list[int]:
    return sorted(problem.network.client_nodes.tolist(), key=lambda v: -problem.radial_costs[v])


def vehicles_for(problem: Occasions) -> list[Vehicle]:
    """Enough for an optimum. Two vehicles that are never more than half full could be one."""
    vehicles, instance = [], problem.network.instance
    for index, occasion in enumerate(problem.occasions):
        if problem.splits:
            heaviest = np.max(list(occasion.loads.values()), axis=0)[:, occasion.binding_days]
            count = 1 + int((2 * heaviest.sum(axis=0) // problem.capacity).sum())
            vehicles += [Vehicle(index, None)] * min(count, instance.vehicles or count)
        elif instance.vehicle_capacity is None:
            count = (
                min(instance.vehicles or 1, problem.network.size)
                if instance.routing == "tour"
                else 1
            )
            vehicles += [Vehicle(index, None)] * count
        else:
            vehicles += [Vehicle(index, leader) for leader in farthest_first(problem)]
    return vehicles


def with_vehicles(problem: Occasions, vehicles: Sequence[Vehicle], arcs: ArcCosts) -> Any:
    network, capacity, occasions = problem.network, problem.capacity, problem.occasions
    driven = [float(len(occasions[vehicle.occasion].days)) for vehicle in vehicles]
    model = routing_model("capacitated vehicles", network, driven, [arcs] * len(vehicles))
    declare_frequencies(model, problem.choice)
    offer = list(model.FREQUENCIES)
    node_of = {network.ids[node]: node for node in network.client_nodes.tolist()}
    fleet = [[r for r, v in enumerate(vehicles) if v.occasion == o] for o in range(len(occasions))]
    # A split must be stated for every day; a whole delivery need only fit on the heaviest.
    days = [list(range(len(o.days))) if problem.splits else o.binding_days for o in occasions]
    whole = problem.splits and network.stock.whole

    model.OCCASIONS = pyo.Set(initialize=range(len(occasions)))
    model.OCCASION_DAYS = pyo.Set(initialize=[(o, t) for o in model.OCCASIONS for t in days[o]])
    model.ROUTE_DAYS = pyo.Set(
        initialize=[(r, t) for o, t in model.OCCASION_DAYS for r in fleet[o]]
    )
    model.carried = pyo.Var(
        model.CLIENTS,
        model.ROUTE_DAYS,
        bounds=(0, capacity),
        domain=pyo.Integers if whole else pyo.Reals,
    )
    declare_departures(model, network)

    def due(client: str, occasion: int) -> Any:
        return sum(model.chosen[client, offer[f]] for f in occasions[occasion].loads)

    @model.Constraint(model.CLIENTS, model.OCCASIONS)
    def served_when_due(model: Any, client: str, occasion: int) -> Any:
        visits = sum(model.served[client, route] for route in fleet[occasion])
        return (
            visits >= due(client, occasion) if problem.splits else visits == due(client, occasion)
        )

    @model.Constraint(model.CLIENTS, model.ROUTES)
    def only_when_due(model: Any, client: str, route: int) -> Any:
        return model.served[client, route] <= due(client, vehicles[route].occasion)

    @model.Constraint(model.CLIENTS, model.OCCASION_DAYS)
    def lasts_until_next_visit(model: Any, client: str, occasion: int, day: int) -> Any:
        loads = occasions[occasion].loads.items()
        needed = sum(
            float(load[node_of[client], day]) * model.chosen[client, offer[f]] for f, load in loads
        )
        return sum(model.carried[client, route, day] for route in fleet[occasion]) == needed

    @model.Constraint(model.CLIENTS, model.ROUTE_DAYS)
    def carried_on_a_visit(model: Any, client: str, route: int, day: int) -> Any:
        loads = occasions[vehicles[route].occasion].loads.values()
        most = min(capacity, float(max(load[node_of[client], day] for load in loads)))
        return model.carried[client, route, day] <= most * model.served[client, route]

    @model.Constraint(model.ROUTE_DAYS)
    def fits(model: Any, route: int, day: int) -> Any:
        return sum(model.carried[:, route, day]) <= capacity * model.in_use[route]

    @model.Constraint(model.ROUTE_DAYS)
    def radial(model: Any, route: int, day: int) -> Any:
        """Lemma 7, in a unit that keeps the row's coefficients near 1."""
        unit = capacity * float(problem.radial_costs.max()) or 1
        least = sum(
            float(problem.radial_costs[v]) * model.carried[c, route, day]
            for c, v in node_of.items()
        )
        return (model.route[route].cost - least) / unit >= 0

    _limit_fleet_and_supply(model, problem, fleet)
    _break_symmetry(model, problem, vehicles, days)
    model.total_cost = pyo.Objective(expr=model.routing_cost + model.holding_cost)
    return model


def _limit_fleet_and_supply(model: Any, problem: Occasions, fleet: list[list[int]]) -> None:
    instance, supply = problem.network.instance, problem.network.stock.supply
    offer = list(model.FREQUENCIES)

    @model.Constraint(range(instance.days) if instance.vehicles else [])
    def within_the_fleet(model: Any, day: int) -> Any:
        driving = [route for o in np.flatnonzero(problem.calendar[:, day]) for route in fleet[o]]
        return (
            sum(model.in_use[r] for r in driving) <= (instance.vehicles or 0)
            if driving
            else pyo.Constraint.Skip
        )

    @model.Constraint(np.flatnonzero(problem.arrivals.max(axis=1).sum(axis=0) > supply).tolist())
    def within_supply(model: Any, day: int) -> Any:
        shipped = sum(
            arrived * model.chosen[client, every]
            for client, options in zip(
                model.CLIENTS, problem.arrivals[1:, :, day].tolist(), strict=False
            )
            for every, arrived in zip(offer, options, strict=True)
        )
        return shipped <= float(supply[day])


def _break_symmetry(
    model: Any, problem: Occasions, vehicles: Sequence[Vehicle], days: list[list[int]]
) -> None:
    ids, order = problem.network.ids, farthest_first(problem)
    model.symmetry = pyo.ConstraintList()
    for route, (occasion, leader) in enumerate(vehicles):
        if leader is not None:
            model.symmetry.add(model.in_use[route] == model.served[ids[leader], route])
            for farther in order[: order.index(leader)]:
                model.served[ids[farther], route].setub(0)
        elif route and vehicles[route - 1].occasion == occasion:
            load, before = (sum(model.carried[:, r, days[occasion][0]]) for r in (route, route - 1))
            model.symmetry.add(load <= before)
