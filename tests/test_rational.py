"""The rational reference against optima that were found in other ways."""

import csv
import json
import math
import random
from fractions import Fraction

import pytest

from tests import enumeration, rational
from tests.claims import CLAIMS, document_of
from tests.conftest import ROOT, SHARED, needs_shared
from tests.enumeration_with_limits import optimum_with_limits
from tests.instances import limited_instance, random_instance
from tests.strategies import instance, restated


def value(document, policy=None):
    best = rational.optimum(document, policy)
    return math.inf if best is None else float(best)


def two_shops(**fields):
    """depot - a - b, one unit apart. Each needs 1.1 on each of two days."""
    shops = [
        {"id": name, "x": x, "y": 0, "demand": 1.1, "holding_cost": 1}
        for name, x in (("a", 1), ("b", 2))
    ]
    depot = {"id": "D", "x": 0, "y": 0}
    return {"days": 2, "routing": "tour", "depot": depot, "clients": shops} | fields


def tours(*days, policy="nonperiodic", frequencies=None):
    """A result document; each day is a list of routes, and a route is its deliveries in order."""
    listed = [
        {"day": day, "routes": [{"stops": list(drops), "deliveries": drops} for drops in routes]}
        for day, routes in enumerate(days)
    ]
    return {"policy": policy, "routing": "tour", "days": listed, "frequencies": frequencies}


def test_it_imports_nothing_from_the_package():
    for file in (ROOT / "tests" / "rational").glob("*.py"):
        lines = file.read_text(encoding="utf-8").splitlines()
        for line in (line for line in lines if line.startswith(("import ", "from "))):
            assert "irp_pyomo" not in line
            assert "tests" not in line or "tests.rational" in line


@needs_shared
@pytest.mark.long
def test_the_published_periodic_and_partition_optima():
    with (SHARED / "cases" / "optima.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] != "nonperiodic"]
    assert rows
    for row in rows:
        document = json.loads((SHARED / "cases" / row["file"]).read_text(encoding="utf-8"))
        found = value(document | {"routing": row["routing"]}, row["policy"])
        assert found == pytest.approx(float(row["optimum"]), abs=1e-6), row


@pytest.mark.parametrize("name", CLAIMS)
def test_the_right_values_of_the_claims(name):
    assert value(document_of(name)) == pytest.approx(CLAIMS[name][1], rel=1e-8)


@pytest.mark.parametrize("policy", ["periodic", "partition", "nonperiodic"])
@pytest.mark.parametrize("seed", range(6))
def test_against_enumeration(seed, policy):
    capacity = 9 if seed % 3 == 0 and policy != "nonperiodic" else None
    routing = ("tree", "tour")[seed % 2]
    case = random_instance(seed, clients=3, days=4, routing=routing, vehicle_capacity=capacity)
    assert value(case.to_dict(), policy) == pytest.approx(enumeration.optimum(case, policy))


@pytest.mark.parametrize(
    ("policy", "order_up_to"), [("periodic", False), ("nonperiodic", False), ("nonperiodic", True)]
)
@pytest.mark.parametrize("seed", range(0, 24, 3))
def test_against_enumeration_with_limits(seed, policy, order_up_to):
    case = limited_instance(seed, order_up_to=order_up_to)
    assert value(case.to_dict(), policy) == pytest.approx(optimum_with_limits(case, policy))


@pytest.mark.parametrize("seed", range(10, 22))
def test_a_restated_instance_has_exactly_the_same_optimum(seed):
    pick = random.Random(seed).choice
    document = instance(pick)
    other, ratio = restated(document, pick)
    best = rational.optimum(document)
    assert rational.optimum(other) == (None if best is None else best * Fraction(ratio))


def test_a_tie_is_met_and_one_place_short_is_not():
    assert rational.optimum(two_shops(vehicles=1, vehicle_capacity=2.2)) == 8
    assert rational.optimum(two_shops(vehicles=1, vehicle_capacity=2.199999999999)) is None


def test_a_missing_leg_is_not_driven():
    one_way = {"ids": ["D", "a", "b"], "matrix": [[0, 1, None], [None, 0, 2], [4, None, 0]]}
    assert rational.optimum(two_shops(distances=one_way)) == Fraction("9.2")
    assert rational.optimum(two_shops(distances=one_way, vehicle_capacity=1.1)) is None


def test_a_predicate_rules_calendars_out():
    assert rational.optimum(two_shops()) == Fraction("6.2")
    assert rational.optimum(two_shops(), allows=lambda visits: ("a", 1) in visits) == Fraction(
        "7.1"
    )
    assert rational.optimum(two_shops(), allows=lambda visits: ("a", 0) not in visits) is None


def test_a_rule_that_it_does_not_know_is_refused():
    with pytest.raises(NotImplementedError, match="drones"):
        rational.optimum(two_shops(drones=[]))


BOTH = {"a": 1.1, "b": 1.1}
DAILY = {"a": 1, "b": 1}


def test_the_cost_of_a_schedule():
    assert rational.cost_of(two_shops(), tours([{"a": 2.2, "b": 2.2}], [])) == Fraction("6.2")
    rounded = tours([{"a": math.nextafter(1.1, 0), "b": 1.1}], [BOTH])
    assert rational.cost_of(two_shops(), rounded) == pytest.approx(8)


@pytest.mark.parametrize(
    ("fields", "result", "rule"),
    [
        ({}, tours([BOTH], [{"a": 1.1, "b": 1.0999999999}]), "b runs short"),
        ({"vehicle_capacity": 2.1999999999}, tours([BOTH], [BOTH]), "overload"),
        ({"vehicles": 1}, tours([BOTH], [{"a": 1.1}, {"b": 1.1}]), "too many routes"),
        ({}, tours([BOTH, BOTH], []), "split"),
        (
            {"depot": {"id": "D", "x": 0, "y": 0, "supply": 3}},
            tours([{"a": 2.2, "b": 2.2}], []),
            "depot",
        ),
        ({}, tours([BOTH], [BOTH], policy="periodic", frequencies={"a": 1, "b": None}), "when due"),
        ({}, tours([BOTH], [{"a": 2, "b": 2}], policy="periodic", frequencies=DAILY), "just what"),
        (
            {"days": 3},
            tours([BOTH], [BOTH], [{"a": 1.1}, {"b": 1.1}], policy="partition", frequencies=DAILY),
            "change",
        ),
    ],
)
def test_a_broken_rule_is_named(fields, result, rule):
    with pytest.raises(rational.BrokenRuleError, match=rule):
        rational.cost_of(two_shops(**fields), result)
