"""Frequencies under a capacity, fleet or supply: solve without them, split, then improve."""

from collections.abc import Callable

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.methods.exact_fleet import FleetProof, vehicle_model_size
from irp_pyomo.methods.run import FleetRun, Run
from irp_pyomo.methods.starts import start
from irp_pyomo.methods.vehicle_proof import refuse_unprovable
from irp_pyomo.reductions.dual_bound import dual_bound
from irp_pyomo.reductions.occasions import FleetPlan, Occasions
from irp_pyomo.rounding.into_vehicles import split_into_vehicles, with_split_deliveries
from irp_pyomo.search.annealing import anneal
from irp_pyomo.search.fleet_draft import FleetDraft
from irp_pyomo.search.fleet_moves import FleetMoves
from irp_pyomo.solving.bounds import Bounds

_WORTH_A_PROOF = 12_000


def solve_with_vehicles(run: FleetRun, without_capacity: Callable[[Run], None]) -> None:
    """`without_capacity` is the method that gives the routes to split."""
    problem, method = run.problem, run.options.method
    capacity = run.network.instance.vehicle_capacity
    if method == "exact" and capacity is not None:
        refuse_unprovable(run.network, vehicle_model_size(run))
    improves = method in ("auto", "search", "exact")
    free_bounds = Bounds(run.deadline.share(0.35 if improves and capacity else 0.8), run.bounds.gap)
    free = Run(problem.choice, run.options, free_bounds)
    run.bounds.report("without the capacity")
    without_capacity(free)
    run.bounds.rounds = free_bounds.rounds
    run.bounds.raise_lower(_radial_bound(problem, run.deadline.share(0.1)))
    if run.network.routes_can_merge(run.deadline):
        run.bounds.raise_lower(free_bounds.lower)
    run.offer(split_into_vehicles(problem, free.plan))
    run.lp_solved = free.lp_solved
    # The theorems know of no fleet and no supply.
    in_theorem = not {"vehicles", "supply"} & set(run.network.instance.limits)
    if free.guarantee is not None and method != "exact" and in_theorem:
        run.guarantee = _with_the_cost_of_splitting(run, free.guarantee)
    if not improves or run.bounds.finished:
        return
    draft = FleetDraft(problem, split_into_vehicles(problem, free.plan, whole_routes=True))
    if method == "exact" or (method == "auto" and vehicle_model_size(run) < _WORTH_A_PROOF):
        draft = _search(run, draft, run.deadline.share(0.3), cycles=3)
        FleetProof(run).run(run.deadline.share(1 if method == "exact" else 0.7))
    _search(run, draft, run.deadline)


def first_plan(run: Run) -> None:
    start(run, run.deadline)


def _radial_bound(problem: Occasions, deadline: Deadline) -> float:
    """Routing costs at least Lemma 7's sum, and at least what dual ascent has clients pay. So it
    costs at least any mix of the two, and holding comes on top."""
    choice, nodes = problem.choice, problem.network.client_nodes
    radial = float(problem.radial_costs @ problem.network.stock.lowest[:, -1])
    duals = dual_bound(choice, deadline)
    overdraft = choice.weights @ [ascent.overdraft for ascent in duals.ascents]
    bounds = (
        choice.cheapest_visits(nodes, mix * duals.prices).total.sum()
        - mix * overdraft
        + (1 - mix) * radial
        for mix in np.linspace(0, 1, 21)
    )
    return float(max(bounds)) + choice.fixed_cost


def _with_the_cost_of_splitting(run: FleetRun, factor: float) -> float | None:
    """Theorems 9 and 10, and footnote 1."""
    network = run.problem.network
    if run.options.policy == "periodic":
        return factor + (1 if run.problem.splits and network.routing == "tour" else 2)
    return factor + 4 if network.has_constant_demand else None


def _search(
    run: FleetRun, draft: FleetDraft, deadline: Deadline, cycles: float = np.inf
) -> FleetDraft:
    if run.bounds.finished:
        return draft
    run.bounds.report("search")
    moves = FleetMoves(run.problem, run.rng, deadline)
    best = draft = moves.finish(draft)
    for best in anneal(draft, moves, run.rng, deadline, cycles):
        run.bounds.report("search")
        if best.cost <= run.bounds.lower * (1 + run.bounds.gap):
            break
    run.offer(_with_splits(run.problem, best.plan))
    return best


def _with_splits(problem: Occasions, plan: FleetPlan) -> FleetPlan:
    trips = [
        with_split_deliveries(problem, trips, occasion.loads_at(plan.choices))
        for occasion, trips in zip(problem.occasions, plan.trips, strict=True)
    ]
    return FleetPlan(plan.choices, trips)
