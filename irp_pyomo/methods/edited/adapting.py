"""Move a fleet's stops between vehicles and days until they meet a user's constraints.

The search does not know those constraints, and branching seldom stumbles on routes that fit.
"""

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.deadline import Deadline
from irp_pyomo.formulations.fleet.packing import declare_packing
from irp_pyomo.reductions.fleet.blocks import Block, from_blocks, in_blocks
from irp_pyomo.reductions.fleet.plan import FleetPlan, Trip
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.search.fleet.polish import shortened
from irp_pyomo.solving.edited import EditedRelaxation
from irp_pyomo.solving.user_model import extra_block
from irp_pyomo.solving.without_a_solver import solve_without_routes

_SPARE_VEHICLES = 2


def adapted(
    problem: FleetProblem,
    blocks: list[Block],
    relaxation: EditedRelaxation,
    plan: Plan,
    deadline: Deadline,
) -> Plan | None:
    """A plan near this one. Constraints on single arcs may still rule it out."""
    model = relaxation.model
    with extra_block(model) as packing:
        declare_packing(packing, problem, blocks, _detours(problem, blocks, plan))
        if not solve_without_routes(relaxation, packing, deadline):
            return None

    trips: list[list[Trip]] = [[] for _ in problem.groups]
    no_loads, rng = np.zeros((problem.network.size, 1)), np.random.default_rng(0)
    for route, vehicle in packing.VEHICLES:
        aboard = [packing.aboard[client, route, vehicle].value > 0.5 for client in model.CLIENTS]
        if any(aboard):
            trip = problem.trip_along(
                problem.network.client_nodes[aboard], no_loads, blocks[route].kind
            )
            trips[blocks[route].group].append(shortened(problem, trip, rng))
    return in_blocks(problem, blocks, FleetPlan(trips))


def _detours(problem: FleetProblem, blocks: list[Block], plan: Plan) -> list[Floats]:
    """For each block, about what a stop at each node would add to each of its vehicles' routes."""
    no_loads = [np.zeros((problem.network.size, 1))]
    stops = []
    for block, served, parent in zip(blocks, *plan, strict=True):
        trips = from_blocks(problem, [block], Plan(served[None], parent[None]), no_loads)
        stops.append([trip.stops for trip in trips[block.group]])
    most = max(map(len, stops)) + _SPARE_VEHICLES
    tables = []
    for block, routes in zip(blocks, stops, strict=True):
        idle = [np.zeros(0, dtype=np.int64)] * (min(block.vehicles, most) - len(routes))
        columns = [
            _detours_from(problem.network_for(block.kind), route) for route in (*routes, *idle)
        ]
        table = np.array(columns).reshape(-1, problem.network.size).T
        tables.append(len(problem.groups[block.group].days) * table)
    return tables


def _detours_from(network: Network, stops: Ints) -> Floats:
    sites = np.append(0, stops)
    nearest = (network.costs[sites] + network.costs[:, sites].T).min(axis=0) / 2
    return np.asarray(np.minimum(nearest, network.shortest_direct_costs))
