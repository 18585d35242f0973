"""What each method does: its steps in order, each with its share of the time that is left."""

from collections.abc import Mapping, Sequence
from functools import partial

from irp_pyomo.methods.fleet import bound, exact, rounding, search, starts, whole_routes
from irp_pyomo.methods.fleet.two_cores import beside_the_search
from irp_pyomo.methods.paper import embed, local_search, lp_rounding, primal_dual
from irp_pyomo.methods.paper import exact as paper_exact
from irp_pyomo.methods.paper import starts as paper_starts
from irp_pyomo.methods.supervision.run import Step

Steps = Sequence[Step]
on_the_model = partial(Step, uses_the_model=True)

# The paper's problem.

_START = (Step(paper_starts.start),)
_ROUND = (
    Step(lp_rounding.start_for_the_lp, 0.3),
    on_the_model(lp_rounding.solve_lp, 0.9),
    Step(lp_rounding.polish_a_rough_plan, 0.5),
    Step(lp_rounding.claim_guarantee),
)


def _to_a_proof(solver_share: float) -> Steps:
    return (
        Step(lp_rounding.start_for_the_lp, 0.4),
        on_the_model(lp_rounding.approximate_lp, 0.5),
        on_the_model(lp_rounding.round_day_by_day, 0.3),
        on_the_model(lp_rounding.solve_lp_unless_proven, solver_share),
        Step(lp_rounding.polish_a_rough_plan, 0.5),
        Step(local_search.search_if_the_lp_is_slow),
        on_the_model(lp_rounding.resume_lp, 0.9),
        on_the_model(paper_exact.tighten, solver_share),
        Step(lp_rounding.claim_guarantee),
        Step(local_search.search_before_branching, 0.3),
        on_the_model(paper_exact.branch, solver_share),
        Step(local_search.search),
        on_the_model(paper_exact.branch),
    )


_BY_MODEL = {
    "round": (Step(lp_rounding.require_buildable), *_ROUND),
    "exact": (Step(lp_rounding.require_buildable), *_to_a_proof(0.85)),
}
PAPER: Mapping[str, Steps] = {
    **_BY_MODEL,
    "auto": _to_a_proof(0.7),
    # The simplex method seldom finishes the LP of a long non-periodic horizon, so it comes last.
    "auto, long horizon": (
        Step(paper_starts.start, 0.15),
        on_the_model(lp_rounding.approximate_lp, 0.65),
        on_the_model(lp_rounding.round_day_by_day, 0.6),
        Step(local_search.search),
        on_the_model(lp_rounding.solve_lp_unless_proven),
        on_the_model(paper_exact.tighten),
        on_the_model(paper_exact.branch),
    ),
    "search": (*_START, Step(local_search.search)),
    "primal-dual": (Step(partial(primal_dual.solve_by_primal_dual, by_model=_BY_MODEL)),),
    "embed": (Step(embed.solve_by_embedding),),
}

# The fleet's problem.


def _without_the_fleet(steps: Steps, share: float) -> Steps:
    return (
        Step(starts.bound_by_prices, 0.1),
        Step(partial(starts.solve_without_the_fleet, steps=steps), share),
    )


def _beside_the_search(*steps: Step) -> Steps:
    return (
        Step(search.construct),
        Step(search.search_briefly, 0.05),
        Step(partial(beside_the_search, steps=steps)),
    )


def _by_length_of_routes(short: Steps, otherwise: Steps) -> Steps:
    choose = partial(whole_routes.by_length_of_routes, short=short, otherwise=otherwise)
    return _beside_the_search(Step(choose))


def _bound(lp_share: float) -> Steps:
    return _by_length_of_routes(
        short=(
            on_the_model(bound.bound_by_the_lp, 0.3),
            Step(whole_routes.bound_by_whole_routes, 0.95),
            on_the_model(bound.resume_steps, lp_share),
            on_the_model(exact.branch_if_small),
        ),
        otherwise=(
            on_the_model(bound.bound_by_the_lp, lp_share),
            on_the_model(exact.branch_if_small),
        ),
    )


# The LP gains most in its first rounds, and then leaves its core to the search.
_BOUND = _bound(0.35)
_BRANCHING = (on_the_model(bound.solve_lp, 0.9), on_the_model(exact.branch))
_PROOF = _by_length_of_routes(
    short=(
        on_the_model(bound.solve_lp, 0.3),
        Step(whole_routes.bound_by_whole_routes, 0.7),
        *_BRANCHING,
    ),
    otherwise=_BRANCHING,
)
_ROUND_IF_QUICK = (
    Step(paper_starts.start, 0.5),
    on_the_model(lp_rounding.solve_lp_if_quick),
    Step(lp_rounding.claim_guarantee),
)

FLEET: Mapping[str, Steps] = {
    "auto": (*_without_the_fleet(_ROUND_IF_QUICK, 0.1), *_BOUND),
    # With frequencies the LP goes on gaining, and the search has few choices.
    "auto, frequencies": (*_without_the_fleet(_ROUND_IF_QUICK, 0.1), *_bound(0.9)),
    "exact": (Step(bound.require_provable), *_without_the_fleet(_START, 0.05), *_PROOF),
    # Without a capacity the paper's problem is nearly this one, and its proof often settles both.
    "auto, no capacity": (*_without_the_fleet(PAPER["auto"], 0.6), *_BOUND),
    "exact, no capacity": (
        Step(bound.require_provable),
        *_without_the_fleet(_to_a_proof(0.85), 0.6),
        *_PROOF,
    ),
    "search": (*_without_the_fleet(_START, 0.1), Step(search.construct), Step(search.search)),
    "round": (
        *_without_the_fleet(_ROUND, 0.4),
        Step(search.repair, 0.2),
        on_the_model(bound.solve_lp, 0.7),
        Step(rounding.round_lp),
    ),
    "primal-dual": (*_without_the_fleet(PAPER["primal-dual"], 0.8), Step(search.repair)),
    "embed": (
        Step(starts.bound_by_prices, 0.1),
        Step(rounding.solve_by_embedding, 0.8),
        Step(search.repair),
    ),
}

# Before any method's steps, if the user gives a start.
SHARE_FOR_ROUTING_A_START, SHARE_FOR_REPAIRING_A_START = 0.2, 0.2

# What `solve_model` suggests to the solver. These know nothing of the user's changes.
PAPER_SUGGESTION: Steps = _START
FLEET_SUGGESTION: Steps = (Step(search.construct), Step(search.search_briefly))
