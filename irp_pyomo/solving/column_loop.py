"""Bound a fleet's problem by whole routes: solve, price, repeat."""

import math

from irp_pyomo.deadline import Deadline
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.relaxation import less_its_tolerance
from irp_pyomo.solving.route_pricing import worst_case_saving
from irp_pyomo.solving.whole_routes_lp import WholeRoutesLp

# The LP has settled when this many rounds leave its value within 1%.
_ROUNDS_TO_SETTLE, _SETTLED = 4, 0.01
# From then on, one round in this many is priced thoroughly, which gives a bound.
_ROUNDS_PER_PROOF = 3
# The loop ends when it could close no more than this share of the gap.
_WORTHWHILE = 0.05
# First-order steps are too rough to close a gap that is this narrow.
_NARROW = 0.01
# A useful bound takes a number of rounds between these.
_FEWEST_ROUNDS, _MOST_ROUNDS = 20, 200
# This many show how long a round takes.
_ROUNDS_TIMED = 3
# In a dense cluster, ng-routes can circle at little cost, and the bound ends no higher than that on
# arcs. It shows in savings that are still this share of the LP's value in the second proof.
_CIRCLING = 0.8


def run_column_loop(problem: FleetProblem, bounds: Bounds, deadline: Deadline) -> None:
    """For tours that share no stop, once a plan is known."""
    lp, values = WholeRoutesLp(problem, bounds.upper), list[float]()
    timer, rounds_since_settling = deadline.share(1), 0
    while len(values) < _MOST_ROUNDS and (value := lp.solve(deadline)) is not None:
        values.append(value)
        if rounds_since_settling or _has_settled(values):
            rounds_since_settling += 1
            lp.slow_down()
        thorough = rounds_since_settling % _ROUNDS_PER_PROOF == 1
        if (found := lp.price(thorough, deadline)) is None:
            return
        if thorough:
            known_cost = bounds.upper
            saving = worst_case_saving(found, known_cost)
            bounds.raise_lower(less_its_tolerance(min(value - saving, known_cost), lp.cost_unit))
            is_circling = rounds_since_settling > 1 and saving > _CIRCLING * value
            if is_circling or not _has_more_to_give(values, bounds):
                return
        needed = timer.elapsed / len(values) * (_FEWEST_ROUNDS - len(values))
        if len(values) >= _ROUNDS_TIMED and needed > deadline.remaining:
            return
        lp.add([route.column for route in found])
        bounds.report("pricing routes")


def has_a_gap_to_close(bounds: Bounds) -> bool:
    return not bounds.closed and bounds.lower < (1 - _NARROW) * bounds.upper < math.inf


def _has_settled(values: list[float]) -> bool:
    recent = values[-_ROUNDS_TO_SETTLE:]
    return len(recent) == _ROUNDS_TO_SETTLE and max(recent) - min(recent) <= _SETTLED * max(recent)


def _has_more_to_give(values: list[float], bounds: Bounds) -> bool:
    """At best, the bound will reach the LP's value, which may still rise as it lately did."""
    rise = max(values[-1] - values[-_ROUNDS_TO_SETTLE], 0)
    in_reach = values[-1] + _ROUNDS_TO_SETTLE * rise - bounds.lower
    return has_a_gap_to_close(bounds) and in_reach > _WORTHWHILE * (bounds.upper - bounds.lower)
