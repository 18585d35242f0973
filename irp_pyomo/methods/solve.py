"""From an instance to a checked result."""

from collections.abc import Mapping

import numpy as np

from irp_pyomo.reductions.plan import Plan
from irp_pyomo.methods.exact import solve_exactly
from irp_pyomo.methods.local_search import solve_by_search
from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import InputError, SolverError
from irp_pyomo.methods.interruption import Interrupted, stopping_on_ctrl_c
from irp_pyomo.methods.lp_rounding import solve_by_rounding
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.progress import progress_line
from irp_pyomo.methods.run import Run
from irp_pyomo.methods.support import require_support
from irp_pyomo.problem.check import check
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import OPTIMALITY_GAP, Result, relative_gap
from irp_pyomo.reductions.dual_bound import DualBound
from irp_pyomo.reductions.policies import reduce
from irp_pyomo.reductions.network import network_of
from irp_pyomo.reductions.scheduling import schedule_of
from irp_pyomo.rounding.from_duals import plan_from_duals
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.highs import require_known_options

_METHODS = {
    "auto": solve_exactly,
    "round": solve_by_rounding,
    "exact": solve_exactly,
    "search": solve_by_search,
}


def solve(
    instance: Instance,
    *,
    policy: str | None = None,
    method: str = "auto",
    solver: str = "highs",
    solver_options: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    threshold: str = "best",
    cut_loop: str = "tuned",
    quiet: bool = False,
) -> Result:
    """Find a schedule, check it, and bound how far it can be from the best.

    Args:
        policy: by default the instance's own.
        time_limit: seconds for the whole solve; 60 for `auto` and `search`, otherwise none.
        gap: stop once `(cost - bound) / cost` is this small.
        threshold: `"best"` tries every rounding threshold, `"random"` draws the paper's alpha.
        cut_loop: `"textbook"` uses every arc and plain minimum cuts, for teaching.
        quiet: show no progress, even on a terminal.

    After Ctrl-C, the `KeyboardInterrupt` carries the best answer so far as its `result`.

    >>> import irp_pyomo as irp
    >>> irp.solve(irp.generate(clients=8, days=14, seed=1)).status
    'optimal'
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not {type(instance).__name__}; see irp.read")
    options = Options(
        policy=instance.policy if policy is None else policy,
        method=method,
        solver=solver,
        solver_options=solver_options,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        threads=threads,
        threshold=threshold,
        cut_loop=cut_loop,
    )
    require_support(instance, options)
    require_known_options(options.solver_settings)
    deadline = Deadline(options.seconds)
    with stopping_on_ctrl_c(deadline), progress_line(quiet) as watcher:
        bounds = Bounds(deadline, options.target_gap, watcher)
        bounds.report("starting")
        run = Run(reduce(network_of(instance), options.policy), options, bounds)
        if run.reduction.network.clients:
            _METHODS[options.method](run)
        else:
            shape = run.reduction.shape
            run.offer(Plan(np.zeros(shape, dtype=np.bool_), np.full(shape, -1)))
        result = checked_result(run)
    if deadline.interrupted:
        raise Interrupted(result)
    return result


def checked_result(run: Run) -> Result:
    instance, options, bounds = run.reduction.network.instance, run.options, run.bounds
    schedule = schedule_of(run.reduction, run.plan)
    verdict = check(instance, schedule, policy=options.policy)
    if verdict.cost is None:
        raise SolverError(f"the schedule that was found fails the check: {verdict.faults[0]}")
    total = verdict.cost.total
    if bounds.lower > total * (1 + OPTIMALITY_GAP):
        raise SolverError(f"the bound {bounds.lower} is above the cost {total} of a schedule")
    bound = min(bounds.lower, total)
    return Result(
        status="optimal" if relative_gap(total, bound) <= OPTIMALITY_GAP else "feasible",
        policy=options.policy,
        routing=instance.routing,
        method=options.method,
        solver=options.solver,
        seconds=bounds.deadline.elapsed,
        cost=verdict.cost,
        lower_bound=bound,
        guarantee=run.guarantee,
        schedule=schedule,
        rounds=tuple(bounds.rounds),
    )
