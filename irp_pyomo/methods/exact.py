"""The methods `exact` and `auto`, which differ in how they share out the time."""

from irp_pyomo.deadline import Deadline
from irp_pyomo.methods.local_search import search
from irp_pyomo.methods.lp_rounding import relax, require_buildable, solve_and_round
from irp_pyomo.methods.run import Run
from irp_pyomo.methods.starts import start
from irp_pyomo.solving.branching import branch
from irp_pyomo.solving.cut_loop import run_cut_loop
from irp_pyomo.solving.relaxation import Relaxation
import os
_MATCHING_ROUNDS = int(os.environ.get("MR",30))
_CYCLES_BEFORE_BRANCHING = int(os.environ.get("CY",2))


def solve_exactly(run: Run) -> None:
    require_buildable(run)
    duals = start(run, run.deadline.share(0.3))
    relaxation = relax(run, duals, run.deadline)
    if relaxation and solve_and_round(run, relaxation, run.deadline.share(0.9)) is not None:
        prove(run, relaxation, run.deadline)
    run.guarantee = None


def prove(run: Run, relaxation: Relaxation, deadline: Deadline) -> None:
    """Go on from a solved LP: tighten it, find a good plan, and branch."""
    if run.bounds.finished:
        return
    root = run_cut_loop(relaxation, run.bounds, deadline, matching_rounds=_MATCHING_ROUNDS)
    if root is None or run.bounds.finished:
        return
    run.learn_from(relaxation.values)
    search(run, deadline.share(0.3), _CYCLES_BEFORE_BRANCHING)
    if not run.bounds.finished:
        branch(relaxation, root, run.bounds, run)
