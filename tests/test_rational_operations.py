"""The rational reference on the rules of real operations."""

import csv
import itertools
import json
import random
from fractions import Fraction

import pytest

from benchmarks.large_operations import distributor_with_plan, times_of
from tests import rational
from tests.conftest import ROOT
from tests.operation_restatements import restated_operation
from tests.operation_strategies import drawn

CASES = ROOT / "tests" / "operations"
SLOW_POLICIES = ("nonperiodic", "cyclic")
QUICK_FILES = ("closed.json", "rounds.json")


def case(name):
    return json.loads((CASES / name).read_text(encoding="utf-8"))


def quick_rows():
    rows = csv.DictReader((CASES / "optima.csv").read_text(encoding="utf-8").splitlines())
    return [
        tuple(row.values())
        for row in rows
        if row["policy"] not in SLOW_POLICIES or row["file"] in QUICK_FILES
    ]


@pytest.mark.parametrize(("file", "policy", "optimum"), quick_rows())
def test_the_known_optima(file, policy, optimum):
    assert float(rational.optimum(case(file), policy)) == pytest.approx(float(optimum), abs=1e-6)


def test_the_parts_of_a_known_cost():
    result = case("everything-result.json")
    parts = rational.costs_of(case("everything.json"), result)
    assert parts | {"total": sum(parts.values())} == pytest.approx(result["cost"])


@pytest.mark.parametrize("number", range(60))
def test_a_restated_instance_has_exactly_the_same_optimum(number):
    document, best, pick = drawn(number)
    other, ratio = restated_operation(document, pick)
    assert rational.optimum(other) == (None if best is None else best * Fraction(ratio))


def shop(client=None, van=None, depot=None, **fields):
    """One unit from the depot, which takes 0.1. It uses 2 on each of two days."""
    return {
        "days": 2,
        "policy": "nonperiodic",
        "routing": "tour",
        "speed": 10,
        "depot": {"id": "D", "x": 0, "y": 0} | (depot or {}),
        "clients": [{"id": "a", "x": 1, "y": 0, "demand": 2, "holding_cost": 0} | (client or {})],
        "fleet": [{"id": "van"} | (van or {}), {"id": "sold", "count": 0}],
    } | fields


def plan(*quantities, policy="nonperiodic", **fields):
    """A result document with one route for each day that has a quantity."""
    routes = [
        [{"vehicle": "van", "stops": ["a"], "deliveries": {"a": q}} | fields] * (q is not None)
        for q in quantities
    ]
    days = [{"day": day, "routes": listed} for day, listed in enumerate(routes)]
    return {"policy": policy, "routing": "tour", "days": days}


@pytest.mark.parametrize(
    ("document", "optimum"),
    [
        (shop({"service_time": 0.1}, {"max_duration": 0.3}), 2),
        (shop({"service_time": 0.1}, {"max_duration": 0.299999999999}), None),
        (shop({"window": [0, 0.3]}, depot={"window": [0.2, 9]}), 2),
        (shop({"window": [0, 0.299999999999]}, depot={"window": [0.2, 9]}), None),
        (shop({"window": ["08:20", "09:00"]}, {"max_duration": 0.2}, {"window": [0, "08:26"]}), 2),
        (shop({"window": ["08:20", "09:00"]}, depot={"window": [0, "08:25"]}), None),
        (shop({"shortage_cost": 5, "max_stock": 1}), 14),
        (shop({"shortage_cost": 5, "max_stock": 1}, order_up_to=True), 14),
        # To lose a sale on day 0 would leave the tank within the van's reach on day 1.
        (
            shop(
                {"shortage_cost": 5, "max_stock": 3, "initial_stock": 2, "demand": [2, 3]},
                {"capacity": 2, "count": [0, 1]},
                order_up_to=True,
            ),
            15,
        ),
        (shop({"holding_cost": 3, "closed": [0], "min_stock": 1}, policy="cyclic"), 14),
        (shop({"holding_cost": 3, "closed": [0]}, policy="cyclic", routing="tree"), 7),
    ],
)
def test_optima_worked_out_by_hand(document, optimum):
    assert rational.optimum(document) == optimum


def test_waiting_between_windows_counts_towards_the_duration():
    def two_stops(longest):
        document = shop({"window": [1, 2]}, {"count": 1, "max_duration": longest}, days=1)
        document["clients"].append(document["clients"][0] | {"id": "b", "window": [5, 6]})
        return rational.optimum(document)

    assert (two_stops(3.2), two_stops(3.19)) == (2, None)


ONCE, CYCLE = plan(4, None), plan(4, None, policy="cyclic")
NO_WAY_BACK = {"ids": ["D", "a"], "matrix": [[0, 1], [None, 0]]}


