"""Why the vehicles, or the depots' stock, are too little for the clients together."""

from collections.abc import Sequence

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.errors import listing
from irp_pyomo.reductions.fleet.kinds import Kind
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.reductions.infeasibility import (
    needs_from,
    noise_of,
    shown,
    span_of_days,
)

_MOST_PARTS = 20


def small_fleet(problem: FleetProblem) -> str | None:
    """Of the whole fleet, and of each part of it that some clients depend on."""
    network, noise = problem.network, noise_of(problem.network).sum()
    admitted = np.column_stack([kind.admitted for kind in problem.kinds])
    parts = np.unique(admitted[network.client_nodes], axis=0)[:_MOST_PARTS]
    for part in (np.ones(len(problem.kinds), np.bool_), *parts):
        kinds = [problem.kinds[index] for index in np.flatnonzero(part)]
        depend = ~admitted[:, ~part].any(axis=1) & network.stock.required.any(axis=1)
        if not kinds or not depend.any():
            continue
        who, whose = "the clients", "the fleet"
        if not part.all():
            who = f"the clients {listing(network.ids[node] for node in np.flatnonzero(depend))}"
            names = listing(given.id for kind in kinds for given in kind.types)
            whose = f"the part of the fleet that can serve them ({names})"
        daily = _carried_by_day(kinds)
        for first in np.flatnonzero(daily < np.inf).tolist():
            needs, carried = needs_from(network, first)[depend].sum(axis=0), daily[first:].cumsum()
            for last in np.flatnonzero(needs > carried + noise).tolist():
                return (
                    f"{who} need {shown(network, needs[last])} units "
                    f"{span_of_days(first, first + last)}, and {whose} carries at most "
                    f"{shown(network, carried[last])}; add vehicles, or larger ones"
                )
        needs, homes = network.stock.required[depend].sum(axis=0), {kind.depot for kind in kinds}
        supply = np.sum([network.stock.depots[home].supply for home in homes], axis=0)
        for day in np.flatnonzero(needs > supply + noise).tolist():
            return (
                f"{who} need {shown(network, needs[day])} units by day {day}, and {whose} can "
                f"draw only {shown(network, supply[day])} from its depots by then; raise the supply"
            )
    return None


def small_fleet_for_a_cycle(problem: FleetProblem) -> str | None:
    assert problem.cycle is not None
    needed = problem.cycle.least(problem.cycle.loads)[problem.network.client_nodes].sum()
    carried = _carried_by_day(problem.kinds).sum()
    if needed > carried + noise_of(problem.network).sum():
        return (
            f"the clients need {shown(problem.network, needed)} units in a cycle, and the fleet "
            f"carries at most {shown(problem.network, carried)}; add vehicles, or larger ones"
        )
    return None


def small_supply_for_frequencies(problem: FleetProblem) -> str | None:
    """A periodic visit brings what lasts until the next, which can be before the depot has it."""
    if (patterns := problem.patterns) is None:
        return None
    network, supply = problem.network, problem.network.stock.supply
    allowed = np.isfinite(patterns.holding)[..., None]
    needs = np.where(allowed, patterns.deliveries.cumsum(axis=2), np.inf).min(axis=1).sum(axis=0)
    for day in np.flatnonzero(needs > supply + noise_of(network).sum()):
        return (
            f"at the frequencies on offer the clients get at least {shown(network, needs[day])} "
            f"units by day {day}, and the supply is only {shown(network, supply[day])} by then; "
            "raise it, or offer shorter --frequencies"
        )
    return None


def _carried_by_day(kinds: Sequence[Kind]) -> Floats:
    loads = [np.where(kind.counts > 0, kind.capacity, 0) * kind.counts for kind in kinds]
    return np.asarray(np.sum(loads, axis=0))
