"""Simple arguments that a fleet has no plan: a client out of reach, closed days, too few trucks."""

from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.reductions.fleet.shortfalls import (
    small_fleet,
    small_fleet_for_a_cycle,
    small_supply_for_frequencies,
)
from irp_pyomo.reductions.fleet.unservable import no_frequency, no_pattern, out_of_reach, runs_dry
from irp_pyomo.reductions.infeasibility import (
    cut_off,
    why_infeasible,
)


def why_no_plan(problem: FleetProblem) -> str | None:
    network = problem.network
    if reason := cut_off(network) or out_of_reach(problem):
        return reason
    if problem.cycle is not None:
        return no_pattern(problem) or small_fleet_for_a_cycle(problem)
    # The general arguments advise on options that a fleet does not have.
    for_a_fleet = no_frequency(problem) if network.instance.fleet else None
    return (
        for_a_fleet
        or why_infeasible(network, problem.frequency_choice)
        or no_frequency(problem)
        or runs_dry(problem)
        or small_fleet(problem)
        or small_supply_for_frequencies(problem)
    )
