"""The policies and methods side by side."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from irp_pyomo.methods.dispatch import carry_out, run_for
from irp_pyomo.methods.interruption import Interrupted
from irp_pyomo.methods.lp_rounding import MOST_VARIABLES, variables_needed
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.run import Run
from irp_pyomo.methods.starts import day_by_day
from irp_pyomo.methods.supervision import supervised
from irp_pyomo.methods.support import require_consistent_rules, require_instance, require_solver
from irp_pyomo.problem.comparison import Comparison, comparison_table
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.reductions.network import network_of
from irp_pyomo.solving.bounds import Bounds

if TYPE_CHECKING:
    import pandas as pd

# With the share of the remaining time that each may take; what one leaves goes to the next.
_ROWS = (
    ("periodic", "round", 0.3),
    ("periodic", "exact", 0.3),
    ("partition", "exact", 0.4),
    ("nonperiodic", "exact", 1.0),
)


def compare(
    instance: Instance,
    *,
    solver: Any = "highs",
    solver_options: Mapping[str, object] | None = None,
    solver_log: bool = False,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    quiet: bool = False,
) -> "pd.DataFrame":
    """The LP bound, the rounded schedule, and the best schedule of each policy, as a table.

    `price_low` and `price_high` enclose the price of periodicity: the optimum of the row's
    policy divided by the non-periodic optimum. `time_limit` covers the whole table, and is 60
    seconds by default. The other arguments are those of `solve`.
    """
    options = Options(
        policy="periodic",
        method="auto",
        solver=solver,
        solver_options=solver_options,
        solver_log=solver_log,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        threads=threads,
    )
    try:
        return comparison_table(compared_results(instance, options, quiet))
    except Interrupted as interruption:
        raise Interrupted(comparison_table(interruption.result)) from None


def compared_results(instance: Instance, options: Options, quiet: bool) -> Comparison:
    """Each row builds on the periodic one before it. A model too large to build is searched."""
    require_instance(instance)
    require_consistent_rules(instance, periodic=True)
    require_solver(options)
    return supervised(partial(_compare, instance, options), options, quiet)


def _compare(instance: Instance, options: Options, whole: Bounds) -> Comparison:
    network, lp_solved = network_of(instance), False
    results: list[Result] = []
    periodic: Run | None = None
    for policy, method, share in _ROWS:
        bounds = Bounds(whole.deadline.share(share), whole.gap, whole.watcher)
        run = run_for(network, replace(options, policy=policy, method=method), bounds)
        if isinstance(run, Run):
            if variables_needed(run) > MOST_VARIABLES:
                run.options = replace(run.options, method="search")
            if periodic is not None:
                _hand_over(periodic, run)
        elif method == "exact":  # With limits, a proof is likely only on small instances.
            run.options = replace(run.options, method="auto")
        results.append(carry_out(run))
        lp_solved = lp_solved or (method == "round" and run.lp_solved)
        if policy == "periodic" and isinstance(run, Run) and results[-1].schedule is not None:
            periodic = run
    return Comparison(results, lp_solved)


def _hand_over(periodic: Run, run: Run) -> None:
    """A partition schedule is periodic, and a periodic one is allowed without any policy."""
    if run.options.policy == "nonperiodic":
        run.offer(day_by_day(periodic.reduction, periodic.plan))
        return
    run.bounds.raise_lower(periodic.bounds.lower)
    if run.options.policy == "periodic":
        run.offer(periodic.plan)
