"""`solve(start=...)`: never worse than a feasible start, and a broken one is named and repaired."""

import json
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import pytest

import irp_pyomo as irp
from tests.conftest import DATA, ROOT

OPERATIONS = sorted(
    path.stem
    for path in (ROOT / "tests" / "operations").glob("*.json")
    if "result" not in path.stem
)
MONDAY = date(2027, 3, 1)
quietly = pytest.mark.filterwarnings("ignore::irp_pyomo.InputWarning")


def operations(name):
    return irp.read(ROOT / "tests" / "operations" / f"{name}.json")


def shops(**changes):
    """By hand: A and B lie 10 and 20 along one road, so a tour to both costs 40."""
    clients = [
        irp.Client("A", x=10, y=0, demand=5, holding_cost=0.1),
        irp.Client("B", x=20, y=0, demand=5, holding_cost=0.1),
    ]
    given = {"days": 2, "policy": "nonperiodic", "routing": "tour", "clients": clients}
    return irp.Instance(depot=irp.Depot("D", x=0, y=0), **given | changes)


def started(instance, start, **options):
    return irp.solve(instance, start=start, **{"method": "search", "time_limit": 5} | options)


@quietly
@pytest.mark.parametrize("name", OPERATIONS)
def test_no_time_at_all_keeps_a_feasible_start(name):
    instance = operations(name)
    best = irp.solve(instance, method="search", time_limit=0.3)
    for start in (best, best.schedule, best.schedule.deliveries):
        result = started(instance, start, time_limit=0)
        assert result.start_faults == ()
        assert result.start_cost == pytest.approx(best.cost.total)
        assert result.cost.total <= result.start_cost
        assert irp.check(instance, result)


@quietly
@pytest.mark.parametrize("name", OPERATIONS)
def test_a_start_that_lacks_a_client_is_repaired(name):
    instance = operations(name)
    table = irp.solve(instance, method="search", time_limit=0.3).schedule.deliveries
    result = started(instance, table[table.client != table.client[0]], time_limit=0.5)
    assert result.start_faults or "shortage_cost" in instance.limits
    assert result.cost.total <= result.start_cost * (1 + 1e-9)
    assert irp.check(instance, result)


@quietly
@pytest.mark.parametrize("routing", ["tree", "tour"])
@pytest.mark.parametrize("capacity", [None, 150])
@pytest.mark.parametrize("policy", ["periodic", "partition", "nonperiodic"])
def test_the_engine_itself_takes_up_the_start(policy, capacity, routing, monkeypatch):
    """With no step after it and no fallback, the answer is the start as the engine holds it."""
    from irp_pyomo.methods import solve

    instance = replace(irp.generate(7, 6, seed=3), routing=routing, vehicle_capacity=capacity)
    best = irp.solve(instance, policy=policy, method="search", time_limit=0.3)

    def nothing_more(run):
        run.fallback = None
        return run.checked_result()

    monkeypatch.setattr(solve, "carry_out", nothing_more)
    assert started(instance, best, policy=policy).cost.total <= best.cost.total * (1 + 1e-9)


@pytest.mark.parametrize("capacity", [None, 20])
def test_a_table_without_routes_is_routed_and_the_saving_stated(cli, tmp_path, capacity):
    irp.write(shops(vehicle_capacity=capacity), tmp_path / "shops.json")
    (tmp_path / "mine.csv").write_text("Day;Shop;Litres\n0;B;5\n0;A;5\n1;A;5\n1;B;5\n")
    run = cli("solve", "shops.json", "--start", "mine.csv", "-o", "plan.json")
    assert "it costs 80.00, and this plan saves 39.00 (48.75%)" in run.stdout
    assert "routed day by day" in run.stderr
    assert irp.read_result(tmp_path / "plan.json").start_cost == 80


@quietly
def test_the_owners_routes_are_priced_as_driven():
    rows = [(0, 1, "A", 10), (0, 2, "B", 10)]
    table = pd.DataFrame(rows, columns=["day", "trip", "client", "quantity"])
    assert started(shops(), table).start_cost == 20 + 40 + 1


@quietly
def test_stops_follow_their_numbers_and_routes_get_a_vehicle():
    one_way = {"ids": ["D", "A", "B"], "matrix": [[0, 1, 9], [9, 0, 1], [1, 9, 0]]}
    fleet = [irp.VehicleType("van", capacity=5), irp.VehicleType("truck", fixed_cost=100)]
    rows = [(0, "r", 2, "A", 10), (0, "r", 1, "B", 10)]
    table = pd.DataFrame(rows, columns=["day", "route", "stop", "client", "quantity"])
    assert started(shops(distances=one_way, fleet=fleet), table).start_cost == 100 + 27 + 1


