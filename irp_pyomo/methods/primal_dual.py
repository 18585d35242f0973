"""The method `primal-dual`: the paper's reductions to one prize-collecting problem per level.

The levels are solved apart. A client then gets the frequency of the first level that reaches it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Bools, Floats
from irp_pyomo.graphs.goemans_williamson import goemans_williamson
from irp_pyomo.methods.exact import solve_exactly
from irp_pyomo.methods.lp_rounding import solve_by_rounding
from irp_pyomo.methods.run import Run
from irp_pyomo.reductions import ladders
from irp_pyomo.reductions.dual_bound import dual_bound
from irp_pyomo.reductions.frequencies import FrequencyChoice, periodic, single_route
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.rounding.threshold import approximation_factor
from irp_pyomo.solving.bounds import Bounds


class Step(NamedTuple):
    """The nodes that one level's route reaches; its cost with penalties, and a bound on that."""

    reached: Bools
    objective: float
    bound: float


def solve_by_primal_dual(run: Run) -> None:
    choice, network = run.reduction, run.reduction.network
    assert isinstance(choice, FrequencyChoice)
    offer, last_day = [f for f in choice.frequencies if f], network.instance.days - 1
    ladder = ladders.ladder_within(offer)
    options = [choice.frequencies.index(every) for every in (*ladder, None)]
    levels = replace(periodic(network, ladder), holding=choice.holding[:, options])
    run.bounds.raise_lower(dual_bound(choice, run.deadline.share(0.3)).value)

    # Theorems 2 and 6 weigh the levels by equation (5), and result 3 by floor(T/f).
    weightings = {ladders.alpha_ne(ladder): levels.weights}
    if run.options.policy == "partition":
        visits = np.array([*(last_day // every for every in ladder), 1.0])
        weightings.setdefault(ladders.alpha_na(ladder, last_day), visits)
    proven = True
    for weights in weightings.values():
        steps = _solve_levels(run, levels, weights)
        proven &= all(
            s.objective <= _step_factor(run) * s.bound * (1 + 1e-6) + 1e-12 for s in steps
        )
        run.offer(_plan(run, choice, options, np.array([step.reached for step in steps])))
        if ladder == offer and weights is levels.weights and (levels.penalties >= 0).all():
            run.bounds.raise_lower(levels.holding[:, 0].sum() + sum(step.bound for step in steps))

    # Result 4: rounding a partition's frequencies down to the ladder must not raise its holding.
    covered = ladder == offer or (run.options.policy == "partition" and network.is_steady)
    if proven and covered and network.is_metric(run.deadline):
        rounding_down = ladders.extra_visits(offer, ladder, last_day)
        run.guarantee = rounding_down * min(weightings) * _step_factor(run)


def _step_factor(run: Run) -> float:
    rounding = approximation_factor(run.reduction.network.routing)
    return {"gw": 2.0, "round": rounding, "exact": 1.0}[run.options.pcst_step]


def _solve_levels(run: Run, levels: FrequencyChoice, weights: Floats) -> list[Step]:
    everyone = np.where(levels.network.demand.any(axis=1), np.inf, 0)
    required = np.where(levels.must_be_served[:, :-1], np.inf, levels.penalties.clip(min=0))
    steps = []
    for level, prizes in enumerate([*required.T, everyone]):
        run.bounds.report(f"level {level + 1} of {len(weights)}")
        if run.deadline.passed:
            steps.append(Step(prizes > 0, np.inf, 0.0))
        elif run.options.pcst_step == "gw":
            steps.append(_by_moats(run, weights[level], prizes))
        else:
            steps.append(_by_model(run, weights[level], prizes, 1 / (2 * (len(weights) - level))))
    return steps


def _by_moats(run: Run, weight: float, prizes: Floats) -> Step:
    """A tour crosses every moat twice, and costs at most twice the tree that it follows."""
    network = run.reduction.network
    scale = weight * (2 if network.routing == "tour" else 1)
    costs = network.costs if network.symmetric else np.minimum(network.costs, network.costs_into)
    tree = goemans_williamson(costs, prizes / scale)
    return Step(tree.parent >= 0, scale * tree.objective, scale * tree.bound)


def _by_model(run: Run, weight: float, prizes: Floats, share: float) -> Step:
    level = single_route(run.reduction.network, weight, prizes)
    inner = Run(level, run.options, Bounds(run.deadline.share(share), run.bounds.gap))
    (solve_exactly if run.options.pcst_step == "exact" else solve_by_rounding)(inner)
    return Step(inner.plan.parents[0] >= 0, inner.bounds.upper, inner.bounds.lower)


def _plan(run: Run, choice: FrequencyChoice, options: list[int], reached: Bools) -> Plan:
    """A periodic route joins the trees of its level and the more frequent ones."""
    network, nodes = choice.network, choice.network.client_nodes
    level = reached.argmax(axis=0)
    served = np.zeros(choice.shape, dtype=np.bool_)
    served[:, nodes] = choice.rides[np.array(options)[level[nodes]]].T
    # A capacity may rule out the whole ladder for a client, and leave another frequency.
    stuck = np.isinf(choice.holding[np.arange(network.size), np.array(options)[level]])
    served[:, stuck] = choice.served_at(choice.direct_prices)[:, stuck]
    parents = []
    for stops, riders in zip(served, choice.rides[options].T, strict=True):
        through = reached[-1] if riders[-1] else reached[riders].any(axis=0)
        route = network.router.sketch(stops, through)
        parents.append(route if run.deadline.passed else network.router.mend(route, stops, stops))
    return Plan(served, np.array(parents))
