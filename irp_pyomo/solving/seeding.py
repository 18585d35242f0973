"""The relaxation that the cut loop starts from."""

from pyomo.common.gc_manager import PauseGC

from irp_pyomo.formulations.monotone_pcst import monotone_pcst
from irp_pyomo.graphs.arcs import Arcs, every_arc, nearest_arcs, tree_arcs, union
from irp_pyomo.graphs.dual_ascent import Ascent
from irp_pyomo.reductions.dual_bound import DualBound
from irp_pyomo.reductions.frequencies import FrequencyChoice
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.route_lp import RouteLp, named_arcs
from irp_pyomo.solving.settings import SolverSettings

_NEIGHBOURS = 2
_NEARLY_TIGHT = 0.15


def seeded_relaxation(
    reduction: FrequencyChoice, plan: Plan, duals: DualBound | None, settings: SolverSettings
) -> Relaxation:
    """Start from the arcs and cuts of the dual ascent, or without one, from every arc and no cut.

    The plan's arcs are always included, which keeps the LP feasible.
    """
    network = reduction.network
    if duals is None:
        arcs = [every_arc(network.size)] * len(reduction.weights)
    else:
        near = nearest_arcs(network.costs_into, _NEIGHBOURS)
        arcs = []
        for ascent, weight, parent in zip(
            duals.ascents, reduction.weights, plan.parents, strict=True
        ):
            chosen = union(_nearly_tight(ascent, weight, reduction), tree_arcs(parent))
            arcs.append(union(near, chosen, chosen.reversed()))
    with PauseGC():
        named = [named_arcs(network, route_arcs) for route_arcs in arcs]
        model = monotone_pcst(reduction.with_capped_holding(), named)
        routes = []
        for index, weight in enumerate(reduction.weights):
            served = [model.served[client, index] for client in model.CLIENTS]
            routes.append(RouteLp(model.route[index], served, network, weight, arcs[index]))
            if duals is not None:
                routes[-1].add_cuts(c for c in duals.ascents[index].cuts if len(c.nodes) > 1)
        return Relaxation(model, routes, settings, typical_cost=reduction.cost(plan))


def _nearly_tight(ascent: Ascent, weight: float, reduction: FrequencyChoice) -> Arcs:
    costs = weight * reduction.network.costs[ascent.arcs]
    return ascent.arcs.where(ascent.slack <= _NEARLY_TIGHT * costs)
