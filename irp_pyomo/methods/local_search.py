"""The method `search`."""

from irp_pyomo.deadline import Deadline
from irp_pyomo.methods.run import Run
from irp_pyomo.methods.starts import start
from irp_pyomo.search.annealing import anneal

_UNTIL_FRUITLESS = 99


def solve_by_search(run: Run) -> None:
    start(run, run.deadline)
    search(run, run.deadline)


def search(run: Run, deadline: Deadline, cycles: int = _UNTIL_FRUITLESS) -> None:
    if run.bounds.finished:
        return
    run.bounds.report("search")
    for plan in anneal(run.reduction, run.plan, run.rng, deadline, cycles):
        run.offer(plan)
        run.bounds.report("search")
        if run.bounds.closed:
            return
