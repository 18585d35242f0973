"""Close the gap that the root LP leaves: shrink the model, then branch, cutting as needed.

Solvers are not assumed to take lazy cuts, so the MIP is solved again whenever its answer falls
apart, with cuts from every incumbent that was seen on the way.
"""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from irp_pyomo.graphs.arcs import Cut
from irp_pyomo.graphs.reduced_costs import ArcDuals
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.pricing import arc_duals, price
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.route_lp import RouteValues
from irp_pyomo.solving.separating import connectivity_cuts
import os,time
V=int(os.environ.get("V",0))

_FIRST_ARCS_PER_NODE = 20


class Incumbent(Protocol):
    """Keeps the best plan, whose cost is the upper bound."""

    plan: Plan

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        """Make a plan from a whole-number solution, which may be disconnected."""


def branch(relaxation: Relaxation, root: float, bounds: Bounds, incumbent: Incumbent) -> None:
    """Call straight after the cut loop has solved the LP, whose value is `root`."""
    session, routes = relaxation.session, relaxation.routes
    duals = [arc_duals(route, session) for route in routes]
    variables = [variable for route in routes for variable in route.integer_variables]
    reduced = session.reduced_costs(variables)
    if V: print('root',root,bounds.upper,(bounds.upper-root)/root,bounds.deadline.elapsed,len(bounds.rounds))
    relaxation.make_integer()
    most, covered = _FIRST_ARCS_PER_NODE, -math.inf
    while not bounds.finished:
        # Moving a variable off its bound costs at least its reduced cost.
        room = (bounds.upper - root) + 1e-7 * bounds.upper
        relaxation.fix(variables, low=reduced > room, high=reduced < -room)
        if root + covered <= bounds.lower * (1 + 1e-9):
            covered = _add_arcs_that_could_pay(relaxation, duals, room, most)
            most *= 4
        relaxation.suggest(incumbent.plan)
        t=time.time()
        outcome = session.solve_mip(bounds.deadline, bounds.gap / 2)
        # What the model leaves out costs at least the smaller of these.
        bounds.raise_lower(min(outcome.bound, bounds.upper, root + covered))
        cuts: list[list[Cut]] = [[] for _ in routes]
        for solution in reversed(range(outcome.solutions)):
            session.select_solution(solution)
            values = relaxation.read_values(whole=True)
            for found, part in zip(cuts, zip(routes, values, strict=True), strict=True):
                found += connectivity_cuts(*part, bounds.deadline)
            if solution == outcome.solutions - 1 or not bounds.finished:
                incumbent.learn_from(values)
        bounds.record_round(outcome.objective, relaxation.cut_count, relaxation.arc_count)
        if V: print('mip',outcome,bounds.upper,[len(c) for c in cuts],'free',sum(v.ub>v.lb for v in variables),relaxation.arc_count,relaxation.cut_count,'nodes',session._highs.getInfo().mip_node_count,'%.1f'%(time.time()-t))
        more_arcs_needed = root + covered <= bounds.lower * (1 + 1e-9)
        if not relaxation.add_cuts(cuts) and not more_arcs_needed:
            return


def _add_arcs_that_could_pay(
    relaxation: Relaxation, duals: Sequence[ArcDuals], room: float, most: int
) -> float:
    """Add the absent arcs with reduced cost under `room`, but only `most` at any node.

    Returns a reduced cost that every arc still absent has at least.
    """
    covered, additions = math.inf, []
    for route, route_duals in zip(relaxation.routes, duals, strict=True):
        arcs, reduced = price(route, route_duals, below=room, most=most)
        dearest = np.full(route.nodes, -math.inf)
        np.maximum.at(dearest, arcs.heads, reduced)
        full = np.bincount(arcs.heads, minlength=route.nodes) == most
        covered = min(covered, dearest[full].min(initial=math.inf))
        additions.append((arcs, reduced))
    relaxation.add_arcs([arcs.where(reduced <= covered) for arcs, reduced in additions])
    return covered
