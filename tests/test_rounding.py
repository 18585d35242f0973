import dataclasses
import math

import numpy as np
import pytest

import irp_pyomo as irp
from irp_pyomo.deadline import Deadline
from irp_pyomo.methods import lp_rounding
from irp_pyomo.methods.run import Run
from irp_pyomo.reductions.dual_bound import dual_bound
from irp_pyomo.reductions.frequencies import periodic
from irp_pyomo.reductions.network import network_of
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.scheduling import schedule_of
from irp_pyomo.search.polish import polish
from tests.enumeration import optimum
from tests.instances import KINDS, METRIC_KINDS, covering_instance, random_instance

FACTOR = 2.5415
SLACK = 1 + 1e-7


@pytest.fixture
def unpolished(monkeypatch):
    """Leaves the rounding on its own, and collects the LP solutions that it is given."""
    seen, real = [], lp_rounding.threshold.round_at_best

    def spy(reduction, solution, *rest):
        seen.append((reduction, solution))
        return real(reduction, solution, *rest)

    monkeypatch.setattr(Run, "polish_and_offer", lambda run, plan, _: run.offer(plan))
    monkeypatch.setattr(lp_rounding.threshold, "round_at_best", spy)
    return seen


@pytest.mark.parametrize("seed", range(90))
def test_bound_and_rounding_enclose_the_optimum(seed, unpolished):
    instance = random_instance(seed)
    result, best = irp.solve(instance, method="round"), optimum(instance)
    assert result.lower_bound <= best * SLACK
    assert best <= result.cost.total * SLACK
    assert result.cost.total <= FACTOR * result.lower_bound + 1e-12
    if KINDS[seed % len(KINDS)] in METRIC_KINDS and result.schedule.frequencies:
        assert result.guarantee == pytest.approx(FACTOR, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_fractional_lp_is_rounded_within_the_factor(seed, unpolished):
    instance = covering_instance(seed)
    result, best = irp.solve(instance, method="round"), optimum(instance)
    served = unpolished[-1][1].served
    assert ((served > 0.01) & (served < 0.99)).any()
    assert result.lower_bound < best * 0.99
    assert best <= result.cost.total * SLACK <= FACTOR * result.lower_bound
    assert result.status == "feasible"


@pytest.mark.parametrize("seed", range(6))
def test_trying_every_threshold_beats_any_draw(seed, unpolished):
    instance = covering_instance(seed)
    best = irp.solve(instance, method="round")
    reduction, solution = unpolished[-1]
    costs = [
        reduction.cost(lp_rounding.threshold.round_at_best(reduction, solution, [a], Deadline()))
        for a in np.linspace(0.05, 1, 20)
    ]
    assert len(set(costs)) > 1
    assert best.cost.total <= min(costs) * SLACK
    drawn = irp.solve(instance, method="round", threshold="random", seed=seed)
    assert drawn.guarantee is None
    assert best.cost.total <= drawn.cost.total * SLACK


def test_random_threshold_covers_the_papers_interval():
    rng = np.random.default_rng(0)
    draws = [lp_rounding.threshold.random_threshold("tree", rng) for _ in range(2000)]
    assert min(draws) == pytest.approx(math.exp(-0.5), abs=0.002)
    assert max(draws) == pytest.approx(1, abs=0.002)


def test_a_tree_passes_through_a_client_that_it_does_not_serve(unpolished):
    """The hub joins two daily clients, but has no use for a visit after day 0."""
    instance = irp.Instance(
        days=4,
        depot=irp.Depot("depot"),
        clients=[
            irp.Client("hub", demand=[5, 0, 0, 0], holding_cost=1),
            irp.Client("left", demand=1, holding_cost=50),
            irp.Client("right", demand=1, holding_cost=50),
        ],
        distances={"edges": [["depot", "hub", 10], ["hub", "left", 5], ["hub", "right", 5]]},
    )
    result = irp.solve(instance, method="round")
    (route,) = result.schedule.days[1]
    assert ("depot", "hub") in route.edges
    assert set(route.deliveries) == {"left", "right"}
    assert (result.status, result.cost.total) == ("optimal", 80)


def test_being_on_the_tree_is_not_monotone(unpolished):
    """A junction that helps the daily tree is a detour once the weekly client is on it."""
    instance = irp.Instance(
        days=2,
        depot=irp.Depot("depot", x=0, y=0),
        clients=[
            irp.Client("left", x=-9, y=15, demand=1, holding_cost=99),
            irp.Client("right", x=9, y=15, demand=1, holding_cost=99),
            irp.Client("a", x=-4.5, y=7.5, demand=1, holding_cost=0),
            irp.Client("b", x=-4.5, y=15, demand=1, holding_cost=0),
            irp.Client("c", x=0, y=15, demand=1, holding_cost=0),
            irp.Client("d", x=-2, y=4, demand=1, holding_cost=0),
        ],
        junctions=[irp.Junction("fork", x=0, y=10)],
    )
    result = irp.solve(instance, method="round")
    on_tree = [{child for _, child in day[0].edges} for day in result.schedule.days]
    assert "fork" in on_tree[1] - on_tree[0]
    assert result.lower_bound == pytest.approx(optimum(instance))
    assert result.status == "optimal"


@pytest.mark.parametrize("seed", range(24))
def test_polish_never_raises_the_cost(seed):
    instance = random_instance(seed, clients=9)
    reduction, rng = periodic(network_of(instance)), np.random.default_rng(seed)
    served = reduction.served_at(reduction.direct_prices * rng.random())
    start = Plan(served, np.array([reduction.network.router.build(row) for row in served]))
    polished = polish(reduction, start, rng, Deadline())
    before, after = (irp.check(instance, schedule_of(reduction, p)).cost for p in (start, polished))
    assert after.total <= before.total * SLACK
    assert after.total == pytest.approx(reduction.cost(polished))


def test_polish_repairs_a_poor_plan():
    reduction = periodic(network_of(irp.generate(40, 14)))
    served = reduction.served_at(0 * reduction.direct_prices)
    star = Plan(served, np.where(served, 0, -1))
    polished = polish(reduction, star, np.random.default_rng(0), Deadline())
    assert reduction.cost(polished) < 1.1 * dual_bound(reduction, Deadline()).value


@pytest.mark.parametrize("kind", ["asymmetric", "symmetric"])
def test_no_guarantee_without_a_metric(kind):
    result = irp.solve(random_instance(3, kind, clients=7), method="round")
    assert result.guarantee is None
    assert result.lower_bound > 0


def test_a_metric_matrix_keeps_the_guarantee():
    instance = irp.generate(10, 8)
    distances = {"ids": [site.id for site in instance.sites], "matrix": instance.leg_costs}
    assert irp.solve(dataclasses.replace(instance, distances=distances), method="round").guarantee
