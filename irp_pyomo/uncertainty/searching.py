"""One morning's search. Its length is a count of steps, so that a seed fixes the routes."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import NamedTuple

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import note
from irp_pyomo.methods.start.fleet_plan import fleet_plan_near
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.fleet.plan import FleetPlan
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.reductions.scheduling import fleet_schedule
from irp_pyomo.search.fleet.arrays import search_data
from irp_pyomo.search.fleet.chain import Chain
from irp_pyomo.search.fleet.polish import polished

# Steps of each walk, for each client and day. Tiny instances get those of a few more.
_STEPS_PER_STOP, _LEAST_SIZE = 40, 20
# The count is cut to what should fit this share of the time limit. So it still does if both walks
# share one busy core.
_SHARE_OF_THE_LIMIT = 0.25
# A step takes about this long for each day: for quotes, and for each pair of levels of stock.
_SECONDS_FOR_QUOTES, _SECONDS_FOR_A_PAIR, _MOST_LEVELS = 5e-6, 2.5e-8, 48
_SHARE_FOR_WALKING = 0.9
# Each cycle's share of the steps, and the warmth of its two walks.
_CYCLES = ((0.3, (1.0, 0.5)), (0.7, (1.0, 0.25)))


class Effort(NamedTuple):
    """`seconds` is the time limit as given. The `deadline` has a say only on a slow machine."""

    seconds: float
    deadline: Deadline
    rng: np.random.Generator


def searched(problem: FleetProblem, effort: Effort, before: Schedule | None) -> list[Schedule]:
    """Plans, the best first. One walk starts afresh, and one from the plan made `before`."""
    data, days = search_data(problem), len(problem.groups)
    chains = [Chain(problem, data, rng) for rng in effort.rng.spawn(2)]
    found: list[tuple[float, FleetPlan]] = []

    def gather() -> None:
        found.extend((c.best_cost, c.best_plan()) for c in chains if c.keeps_the_limits)
        found.sort(key=lambda entry: entry[0])

    chains[0].construct()
    if before is None:
        chains[1].construct()
    else:
        chains[1].adopt(
            *fleet_plan_near(problem, Schedule([*before.days[1:], *[()] * days][:days]))
        )
    gather()
    wanted = _STEPS_PER_STOP * (len(problem.network.clients) * days + _LEAST_SIZE)
    steps = min(wanted, _SHARE_OF_THE_LIMIT * effort.seconds / _seconds_per_step(problem))
    walking = effort.deadline.share(_SHARE_FOR_WALKING)
    for share, warmths in _CYCLES:
        _walk_together(chains, warmths, math.ceil(share * steps), walking)
        gather()
        if found:
            chains[1].adopt(found[0][1])
    plans = [plan for _, plan in found[:1] + found[-1:]]
    if plans:
        plans.insert(0, _with_today_polished(problem, plans[0], effort))
    was_cut_short = effort.deadline.passed or any(chain.was_hurried for chain in chains)
    if was_cut_short and not effort.deadline.interrupted:
        note("the time limit cut a day's search short, so another run may give other routes")
    return [fleet_schedule(problem, plan) for plan in plans]


def _seconds_per_step(problem: FleetProblem) -> float:
    """From the problem alone, never from the clock. A client has a level of stock for each day that
    its tank can last; and with reserves, for each pair of such days."""
    nodes, lowest = problem.network.client_nodes, problem.network.stock.lowest
    days = problem.network.instance.days
    daily = problem.network.stock.demand[nodes].mean(axis=1)
    room = (problem.highest - lowest)[nodes].max(axis=1)
    lasting = np.minimum(1 + room / np.where(daily > 0, daily, np.inf), days)
    has_reserves = problem.risk is not None and problem.risk.reserve[..., :-1].any()
    levels = np.minimum(3 + lasting + (lasting**2 / 2 if has_reserves else lasting), _MOST_LEVELS)
    quotes = _SECONDS_FOR_QUOTES * (1 if problem.timing is None else 2)
    return (days + 2) * (quotes + _SECONDS_FOR_A_PAIR * float((levels**2).mean()))


def _walk_together(
    chains: list[Chain], warmths: tuple[float, float], steps: int, until: Deadline
) -> None:
    with ThreadPoolExecutor(1) as other_core:
        first = other_core.submit(copy_context().run, chains[0].anneal, steps, warmths[0], until)
        chains[1].anneal(steps, warmths[1], until)
        first.result()


def _with_today_polished(problem: FleetProblem, plan: FleetPlan, effort: Effort) -> FleetPlan:
    today = polished(problem, FleetPlan(plan.trips[:1]), effort.rng, effort.deadline)
    return FleetPlan([*today.trips, *plan.trips[1:]])