@pytest.mark.parametrize(
    ("document", "result", "rule"),
    [
        (shop(), plan(4, None, vehicle="bus"), "no vehicle"),
        (shop(van={"count": [0, 1]}), ONCE, "too many routes"),
        (shop(van={"capacity": 3}), ONCE, "overload"),
        (shop({"vehicle_types": ["sold"]}), ONCE, "a bars van"),
        (shop({"closed": [0]}), ONCE, "a is closed"),
        (shop(depot={"closed": [0]}), ONCE, "D is closed"),
        (
            shop(van={"depot": "E"}, depots=[{"id": "E", "x": 2, "y": 0, "supply": 3}]),
            ONCE,
            "E runs short",
        ),
        (shop(durations=NO_WAY_BACK), ONCE, "cannot be driven"),
        (shop({"window": [1, 2]}), ONCE, "lacks its times"),
        (shop({"window": [1, 2]}), plan(4, None, times=[0, 0.9999999, 2]), "a is not yet open"),
        (shop({"window": [1, 2]}), plan(4, None, times=[0, 2.0000001, 3]), "a is no longer"),
        (shop(depot={"window": [0, 2]}), plan(4, None, times=[0, 1, 3]), "D is no longer"),
        (shop({"service_time": 1}), plan(4, None, times=[0, 1, 2]), "too little time after a"),
        (shop(van={"max_duration": 1}), plan(4, None, times=[0, 1, 1.1]), "too long"),
        (shop({"shortage_cost": 1, "max_stock": 1}), plan(2, None), "overflows"),
        (shop(), plan(None, None, policy="cyclic"), "never served"),
        (shop(), plan(3, 1, policy="cyclic"), "just what lasts"),
        (shop({"max_stock": 4, "min_stock": 1}), CYCLE, "overflows"),
        (shop({"patterns": [[1]]}), CYCLE, "patterns"),
        (shop({"visits": 2}), CYCLE, "number of visits"),
        (shop({"interval": [1, 1]}), CYCLE, "interval"),
        (shop({"interval": [2, 2]}), plan(2, 2, policy="cyclic"), "interval"),
        (shop({"demand": 0, "per_visit": 3}), CYCLE, "per visit"),
    ],
)
def test_a_broken_rule_is_named(document, result, rule):
    with pytest.raises(rational.BrokenRuleError, match=rule):
        rational.cost_of(document, result)


def small_whole_numbers(pick):
    """Two vehicles at two depots, and few enough quantities to try them all."""
    size, days = pick(((1, 2), (1, 3), (2, 1), (2, 2)))
    policy = pick(("nonperiodic", "nonperiodic", "nonperiodic", "cyclic"))
    depots = [{"id": name, "x": pick(range(4)), "y": 0} for name in "DE"]
    clients = [
        {"id": name, "x": pick(range(4)), "y": 0, "holding_cost": pick((0, 1, 3))}
        | {"demand": [pick((0, 1, 1, 2, 3)) for _ in range(days)], "max_stock": pick((1, 2, 3, 4))}
        | {"initial_stock": pick((0, 1, 2, 4)), "visit_cost": pick((0, 1))}
        for name in "ab"[:size]
    ]
    if policy == "nonperiodic":
        for client in clients:
            client |= pick(({}, {"shortage_cost": 2}, {"shortage_cost": 9}))
        for depot in depots:
            depot |= pick(({}, {"supply": pick((1, 2)), "holding_cost": pick((0, 2, 7))}))
    # One of the two rests on the first of several days.
    counts = ([int(days == 1), *[1] * (days - 1)], 1)
    fleet = [
        {"id": depot["id"], "depot": depot["id"], "count": count, "capacity": pick((1, 2))}
        | {"fixed_cost": pick((0, 1)), "cost_per_distance": pick((0, 1))}
        for depot, count in zip(depots, counts, strict=True)
    ]
    return {
        **{"days": days, "policy": policy, "routing": "tour", "clients": clients, "fleet": fleet},
        **{"depot": depots[0], "depots": depots[1:], "split_deliveries": pick((False, True))},
        "order_up_to": policy == "nonperiodic" and pick((False, False, True)),
    }


def audited_costs(document):
    """Of every schedule that the audit accepts. With two stops on a line, order does not matter."""
    names = [client["id"] for client in document["clients"]]

    def choices(kind, day):
        if isinstance(kind["count"], list) and not kind["count"][day]:
            return [None]
        amounts = itertools.product((None, *range(kind["capacity"] + 1)), repeat=len(names))
        loads = [
            {n: q for n, q in zip(names, row, strict=True) if q is not None} for row in amounts
        ]
        return [
            drops and {"vehicle": kind["id"], "stops": list(drops), "deliveries": drops}
            for drops in loads
            if sum(drops.values()) <= kind["capacity"]
        ]

    each_day = [
        [
            {"day": day, "routes": list(filter(None, routes))}
            for routes in itertools.product(*(choices(kind, day) for kind in document["fleet"]))
        ]
        for day in range(document["days"])
    ]
    for days in itertools.product(*each_day):
        try:
            yield rational.cost_of(document, document | {"days": days})
        except rational.BrokenRuleError:
            continue


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.long
def test_the_optimum_is_the_cheapest_schedule_that_the_audit_accepts(seed):
    document = small_whole_numbers(random.Random(seed).choice)
    assert rational.optimum(document) == min(audited_costs(document), default=None)


def test_the_generated_distributor_has_a_schedule():
    instance, simple = distributor_with_plan(40)
    document = instance.to_dict()
    days = [{"day": day, "routes": []} for day in range(instance.days)]
    for kind in document["fleet"]:
        for day, routes in zip(days, simple[kind["id"]], strict=True):
            for route in routes:
                drops = {client["id"]: load for client, load in route}
                timed = {"vehicle": kind["id"], "times": times_of(kind, route)}
                day["routes"].append(timed | {"stops": list(drops), "deliveries": drops})
    assert rational.cost_of(document, document | {"days": days}) > 0
