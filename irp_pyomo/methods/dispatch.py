"""Which steps a policy, a method and an instance's limits call for."""

from collections.abc import Callable

import numpy as np

from irp_pyomo.methods.capacitated import first_plan, solve_with_vehicles
from irp_pyomo.methods.embed import solve_by_embedding
from irp_pyomo.methods.exact import solve_automatically, solve_exactly
from irp_pyomo.methods.local_search import solve_by_search
from irp_pyomo.methods.lp_rounding import round_if_it_fits, solve_by_rounding
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.primal_dual import solve_by_primal_dual
from irp_pyomo.methods.run import BaseRun, DaysRun, FleetRun, Run
from irp_pyomo.methods.with_limits import solve_with_limits
from irp_pyomo.problem.result import Result
from irp_pyomo.reductions.free_days import FreeDays
from irp_pyomo.reductions.frequencies import FrequencyChoice
from irp_pyomo.reductions.infeasibility import why_no_frequency, why_no_schedule
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.occasions import occasions_of
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.policies import reduce
from irp_pyomo.solving.bounds import Bounds

_METHODS: dict[str, Callable[[Run], None]] = {
    "auto": solve_automatically,
    "round": solve_by_rounding,
    "exact": solve_exactly,
    "search": solve_by_search,
    "primal-dual": solve_by_primal_dual,
    "embed": solve_by_embedding,
}
# Under a capacity, these give the routes to split; searching and branching come afterwards.
_BEFORE_SPLITTING = _METHODS | {
    "auto": round_if_it_fits,
    "exact": round_if_it_fits,
    "search": first_plan,
}


def run_for(network: Network, options: Options, bounds: Bounds) -> BaseRun:
    limits = set(network.instance.limits)
    if options.policy == "nonperiodic" and limits:
        return DaysRun(FreeDays(network), options, bounds)
    reduction = reduce(network, options.policy)
    if limits & {"vehicle_capacity", "vehicles", "supply"} and network.clients:
        assert isinstance(reduction, FrequencyChoice)
        return FleetRun(occasions_of(reduction, options.policy == "partition"), options, bounds)
    return Run(reduction, options, bounds)


def carry_out(run: BaseRun) -> Result:
    network, method = run.network, run.options.method
    if network.instance.limits and (reason := _why_infeasible(run)):
        return run.result("infeasible", message=reason)
    if not network.clients:
        _deliver_nothing(run)
    elif isinstance(run, Run):
        _METHODS[method](run)
    elif isinstance(run, FleetRun):
        first_steps = _BEFORE_SPLITTING if network.instance.vehicle_capacity else _METHODS
        solve_with_vehicles(run, first_steps[method])
    elif isinstance(run, DaysRun):
        solve_with_limits(run)
    return run.checked_result()


def _why_infeasible(run: BaseRun) -> str | None:
    choice = run.problem.choice if isinstance(run, FleetRun) else getattr(run, "reduction", None)
    own_reason = why_no_frequency(choice) if isinstance(choice, FrequencyChoice) else None
    return own_reason or why_no_schedule(run.network)


def _deliver_nothing(run: BaseRun) -> None:
    if isinstance(run, Run):
        run.offer(
            Plan(np.zeros(run.reduction.shape, dtype=np.bool_), np.full(run.reduction.shape, -1))
        )
    elif isinstance(run, DaysRun):
        run.offer([[] for _ in range(run.network.instance.days)])
    run.bounds.raise_lower(run.bounds.upper)
