"""Why one client cannot be served, even if it has the fleet to itself."""

import numpy as np

from irp_pyomo.arrays import Bools
from irp_pyomo.errors import listing
from irp_pyomo.problem.rules import CYCLE_RULES
from irp_pyomo.reductions.fleet.kinds import Kind
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.reductions.fleet.timing import Timing
from irp_pyomo.reductions.infeasibility import (
    noise_of,
    shown,
)
from irp_pyomo.tolerances import FITS

_MOST_REASONS = 3


def out_of_reach(problem: FleetProblem) -> str | None:
    network, timing = problem.network, problem.timing
    admitted = np.any([kind.admitted for kind in problem.kinds], axis=0)
    for node in np.flatnonzero(_must_be_served(problem) & ~admitted).tolist():
        assert timing is not None  # Only time can shut out every type.
        client = network.clients[node - 1]
        allowed = [k for k in problem.kinds if k.id in (client.vehicle_types or [k.id])]
        reasons = dict.fromkeys(_too_late(timing, kind, node) for kind in allowed)
        first_few = "; ".join(list(reasons)[:_MOST_REASONS])
        return (
            f"no vehicle can serve {client.label} in time: {first_few}; "
            "widen that limit, or add a nearer depot"
        )
    return None


def no_frequency(problem: FleetProblem) -> str | None:
    if (patterns := problem.patterns) is None:
        return None
    network, days = problem.network, problem.network.instance.days
    for node in np.flatnonzero(np.isinf(patterns.holding).all(axis=1)).tolist():
        obstacles = []
        for every, loads in zip(
            patterns.choice.frequencies, patterns.deliveries[node], strict=True
        ):
            too_much = loads > problem.largest_delivery[node] * FITS
            blocked = [day for day in range(0, days, every or days) if too_much[day]]
            obstacles.append(
                _obstacle(problem, node, blocked[0], loads[blocked[0]])
                if blocked
                else "its max_stock is too small for what lasts until the next visit"
            )
        # The shortest frequencies and the rarest tend to fail for different reasons.
        both_ends = dict.fromkeys([*obstacles[:2], obstacles[-1]])
        return (
            f"client {network.ids[node]!r} can take no frequency on offer: "
            f"{'; or '.join(both_ends)}; offer other --frequencies"
        )
    return None


def no_pattern(problem: FleetProblem) -> str | None:
    network, cycle = problem.network, problem.cycle
    assert cycle is not None
    is_stuck = np.isinf(cycle.least(0.0)) & _must_be_served(problem)
    for node in np.flatnonzero(is_stuck).tolist():
        client, days = network.clients[node - 1], range(network.instance.days)
        stated = {rule: getattr(client, rule) for rule in (*CYCLE_RULES, "max_stock")}
        facts = [
            "it has a list of patterns" if rule == "patterns" else f"its {rule} is {value}"
            for rule, value in stated.items()
            if value is not None
        ]
        if client.per_visit is None and client.max_stock is not None:
            facts.append(f"it uses up to {network.demand[node].max():.15g} a day")
        facts.append(_why_too_little(problem, node, days))
        return (
            f"no pattern in a cycle of {len(days)} days suits {client.label}: "
            f"{'; '.join(filter(None, facts))}"
        )
    return None


def runs_dry(problem: FleetProblem) -> str | None:
    """A client that runs dry even if it gets all that it can take on every day."""
    network, stock = problem.network, problem.network.stock
    largest, noise = np.maximum(problem.largest_delivery, 0), noise_of(network)
    arrived, since = np.zeros(network.size), np.zeros(network.size, np.int64)
    for day in range(network.instance.days):
        is_full = arrived + largest[:, day] >= stock.highest[:, day]
        arrived = np.minimum(arrived + largest[:, day], stock.highest[:, day])
        since[is_full] = day + 1
        for node in np.flatnonzero(stock.required[:, day] > arrived + noise).tolist():
            days = range(min(since[node], day), day + 1)
            causes = _why_too_little(problem, node, days)
            return (
                f"client {network.ids[node]!r} runs dry on day {day}, by "
                f"{shown(network, stock.required[node, day] - arrived[node])}, even if it gets all "
                f"that it can: {causes}; raise its {'max' if since[node] else 'initial'}_stock, "
                "or relax that"
            )
    return None


def _must_be_served(problem: FleetProblem) -> Bools:
    if problem.has_free_quantities:
        return np.asarray(problem.network.stock.required[:, -1] > 0)
    return problem.network.is_client


def _too_late(timing: Timing, kind: Kind, node: int) -> str:
    there, back = (times[node] for times in timing.quickest(kind.depot))
    depot, home = timing.network.instance.all_depots[kind.depot], timing.network.home(kind.depot)
    arrival = timing.opens[home] + there
    returning = max(arrival, timing.opens[node]) + timing.service[node] + back
    if returning == np.inf:
        return f"no legs that can be driven lead there from {depot.label} and back"
    if arrival > timing.closes[node] * FITS:
        return (
            f"from {depot.label} it is reached at {arrival:.10g} at the earliest, and its window "
            f"closes at {timing.closes[node]:.10g}"
        )
    if returning > timing.closes[home] * FITS:
        return (
            f"a route is back at {returning:.10g} at the earliest, and the window of "
            f"{depot.label} closes at {timing.closes[home]:.10g}"
        )
    return (
        f"a route to it takes at least {there + timing.service[node] + back:.10g}, and the "
        f"max_duration of {kind.id!r} is {kind.max_duration:.10g}"
    )


def _obstacle(problem: FleetProblem, node: int, day: int, load: float) -> str:
    network, largest = problem.network, problem.largest_delivery[node, day]
    if largest < 0:
        return f"{_why_no_stop(problem, node, day)} on day {day}"
    return (
        f"it needs {shown(network, load)} on day {day}, and the largest vehicle that may stop "
        f"there holds {shown(network, largest)}"
    )


def _why_no_stop(problem: FleetProblem, node: int, day: int) -> str:
    instance = problem.network.instance
    if day in problem.network.clients[node - 1].closed:
        return "it is closed"
    homes = [instance.all_depots[kind.depot] for kind in problem.kinds if kind.admitted[node]]
    if all(day in depot.closed for depot in homes):
        return "the depot is closed"
    return "no vehicle that may stop there drives"


def _why_too_little(problem: FleetProblem, node: int, days: range) -> str:
    largest, shut = problem.largest_delivery[node], dict[str, list[int]]()
    for day in days:
        if largest[day] < 0:
            shut.setdefault(_why_no_stop(problem, node, day), []).append(day)
    causes = [
        f"{why} on {'days' if len(on) > 1 else 'day'} {listing(on)}" for why, on in shut.items()
    ]
    if 0 <= (most := largest[days].max()) < np.inf:
        holds = shown(problem.network, most)
        causes.append(f"the largest vehicle that may stop there holds {holds}")
    return ", and ".join(causes)
