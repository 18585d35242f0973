"""The relaxation that the cut loop starts from."""

from collections.abc import Sequence

import numpy as np
from pyomo.common.gc_manager import PauseGC

from irp_pyomo.arrays import Ints
from irp_pyomo.formulations.arcs import named_arcs
from irp_pyomo.formulations.pcst import pcst
from irp_pyomo.formulations.policies import formulate, vehicle_model
from irp_pyomo.formulations.vehicles import Vehicle
from irp_pyomo.graphs.arcs import Arcs, every_arc, nearest_arcs, tree_arcs, union
from irp_pyomo.graphs.dual_ascent import Ascent
from irp_pyomo.graphs.prize_collecting import PrizeGraph
from irp_pyomo.reductions.dual_bound import DualBound
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.occasions import Occasions
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction
from irp_pyomo.solving.edited import EditedRelaxation
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.route_lp import RouteLp, Universe
from irp_pyomo.solving.solvers.settings import SolverSettings

_NEIGHBOURS = {"tree": 2, "tour": 6}
_NEARLY_TIGHT = 0.15


def model_size(reduction: Reduction, every_arc: bool = False) -> int:
    """About how many variables the relaxation starts with."""
    routes, nodes = reduction.shape
    return routes * nodes * (nodes if every_arc else min(nodes, 8)) + reduction.visit_variables


def seeded_relaxation(
    reduction: Reduction, plan: Plan, duals: DualBound | None, settings: SolverSettings
) -> Relaxation:
    """Start from the arcs and cuts of the dual ascent, or without one, from every arc and no cut.

    The plan's arcs are always included, which keeps the LP feasible. A solver that gives no duals
    cannot price, so it gets every arc.
    """
    network = reduction.network
    complete = duals is None or not settings.kind.duals
    if duals is None or complete:
        arcs = [every_arc(network.size)] * len(reduction.weights)
    else:
        near = nearest_arcs(network.costs_into, _NEIGHBOURS[network.routing])
        arcs = [
            union(near, _promising(network, *route))
            for route in zip(duals.ascents, plan.parents, strict=True)
        ]
    arcs = [network.legs_among(route_arcs) for route_arcs in arcs]
    universes = [Universe(network.ids, network.costs_into, w) for w in reduction.weights]
    with PauseGC():
        model = formulate(reduction, list(map(Universe.named, universes, arcs)))
        routes = []
        for index, universe in enumerate(universes):
            served = [model.served[client, index] for client in model.CLIENTS]
            routes.append(
                RouteLp(model.route[index], served, arcs[index], None if complete else universe)
            )
            if duals is not None and network.routing == "tree":
                routes[-1].add_cuts(duals.ascents[index].cuts)
        return Relaxation(model, routes, settings, typical_cost=reduction.cost(plan))


def pcst_relaxation(
    graph: PrizeGraph, ascent: Ascent, upper_bound: float, settings: SolverSettings
) -> Relaxation:
    """One tree on every arc of a sparse graph."""
    ids = [str(node) for node in range(graph.size)]
    # A prize above the whole objective is always collected; so large a number only adds noise.
    prizes = np.where(graph.prizes > 2 * upper_bound, np.inf, graph.prizes).tolist()
    with PauseGC():
        arcs = named_arcs(ids, graph.arcs, graph.costs)
        model = pcst(dict(zip(ids[1:], prizes[1:], strict=True)), arcs, graph.forgone)
        route = RouteLp(model.tree, [], graph.arcs, universe=None)
        route.add_cuts(ascent.cuts)
        return Relaxation(model, [route], settings, typical_cost=upper_bound)


def vehicle_relaxation(
    problem: Occasions, vehicles: Sequence[Vehicle], settings: SolverSettings, upper_bound: float
) -> Relaxation:
    return EditedRelaxation(
        vehicle_model(problem, vehicles), problem.network, settings, upper_bound
    )


def _promising(network: Network, ascent: Ascent, parent: Ints) -> Arcs:
    tight = ascent.arcs.where(ascent.slack <= _NEARLY_TIGHT * network.costs[ascent.arcs])
    arcs = union(tight, tree_arcs(parent))
    return union(arcs, arcs.reversed())
