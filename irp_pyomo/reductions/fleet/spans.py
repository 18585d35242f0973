"""Runs of days, and what each client must get within each, whatever its plan."""

from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.reductions.fleet.problem import FleetProblem

# Longer runs seldom add to their parts, unless they start with the opening stock.
_LONGEST_SPAN = 6


class Span(NamedTuple):
    """How often each group is driven in it; and each node's need, in vehicles."""

    times: Floats
    needs: Floats


def spans_of(problem: FleetProblem) -> list[Span]:
    """Those that need more than one vehicle, each once."""
    days = problem.network.instance.days
    runs = [(s, t) for s in range(days) for t in range(s, min(days, s + _LONGEST_SPAN))]
    spans: dict[bytes, Span] = {}
    for first, last in sorted([*runs, (0, days - 1)], key=lambda run: run[1] - run[0]):
        needs = _needs(problem, first, last) / problem.capacity
        times = problem.calendar[:, first : last + 1].sum(axis=1)
        # Routes that are a mean over a group's days could all be driven within the span.
        averaged = [len(group.peaks[0]) > 1 for group in problem.groups]
        if needs.sum() > 1 and not (averaged & (times > 0) & (times < problem.weights)).any():
            spans.setdefault(needs.tobytes() + times.tobytes(), Span(times, needs))
    return list(spans.values())


def _needs(problem: FleetProblem, first: int, last: int) -> Floats:
    if (cycle := problem.cycle) is not None:
        day = np.arange(cycle.loads.shape[1])[:, None]
        least = cycle.least(np.where((first <= day) & (day <= last), cycle.loads, 0.0))
        return np.where(least < np.inf, least, 0)
    if problem.patterns is None:
        before = problem.highest[:, first - 1] if first else 0
        return np.asarray(np.maximum(problem.network.stock.required[:, last] - before, 0))
    brought = problem.patterns.deliveries[..., first : last + 1].sum(axis=2)
    least = np.where(np.isfinite(problem.patterns.holding), brought, np.inf).min(axis=1)
    return np.where(least < np.inf, least, 0)
