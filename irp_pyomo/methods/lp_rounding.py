"""The method `round`: solve the LP by the cut loop, round it, and polish."""

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.methods.run import Run
from irp_pyomo.reductions.dual_bound import DualBound, dual_bound
from irp_pyomo.reductions.plan import Fractional
from irp_pyomo.rounding import threshold
from irp_pyomo.rounding.from_duals import plan_from_duals
from irp_pyomo.solving.cut_loop import run_cut_loop
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.seeding import seeded_relaxation

# Building and loading a model cannot be interrupted, so it is not begun without time for it.
_SECONDS_PER_VARIABLE = 3e-5


def solve_by_rounding(run: Run) -> None:
    textbook = run.options.cut_loop == "textbook"
    reduction = run.reduction
    duals = DualBound(0.0, []) if textbook else dual_bound(reduction, run.deadline.share(0.6))
    run.bounds.raise_lower(duals.value)
    first = plan_from_duals(reduction, duals)
    if run.options.gap:
        run.polish_and_offer(first, run.deadline.share(0.2))
    routes, nodes = reduction.shape
    variables = routes * nodes * (nodes if textbook else 8)
    seeded = textbook or len(duals.ascents) == routes
    solved = False
    if seeded and variables * _SECONDS_PER_VARIABLE < run.deadline.remaining:
        seeds = None if textbook else duals
        relaxation = seeded_relaxation(reduction, first, seeds, run.options.solver_settings)
        value = run_cut_loop(
            relaxation,
            run.bounds,
            run.deadline.share(0.9),
            on_connected=lambda: _round(run, relaxation, run.deadline),
            textbook=textbook,
        )
        solved = value is not None
        if not solved and not run.bounds.closed:
            _round(run, relaxation, run.deadline.share(0.5))
    if not solved and not run.bounds.closed:
        run.polish_and_offer(first, run.deadline)
    elif run.options.threshold == "best":
        _claim_guarantee(run)


def _round(run: Run, relaxation: Relaxation, deadline: Deadline) -> None:
    if (values := relaxation.values) is None:
        return
    solution = Fractional(
        np.array([route.served for route in values]), np.array([route.visited for route in values])
    )
    if run.options.threshold == "best":
        thresholds = threshold.distinct_thresholds(solution)
    else:
        # One draw for the whole solve, however often it rounds.
        draw = np.random.default_rng(int(run.options.seed))
        thresholds = [threshold.random_threshold(run.reduction.network.instance.routing, draw)]
    rounded = threshold.round_at_best(run.reduction, solution, thresholds, deadline)
    run.polish_and_offer(rounded, deadline)


def _claim_guarantee(run: Run) -> None:
    network = run.reduction.network
    factor = threshold.approximation_factor(network.instance.routing)
    if run.bounds.upper <= factor * run.bounds.lower and network.is_metric(run.deadline):
        run.guarantee = factor
