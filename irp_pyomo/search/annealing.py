"""Simulated annealing over large moves.

It runs in cycles of growing length, and no decision depends on the clock. So a seed fixes the
whole sequence of plans, and a time limit only decides where that sequence ends.
"""

import math
from collections.abc import Iterator

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.search.draft import Draft
from irp_pyomo.search.moves import Moves
from irp_pyomo.tolerances import improves

# In the average cost of a stop, which is the natural size of a step uphill.
_START_HEAT, _END_HEAT = 0.5, 0.02
_FRUITLESS_CYCLES = 3


def anneal(
    start: Draft,
    moves: Moves,
    rng: np.random.Generator,
    deadline: Deadline,
    cycles: float = math.inf,
) -> Iterator[Draft]:
    """Yields each draft that is the best so far. Ends after a few cycles in a row without one."""
    best, stop_cost, steps, fruitless = start, start.stop_cost, moves.first_cycle, 0
    while cycles > 0 and fruitless < _FRUITLESS_CYCLES:
        before, current = best.cost, best
        for step in range(steps):
            if deadline.passed:
                return
            heat = stop_cost * _START_HEAT * (_END_HEAT / _START_HEAT) ** (step / steps)
            trial = current.copy()
            moves.apply_any(trial)
            if trial.cost < current.cost - heat * math.log(1 - rng.random()):
                current = trial
            if step == steps - 1:
                current = moves.finish(current.copy())
            if improves(current.cost, best.cost):
                best = current
                yield best
        fruitless = fruitless + 1 if best.cost == before else 0
        cycles, steps = cycles - 1, 2 * steps
