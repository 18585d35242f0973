"""`solve_model` on models with constraints of a user's own, which the package knows nothing of."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

import irp_pyomo as irp
from benchmarks.measure import Rows, measure, print_table

_DAYS = 10
_SEEDS = (11, 12, 13)


def weekend(model: Any) -> None:
    """No visit on days 5 and 6, and after day 0 at most 25 stops a day for every 60 clients."""
    most = round(25 * len(model.CLIENTS) / 60)
    model.closed = pyo.Constraint(model.CLIENTS, [5, 6], rule=lambda m, v, t: m.visit[v, t] == 0)
    model.stops = pyo.Constraint(range(1, _DAYS), rule=lambda m, t: sum(m.visit[:, t]) <= most)


def small_drops(model: Any) -> None:
    """No delivery above 120, and after day 0 no more than 32 a client leaves the depot in a day."""
    model.drop = pyo.Constraint(
        model.CLIENTS, model.DAYS, rule=lambda m, v, t: m.delivered[v, t] <= 120
    )
    model.dock = pyo.Constraint(
        range(1, _DAYS), rule=lambda m, t: sum(m.delivered[:, t]) <= 32 * len(m.CLIENTS)
    )


def working_days(model: Any) -> None:
    """Variables and costs of the user's own: a fee for each working day, and none three running."""
    model.works = pyo.Var(model.DAYS, domain=pyo.Binary)
    model.at_work = pyo.Constraint(
        model.CLIENTS, model.DAYS, rule=lambda m, v, t: m.visit[v, t] <= m.works[t]
    )
    model.rest = pyo.Constraint(
        range(_DAYS - 2), rule=lambda m, t: sum(m.works[t + k] for k in range(3)) <= 2
    )
    model.total_cost.expr += 50 * sum(model.works.values())


def roadworks(model: Any) -> None:
    """Constraints on arcs: every fifth leg between clients is shut, and after day 0 a day's
    routes are no longer than 400."""
    for block in model.route.values():
        legs = [arc for (tail, _), arc in block.arc.items() if tail in model.CLIENTS]
        block.shut = pyo.Constraint(expr=sum(legs[::5]) == 0)
    model.shift = pyo.Constraint(range(1, _DAYS), rule=lambda m, t: m.route[t].cost <= 400)


def one_truck(model: Any) -> None:
    """One vehicle on odd days, and each client is always served together with a partner."""
    model.workshop = pyo.Constraint(
        range(1, _DAYS, 2), rule=lambda m, t: sum(m.vehicles[r] for r in m.ROUTES_ON[t]) <= 1
    )
    pairs = list(zip(list(model.CLIENTS)[:10:2], list(model.CLIENTS)[1:10:2], strict=False))
    model.together = pyo.Constraint(
        pairs, model.DAYS, rule=lambda m, u, v, t: m.visit[u, t] == m.visit[v, t]
    )


def tours(seed: int, clients: int = 60) -> irp.Instance:
    return replace(irp.generate(clients, _DAYS, seed=seed), routing="tour", policy="nonperiodic")


def trucks(seed: int, clients: int = 30) -> irp.Instance:
    """A truck holds about a day's demand of all clients."""
    return replace(tours(seed, clients), vehicle_capacity=30 * clients)


def large_trucks(seed: int, clients: int = 30) -> irp.Instance:
    """A truck holds about two days' demand of all clients."""
    return replace(tours(seed, clients), vehicle_capacity=60 * clients)


def tanks(seed: int, clients: int = 30) -> irp.Instance:
    """A tank holds five times its client's largest demand."""
    instance = trucks(seed, clients)
    peaks = [float(np.max(client.demand)) for client in instance.clients]
    sites = [replace(c, max_stock=5 * d) for c, d in zip(instance.clients, peaks, strict=True)]
    return replace(instance, clients=sites)


CASES = (
    *itertools.product([tours], [weekend, small_drops, working_days, roadworks]),
    *itertools.product([large_trucks, trucks, tanks], [weekend]),
    *itertools.product([trucks], [small_drops, working_days, roadworks, one_truck]),
)


def edited(_: Path, seconds: float = 60) -> None:
    """The proven gap on the whole objective: 60 clients without a fleet, and 30 with one."""

    def rows() -> Rows:
        for (kind, rule), seed in itertools.product(CASES, _SEEDS):
            run = measure(_solved, kind(seed), rule, seconds)
            result, case = run.answer, (kind.__name__, rule.__name__, seed)
            cost, bound = result.objective, result.objective_bound
            gap = "none" if cost is None or bound is None else f"{1 - bound / cost:.1%}"
            checked = result.schedule is not None and irp.check(kind(seed), result)
            yield (*case, cost, bound, gap, result.seconds, "yes" if checked else "NO")

    print_table("Instance, Rules, Seed, Objective, Bound, Gap, Seconds, Checked", rows())


def _solved(instance: irp.Instance, rule: Callable[[Any], None], seconds: float) -> irp.Result:
    model = irp.build_model(instance)
    rule(model)
    return irp.solve_model(model, time_limit=seconds, quiet=True)
