"""Which engine an instance calls for, and the way through a method's steps."""

import math
from typing import Any

import numpy as np

from irp_pyomo.methods.fleet.run import FleetRun
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.paper.lp_rounding import SMALL_MODEL, variables_needed
from irp_pyomo.methods.paper.run import PaperRun
from irp_pyomo.methods.steps import FLEET, PAPER, Steps
from irp_pyomo.methods.supervision.run import Run
from irp_pyomo.problem.result import Result
from irp_pyomo.problem.rules import TANK_RULES
from irp_pyomo.reductions.fleet.infeasibility import why_no_plan
from irp_pyomo.reductions.fleet.policies import fleet_problem, needs_a_fleet
from irp_pyomo.reductions.frequencies import FrequencyChoice
from irp_pyomo.reductions.infeasibility import why_infeasible
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.policies import reduce
from irp_pyomo.solving.bounds import Bounds

# Each time, the costs' scale has fallen by several orders of magnitude.
_MOST_RESCALINGS = 3
# With only these and no capacity that can bind, the problem is nearly the paper's.
_MILD_LIMITS = {"vehicle_capacity", "vehicles", "supply", *TANK_RULES}


def run_for(network: Network, options: Options, bounds: Bounds) -> PaperRun | FleetRun:
    if network.clients and needs_a_fleet(network, options.policy):
        return FleetRun(fleet_problem(network, options.policy), options, bounds)
    # A cycle comes here only if it has no client to serve.
    policy = "nonperiodic" if options.policy == "cyclic" else options.policy
    return PaperRun(reduce(network, policy), options, bounds)


def carry_out(run: PaperRun | FleetRun) -> Result:
    take_steps(run)
    return run.checked_result()


def take_steps(run: PaperRun | FleetRun) -> None:
    if reason := _why_infeasible(run):
        run.why_infeasible = reason
        run.bounds.raise_lower(math.inf)
    elif isinstance(run, PaperRun) and not run.network.clients:
        shape = run.reduction.shape
        run.offer(Plan(np.zeros(shape, dtype=np.bool_), np.full(shape, -1)))
        stock = run.network.stock
        untouched = sum(depot.holding(np.zeros(1)) for depot in stock.depots)
        run.bounds.raise_lower(stock.idle_holding + untouched)
    else:
        run.follow(_steps_for(run))
        for _ in range(_MOST_RESCALINGS):
            if _model_was_too_coarse(run):
                run.drop_model()
                run.follow(_steps_for(run))


def _steps_for(run: PaperRun | FleetRun) -> Steps:
    method = run.options.method
    if isinstance(run, FleetRun):
        is_near_the_paper = run.problem.capacity == math.inf and run.problem.cycle is None
        if is_near_the_paper and set(run.network.instance.limits) <= _MILD_LIMITS:
            return FLEET.get(f"{method}, no capacity", FLEET[method])
        if run.problem.patterns is not None:
            return FLEET.get(f"{method}, frequencies", FLEET[method])
        return FLEET[method]
    is_long = run.options.policy == "nonperiodic" and variables_needed(run) > SMALL_MODEL
    return PAPER.get(f"{method}, long horizon", PAPER[method]) if is_long else PAPER[method]


def _why_infeasible(run: PaperRun | FleetRun) -> str | None:
    if isinstance(run, FleetRun):
        return why_no_plan(run.problem)
    choice = run.reduction if isinstance(run.reduction, FrequencyChoice) else None
    return why_infeasible(run.network, choice)


def _model_was_too_coarse(run: Run[Any]) -> bool:
    relaxation, bounds = run.relaxation, run.bounds
    return (
        not bounds.finished
        and relaxation is not None
        and relaxation.is_too_coarse_for(bounds.upper)
    )
