"""Better solutions of a small MIP, by a few dives on its LP. It proves nothing.

HiGHS's own branching spends most of such a solve on cuts, and no option turns them off.
"""

import heapq
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.tolerances import SOLVER_ZERO

_PRESOLVED = highspy.HighsPresolveStatus
# The variable nearest to this is rounded up, which settles more than rounding one down would.
_MOSTLY = 0.7
# No dive begins after this many LPs: the first few dives find most of what there is.
_MOST_NODES = 50
# Tighter than the test that the values must pass afterwards.
WHOLE_WITHIN = SOLVER_ZERO / 10


class Effort(NamedTuple):
    """A solve ends after these seconds, at this absolute gap, or when it is told to stop."""

    seconds: float
    gap: float
    must_stop: Callable[[], bool]


def dive_below(highs: Any, cutoff: float, effort: Effort) -> Floats | None:
    """Values for the MIP in `highs` that cost less than `cutoff`, if it finds any."""
    highs.setOptionValue("time_limit", effort.seconds)
    highs.presolve()
    status, solution = highs.getModelPresolveStatus(), highspy.HighsSolution()
    if status == _PRESOLVED.kNotReduced:
        return _best_below(highs.getLp(), cutoff, effort)
    if status == _PRESOLVED.kReduced:
        if (values := _best_below(highs.getPresolvedLp(), cutoff, effort)) is None:
            return None
        solution.col_value = values
    elif status != _PRESOLVED.kReducedToEmpty:
        return None
    solution.value_valid = True
    if highs.postsolve(solution) == highspy.HighsStatus.kError:
        return None
    return np.array(highs.getSolution().col_value)


def _best_below(lp: Any, cutoff: float, effort: Effort) -> Floats | None:
    """Each dive starts from the open node with the best bound, and rounds one variable a step."""
    kinds = np.array([kind == highspy.HighsVarType.kInteger for kind in lp.integrality_])
    whole, highs = np.flatnonzero(kinds).astype(np.int32), highspy.Highs()
    lp.integrality_ = []
    for name, value in (("output_flag", False), ("threads", 1), ("presolve", "off")):
        highs.setOptionValue(name, value)
    highs.setOptionValue("time_limit", effort.seconds)  # For all its LPs together.
    highs.passModel(lp)
    best, nodes = None, 0
    waiting = [(-np.inf, nodes, np.array([lp.col_lower_, lp.col_upper_])[:, whole])]
    while waiting and nodes < _MOST_NODES and waiting[0][0] < cutoff - effort.gap:
        bounds = heapq.heappop(waiting)[-1]
        while True:
            highs.changeColsBounds(len(whole), whole, *bounds)
            highs.setOptionValue("objective_bound", cutoff - effort.gap)
            highs.run()
            nodes += 1
            status, objective = highs.getModelStatus(), highs.getObjectiveValue()
            if status == highspy.HighsModelStatus.kTimeLimit or effort.must_stop():
                return best
            if status != highspy.HighsModelStatus.kOptimal or objective >= cutoff - effort.gap:
                break
            values = np.array(highs.getSolution().col_value)
            fractions = values[whole] % 1
            is_open = np.minimum(fractions, 1 - fractions) > WHOLE_WITHIN
            if not is_open.any():
                best, cutoff = values, objective
                break
            chosen = int(np.where(is_open, -np.abs(fractions - _MOSTLY), -np.inf).argmax())
            below = bounds.copy()
            below[1, chosen] = np.floor(values[whole[chosen]])
            bounds[0, chosen] = below[1, chosen] + 1
            heapq.heappush(waiting, (objective, nodes, below))
    return best
