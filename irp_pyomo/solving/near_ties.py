"""Rule out routes that keep a limit only by a solver's tolerance: 5,000,000.0002 for 5,000,000."""

import math
from typing import Any

import numpy as np

from irp_pyomo.formulations.fleet.capacity_cuts import other_stops
from irp_pyomo.formulations.sums import total
from irp_pyomo.graphs.arcs import Cut
from irp_pyomo.reductions.fleet.blocks import Block, routes_overlap
from irp_pyomo.reductions.fleet.costing import cost_of
from irp_pyomo.reductions.fleet.plan import FleetPlan
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.reductions.fleet.quantities import reloaded
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.solving.relaxation import Relaxation


def rule_out_near_ties(
    problem: FleetProblem, blocks: list[Block], relaxation: Relaxation, rows: Plan, plan: FleetPlan
) -> bool:
    """For a whole solution that violates no cut. Returns whether its routes cannot be a plan's."""
    if cost_of(problem, plan) < math.inf:
        return False
    is_late = _rule_out_late_tours(problem, blocks, relaxation, plan)
    return is_late or _rule_out_if_unloadable(problem, blocks, relaxation, rows, plan)


def _rule_out_late_tours(
    problem: FleetProblem, blocks: list[Block], relaxation: Relaxation, plan: FleetPlan
) -> bool:
    """x(the tour's legs) <= its stops, on every day."""
    late = [trip for trips in plan.trips for trip in trips if not problem.is_on_time(trip)]
    for trip in late:
        ids = problem.network_for(trip.kind).ids
        for block, route in zip(blocks, relaxation.routes, strict=True):
            if block.kind == trip.kind:
                legs = [route.block.arc[ids[i], ids[j]] for i, j in zip(*trip.legs, strict=True)]
                cut = total(legs) <= len(trip.stops)
                relaxation.waiting_rows.append(relaxation.model.capacity_cuts.add(cut))
    return bool(late)


def _rule_out_if_unloadable(
    problem: FleetProblem, blocks: list[Block], relaxation: Relaxation, rows: Plan, plan: FleetPlan
) -> bool:
    if reloaded(problem, plan, same_totals=not problem.has_free_quantities) is not None:
        return False
    made: list[Any] = []
    not_made: list[Any] = []
    within, most_within = [], 0
    share_blocks = problem.capacity < math.inf and not routes_overlap(problem)
    for block, route, served in zip(blocks, relaxation.routes, rows.served, strict=True):
        for variable, is_made in zip(route.served_variables, served[1:], strict=False):
            (made if is_made else not_made).append(variable)
        if share_blocks:
            own = [trip for trip in plan.trips[block.group] if trip.kind == block.kind]
            tours = [Cut(np.sort(trip.stops), anchor=0) for trip in own]
            for tour, arcs in zip(tours, route.split(route.arcs, tours)[0], strict=True):
                within += [route.arc_variables[arc] for arc in arcs.tolist()]
                most_within += len(tour.nodes) - 1
    cut = other_stops(made, not_made, within, most_within)
    relaxation.waiting_rows.append(relaxation.model.capacity_cuts.add(cut))
    return True
