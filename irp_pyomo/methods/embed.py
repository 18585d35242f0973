"""The method `embed`: solve on random trees that approximate the distances, and map back."""

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.embedding import random_tree_metric
from irp_pyomo.methods.lp_rounding import require_buildable
from irp_pyomo.methods.run import Run
from irp_pyomo.reductions.days import DayChoice
from irp_pyomo.reductions.dual_bound import dual_bound
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.rounding.from_duals import plan_from_duals
from irp_pyomo.solving.on_a_tree import visits_on_a_tree

_DRAWS = 5


def solve_by_embedding(run: Run) -> None:
    days, network = run.reduction, run.reduction.network
    assert isinstance(days, DayChoice)
    require_buildable(run)
    duals = dual_bound(days, run.deadline.share(0.2))
    run.bounds.raise_lower(duals.value)
    ends = slice(0, len(network.clients) + 1)
    # A tour drives each edge of its tree twice.
    costs = (network.costs + network.costs_into)[ends, ends] / (
        2 if network.routing == "tree" else 1
    )
    for draw in range(_DRAWS):
        if run.bounds.finished:
            break
        run.bounds.report(f"tree {draw + 1} of {_DRAWS}")
        # One tree solved is worth more than five begun, so each may take most of what is left.
        deadline: Deadline = run.deadline.share(0.7)
        tree = random_tree_metric(costs, run.rng)
        served = visits_on_a_tree(days, tree, run.options.solver_settings, deadline)
        if served is not None:
            needed = days.served_within(served, days.direct_prices)
            run.offer(Plan(needed, np.array([network.router.build(stops) for stops in needed])))
    if run.bounds.upper == np.inf:
        run.offer(plan_from_duals(days, duals))
