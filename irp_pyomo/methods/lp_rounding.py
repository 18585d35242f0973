"""The method `round`: solve the LP by the cut loop, round it, and polish."""

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import InputError
from irp_pyomo.methods.run import Run
from irp_pyomo.methods.starts import start
from irp_pyomo.reductions.dual_bound import DualBound
from irp_pyomo.reductions.plan import Fractional
from irp_pyomo.rounding import threshold
from irp_pyomo.solving.cut_loop import run_cut_loop
from irp_pyomo.solving.relaxation import SECONDS_PER_VARIABLE, Relaxation
from irp_pyomo.solving.route_lp import fractional
from irp_pyomo.solving.seeding import model_size, seeded_relaxation

# About 2 GB of Pyomo objects.
MOST_VARIABLES = 500_000
_THRESHOLDS_OFF_THE_THEOREM = 5


def solve_by_rounding(run: Run) -> None:
    require_buildable(run)
    round_if_it_fits(run)


def round_if_it_fits(run: Run) -> None:
    duals = start_for_the_lp(run, run.deadline.share(0.3))
    if (relaxation := relax(run, duals, run.deadline)) is not None:
        solve_and_round(run, relaxation, run.deadline.share(0.9))


def start_for_the_lp(run: Run, deadline: Deadline) -> DualBound:
    """Polishing is wasted on a plan that the LP is about to replace."""
    variables = variables_needed(run)
    in_good_time = variables * SECONDS_PER_VARIABLE < run.deadline.remaining / 4
    rough = _lp_is_seldom_fractional(run) and variables <= MOST_VARIABLES and in_good_time
    return start(run, deadline, rough=rough)


def _lp_is_seldom_fractional(run: Run) -> bool:
    return run.reduction.nested and run.network.routing == "tree"


def variables_needed(run: Run) -> int:
    return model_size(run.reduction, run.options.needs_every_arc)


def require_buildable(run: Run) -> None:
    if (variables := variables_needed(run)) > MOST_VARIABLES:
        routes, nodes = run.reduction.shape
        raise InputError(
            f"the model is too large to build: {routes} routes over {nodes:,} sites need about "
            f"{variables:,} variables, and the limit is {MOST_VARIABLES:,}; "
            "use --method search or auto, or fewer --days"
        )


def relax(run: Run, duals: DualBound, deadline: Deadline) -> Relaxation | None:
    """The loaded model, or `None` if there is no room or time for it."""
    variables = variables_needed(run)
    if variables > MOST_VARIABLES or variables * SECONDS_PER_VARIABLE >= deadline.remaining:
        return None
    run.bounds.report("building the model")
    seeds = None if run.options.cut_loop == "textbook" else duals
    return seeded_relaxation(run.reduction, run.plan, seeds, run.options.solver_settings)


def solve_and_round(run: Run, relaxation: Relaxation, deadline: Deadline) -> bool:
    """Returns whether the LP was solved."""

    def take_if_whole() -> None:
        values = relaxation.values
        if values and not run.bounds.closed and all(route.is_whole for route in values):
            run.learn_from(values)

    textbook = run.options.cut_loop == "textbook"
    value = run_cut_loop(relaxation, run.bounds, deadline, take_if_whole, textbook=textbook)
    if relaxation.values is not None and not run.bounds.closed:
        _round(run, fractional(relaxation.values), run.deadline.share(0.5))
    if _lp_is_seldom_fractional(run) and not run.bounds.closed:
        run.polish_and_offer(run.plan, run.deadline.share(0.5))  # It may still be the rough one.
    if value is not None or run.bounds.closed:
        claim_guarantee(run)
    run.lp_solved = value is not None
    return run.lp_solved


def _round(run: Run, solution: Fractional, deadline: Deadline) -> None:
    thresholds = threshold.distinct_thresholds(solution)
    if run.options.threshold == "random":
        thresholds = [threshold.random_threshold(run.reduction.network.routing, run.rng)]
    elif not run.reduction.nested:
        thresholds = thresholds[:: len(thresholds) // _THRESHOLDS_OFF_THE_THEOREM + 1]
    run.bounds.report("rounding")
    rounded = threshold.round_at_best(run.reduction, solution, thresholds, deadline.share(0.6))
    run.polish_and_offer(rounded, deadline)


def claim_guarantee(run: Run) -> None:
    network = run.reduction.network
    factor = threshold.approximation_factor(network.routing)
    in_theorem = run.options.policy == "periodic" and run.reduction.nested
    if (
        in_theorem
        and run.options.threshold == "best"
        and run.bounds.upper <= factor * run.bounds.lower
        and network.is_metric(run.deadline)
    ):
        run.guarantee = factor
