"""The method `search`."""

import math

from irp_pyomo.deadline import Deadline
from irp_pyomo.methods.run import Run
from irp_pyomo.methods.starts import start
from irp_pyomo.search.annealing import anneal
from irp_pyomo.search.draft import Draft
from irp_pyomo.search.moves import Moves


def solve_by_search(run: Run) -> None:
    start(run, run.deadline)
    search(run, run.deadline)


def search(run: Run, deadline: Deadline, cycles: float = math.inf) -> None:
    if run.bounds.finished:
        return
    run.bounds.report("search")
    moves = Moves(run.reduction, run.rng, deadline)
    for draft in anneal(Draft(run.reduction, run.plan), moves, run.rng, deadline, cycles):
        run.offer(draft.plan)
        run.bounds.report("search")
        if run.bounds.closed:
            return