@quietly
@pytest.mark.parametrize(
    "days",
    [
        [MONDAY, MONDAY + timedelta(1)],
        [MONDAY - timedelta(14), MONDAY - timedelta(13)],
        ["Mon", "Tue"],
        [1, 2],
    ],
)
def test_ways_to_name_the_days(days):
    table = pd.DataFrame({"date": days * 2, "client": ["A", "A", "B", "B"], "quantity": 5})
    assert started(shops(start_date=MONDAY), table).start_cost == 80


@quietly
def test_a_column_for_each_day():
    table = pd.DataFrame({"client": ["A", "B"], "0": [5, 10], "1": [5, None]})
    assert started(shops(), table).start_cost == 40 + 20 + 0.5


def test_each_broken_rule_is_named():
    table = pd.DataFrame(
        {"day": 0, "route": 0, "client": ["A", "B", "gone"], "quantity": [10, 7, 1]}
    )
    with pytest.warns(irp.InputWarning) as notes:
        result = started(shops(vehicle_capacity=15), table)
    said = " ".join(str(entry.message) for entry in notes)
    assert "'gone', which is not a client" in said
    assert "it carries 17, and a vehicle holds 15" in said
    assert "client 'B' runs short on day 1" in said
    assert len(result.start_faults) == 2
    assert result.cost.total == 60.5


def test_a_plan_that_is_only_not_periodic_says_so():
    table = pd.DataFrame({"day": [0, 0, 1], "client": ["A", "B", "A"], "quantity": [7, 10, 3]})
    with pytest.warns(irp.InputWarning) as notes:
        started(shops(policy="periodic"), table)
    assert any("non-periodic plan that costs 60.7" in str(entry.message) for entry in notes)


@quietly
def test_last_weeks_result_on_this_weeks_demand(cli, tmp_path):
    last_week = shops(start_date=MONDAY, vehicle_capacity=30)
    irp.write(irp.solve(last_week), tmp_path / "last.json")
    busier = [replace(client, demand=6) for client in last_week.clients]
    irp.write(
        replace(last_week, clients=busier, start_date=MONDAY + timedelta(7)), tmp_path / "now.json"
    )
    run = cli("solve", "now.json", "--start", "last.json", "--json")
    assert "moved by +7 days" in run.stderr
    assert json.loads(run.stdout)["start_cost"] == pytest.approx(41.2)
    assert cli("solve", "now.json", "--start", "last.json", "-o", "last.json").returncode == 2


@quietly
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_our_own_tables_are_starts(tmp_path, suffix):
    instance = operations("everything")
    best = irp.solve(instance, method="search", time_limit=0.3)
    irp.write(best, tmp_path / f"plan{suffix}", instance)
    result = started(instance, tmp_path / f"plan{suffix}", time_limit=0)
    assert result.start_cost == pytest.approx(best.cost.total)


@quietly
@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (42, "not int"),
        (pd.DataFrame({"day": [0], "client": ["Z"], "quantity": [1]}), "none of the clients"),
        (pd.DataFrame({"day": ["soon"], "client": ["A"], "quantity": [1]}), "'soon' is not a day"),
        (pd.DataFrame({"day": [0], "client": ["A"], "quantity": [-1]}), "at least 0"),
        (pd.DataFrame({"client": ["A"], "quantity": [1]}), "when each delivery is made"),
        (DATA / "valley.json", "not an irp-result"),
    ],
)
def test_a_start_that_cannot_be_read(start, cause):
    with pytest.raises(irp.InputError, match=cause):
        started(shops(), start)


def test_trucks_listed_one_by_one_are_planned_as_one_kind():
    from irp_pyomo.reductions.fleet.policies import fleet_problem
    from irp_pyomo.reductions.numbering import network_of

    counts = {"off today": (0, 1), "first": 1, "second": 1}
    fleet = [irp.VehicleType(name, count=count, capacity=5) for name, count in counts.items()]
    instance = shops(fleet=fleet)
    assert len(fleet_problem(network_of(instance), "nonperiodic").kinds) == 1
    result = irp.solve(instance)
    assert (result.status, result.cost.total) == ("optimal", 120)
    assert {route.vehicle for route in result.schedule.days[0]} == {"first", "second"}
