"""The method `embed`: solve on random trees that approximate the distances, and map back."""

from dataclasses import replace

import numpy as np

from irp_pyomo.arrays import Bools
from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.embedding import TreeMetric, random_tree_metric
from irp_pyomo.methods.run import Run
from irp_pyomo.methods.starts import start
from irp_pyomo.reductions.days import DayChoice, nonperiodic
from irp_pyomo.reductions.dual_bound import dual_bound
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.on_a_tree import visits_on_a_tree

_DRAWS = 5
# The problem is NP-hard on trees too. Beyond this many shares its MIP takes minutes.
_MOST_SHARES = 3_000


def solve_by_embedding(run: Run) -> None:
    days, network = run.reduction, run.reduction.network
    assert isinstance(days, DayChoice)
    run.bounds.raise_lower(dual_bound(days, run.deadline.share(0.2)).value)
    ends = slice(0, len(network.clients) + 1)
    # A tour drives each edge of its tree twice.
    costs = (network.costs + network.costs_into)[ends, ends] / (
        2 if network.routing == "tree" else 1
    )
    for draw in range(_DRAWS):
        if draw and run.bounds.finished:
            break
        run.bounds.report(f"tree {draw + 1} of {_DRAWS}")
        tree, served = random_tree_metric(costs, run.rng), None
        if days.visit_variables <= _MOST_SHARES:
            served = visits_on_a_tree(
                days, tree, run.options.solver_settings, run.deadline.share(0.5)
            )
        if served is None:
            served = _visits_by_descent(run, tree, run.deadline.share(0.6))
        needed = days.served_within(served, days.direct_prices)
        construct = network.router.sketch if run.deadline.passed else network.router.build
        run.offer(Plan(needed, np.array([construct(stops) for stops in needed])))


def _visits_by_descent(run: Run, tree: TreeMetric, deadline: Deadline) -> Bools:
    """On a tree's distances, the best tour is twice the subtree, so tours can stand in for it."""
    network = run.reduction.network
    nodes = len(network.clients) + 1
    costs = tree.distances(nodes) / 2
    costs.setflags(write=False)
    on_tree = replace(
        network,
        instance=replace(network.instance, routing="tour"),
        ids=network.ids[:nodes],
        demand=network.demand[:nodes],
        costs=costs,
    )
    inner = Run(nonperiodic(on_tree), run.options, Bounds(deadline, run.bounds.gap))
    start(inner, deadline)
    return np.pad(inner.plan.served, ((0, 0), (0, network.size - nodes)))
