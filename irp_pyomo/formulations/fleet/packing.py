"""Which vehicle carries what, with estimated detours in place of routes.

    a[v,r,j]     aboard    vehicle j of block r stops at v
    b[v,r,j,t]   carried   its part of the load l[v,r,t]
    u[r,j]       used

    sum_j a[v,r,j] = y[v,r]        b[v,r,j,t] <= a[v,r,j] <= u[r,j] <= sum_v a[v,r,j]
    sum_j b[v,r,j,t] = l[v,r,t]    sum_v (L[v] / C) b[v,r,j,t] <= u[r,j]
    sum_j u[r,j] = k[r]

Whatever order its stops are put in, a solution has routes that fit.
"""

from typing import Any

import pyomo.environ as pyo

from irp_pyomo.arrays import Floats
from irp_pyomo.formulations.fleet.loads import by_client, largest_of
from irp_pyomo.formulations.sums import total, weighted
from irp_pyomo.reductions.fleet.blocks import Block
from irp_pyomo.reductions.fleet.problem import FleetProblem


def declare_packing(
    packing: Any, problem: FleetProblem, blocks: list[Block], detours: list[Floats]
) -> None:
    """On a block of a fleet's model. `detours[r]` has a row per node and a column per vehicle."""
    model = packing.model()
    fills = [by_client(problem, largest_of(problem) / kind.capacity) for kind in problem.kinds]
    fleet = [range(table.shape[1]) for table in detours]
    peaks = dict.fromkeys((route, day) for _, route, day in model.LOADS)
    packing.VEHICLES = pyo.Set(initialize=[(r, j) for r in model.ROUTES for j in fleet[r]])
    packing.TRIPS = pyo.Set(initialize=[(r, j, day) for r, day in peaks for j in fleet[r]])
    packing.used = pyo.Var(packing.VEHICLES, domain=pyo.Binary)
    packing.aboard = pyo.Var(model.CLIENTS, packing.VEHICLES, domain=pyo.Binary)
    packing.carried = pyo.Var(model.CLIENTS, packing.TRIPS, domain=pyo.UnitInterval)
    used, aboard, carried = packing.used, packing.aboard, packing.carried

    packing.rules = rules = pyo.ConstraintList()
    for client, route in model.served:
        rules.add(
            total(aboard[client, route, j] for j in fleet[route]) == model.served[client, route]
        )
    for client, route, day in model.LOADS:
        parts = total(carried[client, route, j, day] for j in fleet[route])
        rules.add(parts == model.load_share[client, route, day])
    for route in model.ROUTES:
        rules.add(total(used[route, j] for j in fleet[route]) == model.vehicles[route])
    for client, route, j, day in carried:
        rules.add(carried[client, route, j, day] <= aboard[client, route, j])
    for client, route, j in aboard:
        rules.add(aboard[client, route, j] <= used[route, j])
    for route, j in used:
        rules.add(used[route, j] <= total(aboard[client, route, j] for client in model.CLIENTS))
    for route, j, day in packing.TRIPS:
        shares = (carried[client, route, j, day] for client in model.CLIENTS)
        rules.add(weighted(fills[blocks[route].kind].values(), shares) <= used[route, j])

    costs = [by_client(problem, table) for table in detours]
    packing.cost = pyo.Expression(
        expr=weighted((costs[route][client][j] for client, route, j in aboard), aboard.values())
    )
