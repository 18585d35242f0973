"""The methods `exact` and `auto`: the same steps, with the time shared out differently."""

from irp_pyomo.methods.local_search import search
from irp_pyomo.methods.lp_rounding import (
    claim_guarantee,
    relax,
    require_buildable,
    solve_and_round,
    start_for_the_lp,
    variables_needed,
)
from irp_pyomo.methods.run import Run
from irp_pyomo.solving.branching import Branching
from irp_pyomo.solving.cut_loop import MATCHING_ROUNDS, run_cut_loop
from irp_pyomo.solving.relaxation import Relaxation

_CYCLES_BEFORE_BRANCHING = 2
# Up to this size the LP takes so little time that `auto` solves it even when it has a proof.
_SMALL_MODEL = 50_000


def solve_exactly(run: Run) -> None:
    require_buildable(run)
    _bound_search_and_branch(run, solver_share=0.85)
    run.guarantee = None


def solve_automatically(run: Run) -> None:
    # The LP of a long non-periodic horizon seldom finishes, and then search makes better use.
    long_and_free = run.options.policy == "nonperiodic" and variables_needed(run) > _SMALL_MODEL
    _bound_search_and_branch(run, solver_share=0.2 if long_and_free else 0.7)


def _bound_search_and_branch(run: Run, solver_share: float) -> None:
    bounds = run.bounds
    duals = start_for_the_lp(run, run.deadline.share(0.4))
    if bounds.closed and variables_needed(run) > _SMALL_MODEL:
        claim_guarantee(run)
        return
    for_lp = run.deadline.share(solver_share)
    relaxation = relax(run, duals, for_lp)
    solved = relaxation is not None and solve_and_round(run, relaxation, for_lp)
    if relaxation is not None and not solved:
        search(run, run.deadline)
        solved = not bounds.finished and solve_and_round(run, relaxation, run.deadline.share(0.9))
    if relaxation is not None and solved and not bounds.finished:
        _branch(run, relaxation, solver_share)
    search(run, run.deadline)


def _branch(run: Run, relaxation: Relaxation, solver_share: float) -> None:
    for_cuts = run.deadline.share(solver_share)
    root = run_cut_loop(relaxation, run.bounds, for_cuts, matching_rounds=MATCHING_ROUNDS)
    if relaxation.values is not None:
        run.learn_from(relaxation.values)
    if root is None or run.bounds.finished:
        return
    branching = Branching(relaxation, root, run.bounds, run)
    search(run, run.deadline.share(0.3), _CYCLES_BEFORE_BRANCHING)
    branching.run(run.deadline.share(solver_share))
    search(run, run.deadline)
    branching.run(run.deadline)
