"""The recipes of the manual, run as written, give the right answers."""

import itertools
import math
import warnings
from dataclasses import replace
from types import SimpleNamespace

import pytest

import irp_pyomo as irp
from tests.conftest import ROOT
from tests.manual import blocks

pytestmark = pytest.mark.filterwarnings("ignore::irp_pyomo.InputWarning")


@pytest.fixture(scope="module")
def page():
    """Every name that the page defines."""
    names = {}
    with warnings.catch_warnings(action="ignore", category=irp.InputWarning):
        for _, code in blocks(ROOT / "docs" / "recipes.md", "python"):
            exec(code, names)
    return SimpleNamespace(**names)


def follow_bins(bins, visits):
    """Empties the bins for real: each day's pick-ups, the evenings' contents, and the overflow."""
    contents = {name: now for name, (*_, now, _) in bins.items()}
    pick_ups, evenings, overflow = [], 0, 0
    for visited in visits:
        pick_ups.append({name: contents[name] for name in visited})
        for name, (*_, size, _, daily) in bins.items():
            level = daily + (0 if name in visited else contents[name])
            overflow += max(level - size, 0)
            contents[name] = min(level, size)
        evenings += sum(contents.values())
    return pick_ups, evenings, overflow


def cheapest_collection(bins, days, capacity, interest):
    """Tries every calendar on which no bin overflows."""

    def safe_calendars(name):
        calendars = itertools.product([(), (name,)], repeat=days)
        return [visits for visits in calendars if not follow_bins({name: bins[name]}, visits)[2]]

    def tour(names):
        along = [0, *(bins[name][0] * 5 / 3 for name in names)]  # All lie on one line.
        return 2 * (max(along) - min(along))

    costs = []
    for calendars in itertools.product(*map(safe_calendars, bins)):
        visits = [sum(day, ()) for day in zip(*calendars, strict=True)]
        pick_ups, evenings, _ = follow_bins(bins, visits)
        if all(sum(day.values()) <= capacity for day in pick_ups):
            costs.append(sum(map(tour, visits)) + interest * evenings)
    return min(costs)


def by_day(result):
    return [
        {name: amount for route in routes for name, amount in route.deliveries.items()}
        for routes in result.schedule.days
    ]


@pytest.mark.parametrize(("name", "interest"), [("collected", 0), ("with_interest", 0.1)])
def test_a_collection_empties_real_bins(page, name, interest):
    result = getattr(page, name)
    pick_ups, evenings, overflow = follow_bins(page.bins, by_day(result))
    assert pick_ups == by_day(result)
    assert overflow == 0
    assert max(sum(day.values()) for day in pick_ups) <= page.collection.vehicle_capacity
    assert result.cost.holding == pytest.approx(interest * evenings)


@pytest.mark.long
@pytest.mark.parametrize(("name", "interest"), [("collected", 0), ("with_interest", 0.1)])
def test_no_collection_is_cheaper(page, name, interest):
    least = cheapest_collection(page.bins, 6, page.collection.vehicle_capacity, interest)
    assert getattr(page, name).cost.total == pytest.approx(least)


def test_shortage_is_overflow(page):
    may_overflow = [replace(client, shortage_cost=0.4) for client in page.collection.clients]
    result = irp.solve(replace(page.collection, clients=may_overflow))
    pick_ups, _, overflow = follow_bins(page.bins, by_day(result))
    assert pick_ups == by_day(result)
    assert any(pick_ups)
    assert result.cost.shortage == pytest.approx(0.4 * overflow)
    assert overflow > 0


def test_the_stock_limits_are_what_stays_and_what_is_free(page):
    """10 must stay in the market's bin and 30 be free, so it lasts two days between visits."""
    market = replace(page.collection.clients[0], max_stock=90, min_stock=30)
    result = irp.solve(replace(page.collection, clients=[market]))
    assert by_day(result) == [{"market": 60}, {}] * 3


def test_products_never_share_a_vehicle(page):
    for route in itertools.chain(*page.delivered.schedule.days):
        assert {f"{name.split()[1]} truck" for name in route.deliveries} == {route.vehicle}
    # Diesel: two trips of 20, and 30 held twice. Gas: one trip, and 45 + 30 + 15 held.
    assert page.delivered.cost.total == pytest.approx((40 + 0.1 * 60) + (20 + 0.1 * 90))


def test_products_with_their_own_supply_add_up(page):
    supplies = {"diesel": 30, "gas": 40}
    depots = [irp.Depot(product, x=0, y=0, supply=daily) for product, daily in supplies.items()]
    fleet = [replace(kind, depot=kind.id.split()[0]) for kind in page.products.fleet]
    together = irp.solve(replace(page.products, depot=depots[0], depots=depots[1:], fleet=fleet))
    apart = 0
    for depot, kind in zip(depots, fleet, strict=True):
        tanks = [client for client in page.products.clients if client.id.endswith(depot.id)]
        alone = replace(page.products, depot=depot, fleet=[kind], clients=tanks)
        apart += irp.solve(alone).cost.total
    assert together.cost.total == pytest.approx(apart)
    assert apart > page.delivered.cost.total


def test_osrm_rows_are_origins_in_metres_and_seconds(page):
    (route,), second_day = page.driven.schedule.days
    assert (route.stops, second_day) == (("farm", "school"), ())
    assert page.driven.cost.routing == pytest.approx(7 + 5 + 7.5)
    assert [3600 * time for time in route.times] == pytest.approx([0, 540, 900, 1800])


def test_osrm_nulls_are_never_driven(page, cli):
    page.fleet.to_csv("fleet.csv", index=False)
    page.hours.to_csv("hours.csv")
    options = "--distances km.csv --durations hours.csv --fleet fleet.csv --routing tour --days 2"
    command = ("solve", "sites.csv", *options.split(), "--holding-cost", 0.1, "-o", "plan.json")

    page.sites.to_csv("sites.csv", index=False)
    page.km.to_csv("km.csv")
    assert cli(*command).returncode == 1
    stranded = irp.read_result("plan.json")
    assert stranded.status == "infeasible"
    assert "'island'" in stranded.message

    page.sites.query("id != 'island'").to_csv("sites.csv", index=False)
    page.km.replace(5, math.inf).to_csv("km.csv")  # No leg from the farm to the school.
    assert cli(*command).returncode == 0
    assert irp.read_result("plan.json").cost.routing == pytest.approx(9.5 + 6 + 8)


def test_the_fastest_way_takes_the_bypass_and_keeps_to_one_way_streets(page):
    metres = [[0, 900, 2800], [700, 0, 1900], [1200, 2100, 0]]
    seconds = [[0, 72, 252], [180, 0, 180], [108, 180, 0]]
    assert (1000 * page.in_town.leg_lengths).round().tolist() == metres
    assert (3600 * page.in_town.leg_times).round().tolist() == seconds
    (first,), (second,) = page.fastest_plan.schedule.days
    assert (first.stops, second.stops, first.vehicle) == (("farm", "school"), ("farm",), "truck")
    assert page.fastest_plan.cost.routing == pytest.approx(4.0 + 1.6)


def test_the_shortest_way_takes_the_high_street(page):
    (first,), (second,) = page.shortest_plan.schedule.days
    assert (first.stops, second.stops, first.vehicle) == (("102", "104"), ("102",), "truck")
    assert page.shortest_plan.cost.routing == pytest.approx(3.8 + 1.4)
    assert first.times[-1] == pytest.approx(3.8 / 30)
    assert (page.on_graph.depot.lat, page.on_graph.depot.lon) == (52.30, -2.75)
