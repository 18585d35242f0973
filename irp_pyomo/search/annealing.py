"""Simulated annealing over large moves.

It runs in cycles of growing length, and no decision depends on the clock. So a seed fixes the
whole sequence of plans, and a time limit only decides where that sequence ends.
"""

import math
from collections.abc import Iterator

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction
from irp_pyomo.search.draft import LEAST_GAIN, Draft
from irp_pyomo.search.moves import Moves
from irp_pyomo.search.polish import improve_routes, polish

_START_HEAT, _END_HEAT = 0.5, 0.02


def anneal(
    reduction: Reduction, start: Plan, rng: np.random.Generator, deadline: Deadline, cycles: int
) -> Iterator[Plan]:
    """Yields each plan that is the best so far. Ends after three cycles in a row without one."""
    best = Draft(reduction, start)
    moves = Moves(reduction, rng, deadline)
    # What one stop costs is the natural size of a step uphill.
    stop_cost = best.routing_cost / max(1, start.served.sum())
    steps, fruitless = 2 * len(reduction.network.clients) + 20, 0
    for _ in range(cycles):
        before, current = best.cost, best.copy()
        for step in range(steps):
            if deadline.passed:
                return
            heat = stop_cost * _START_HEAT * (_END_HEAT / _START_HEAT) ** (step / steps)
            trial = current.copy()
            moves.apply_any(trial)
            if trial.cost < current.cost - heat * math.log(1 - rng.random()):
                current = trial
            if step == steps - 1:
                improve_routes(current, rng, deadline)
                current = Draft(reduction, polish(reduction, current.plan, rng, deadline))
            if current.cost < best.cost * (1 - LEAST_GAIN):
                best = current.copy()
                yield best.plan
        fruitless = fruitless + 1 if best.cost == before else 0
        if fruitless == 3:
            return
        steps *= 2
