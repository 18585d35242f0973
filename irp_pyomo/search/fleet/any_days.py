"""Choose a client's days, vehicles and quantities by dynamic programming. Group t is day t.

The state is what has arrived so far: one of the values from `levels.py`. A client that may run
short can reach the day's lowest value from below, by losing the rest.
"""

from typing import NamedTuple

import numpy as np

from irp_pyomo.compiled import inner, part
from irp_pyomo.search.fleet.data import Data
from irp_pyomo.search.fleet.levels import (
    Levels,
    add_levels_that_empty_a_depot,
    by_kind,
    list_levels,
    list_useful_vehicles,
    recall_draws,
)
from irp_pyomo.search.fleet.prices import (
    Prices,
    count_draw,
    forget_draws,
    load_limit,
    price_of_load,
)
from irp_pyomo.search.fleet.quantities import holding_on, price_of_loss, set_quantity
from irp_pyomo.search.fleet.risk import risk_on
from irp_pyomo.search.fleet.state import Changes, State
from irp_pyomo.search.fleet.vehicles import (
    add_stop,
    beyond,
    full_trips,
    on_board,
    price_of_full_trips,
)

_NO_VISIT = -1


class _Wanted(NamedTuple):
    """A delivery to be priced.

    Attributes:
        per_loss: for each unit that is left out of it; infinite if none may be.
        shipped: all that has left the depots without it.
        to_beat: it is of no use at this price or above.
    """

    quantity: float
    per_loss: float
    shipped: float
    to_beat: float


@part
def take_cheapest_days(
    data: Data, state: State, changes: Changes, prices: Prices, levels: Levels,
    node: int, penalty: float,
) -> None:  # fmt: skip
    """For a client that is on no route."""
    tanks, plans, days = data.tanks, state.plans, len(data.supply)
    for day in range(days):
        list_useful_vehicles(data.fleet, state, prices, levels, day)
    for day in range(days):
        available = data.supply[day] - plans.shipped[day]
        list_levels(tanks, levels, node, day, available)
        if len(data.fleet.supply) and not tanks.order_up_to:
            add_levels_that_empty_a_depot(data, state, prices, levels, node, day)
        _reach_levels(data, state, prices, levels, node, day, penalty)
    forget_draws(prices)
    index = 0
    for other in range(levels.size[days]):
        if levels.least[days, other] < levels.least[days, index]:
            index = other
    for day in range(days - 1, -1, -1):
        origin, vehicle = levels.origin[day + 1, index], levels.vehicle[day + 1, index]
        if vehicle != _NO_VISIT:
            set_quantity(data.fleet, state, changes, day, node, levels.brought[day + 1, index])
            add_stop(data, state, changes, day, node, prices.after[day, vehicle])
        index = origin


@inner
def _reach_levels(
    data: Data, state: State, prices: Prices, levels: Levels, node: int, day: int, penalty: float
) -> None:
    """The cheapest way from the levels of the evening before to each of this evening's."""
    tanks, fleet, plans = data.tanks, data.fleet, state.plans
    for index in range(levels.size[day + 1]):
        level = levels.arrived[day + 1, index]
        may_deliver = not tanks.order_up_to or level == tanks.highest[node, day]
        may_lose = tanks.shortage_costs[node] < np.inf and level == tanks.lowest[node, day]
        per_loss = price_of_loss(tanks, node, day) if may_lose else np.inf
        least, best_origin, best_vehicle, best_brought = np.inf, 0, _NO_VISIT, 0.0
        risk_if_filled = risk_on(tanks, node, day, day, level)
        for origin in range(levels.size[day]):
            quantity, cost = level - levels.arrived[day, origin], levels.least[day, origin]
            shipped = plans.shipped[day] + levels.arrived[day, origin] - levels.lost[day, origin]
            risk = 0.0
            if quantity == 0 or (quantity > 0 and may_lose):
                risk = risk_on(tanks, node, levels.filled[day, origin], day, level - quantity)
                total = cost + risk + penalty * beyond(fleet, shipped, data.supply[day])
                total += per_loss * quantity if quantity else 0.0
                if total < least:
                    least, best_origin, best_vehicle, best_brought = total, origin, _NO_VISIT, 0.0
            # A stop with nothing to bring may be a short cut.
            if quantity >= 0 and may_deliver and cost < np.inf:
                cost += risk_if_filled if quantity else risk
                recall_draws(prices, levels, day, origin)
                wanted = _Wanted(quantity, per_loss, shipped, least - cost)
                price, vehicle, brought = _cheapest_delivery(
                    data, state, prices, levels, node, day, wanted, penalty
                )
                if cost + price < least:
                    least, best_origin = cost + price, origin
                    best_vehicle, best_brought = vehicle, brought
        lost = level - levels.arrived[day, best_origin] - best_brought if may_lose else 0.0
        levels.least[day + 1, index] = least + holding_on(tanks, node, day, level)
        levels.origin[day + 1, index], levels.vehicle[day + 1, index] = best_origin, best_vehicle
        levels.brought[day + 1, index] = best_brought
        levels.filled[day + 1, index] = day if best_brought else levels.filled[day, best_origin]
        levels.lost[day + 1, index] = levels.lost[day, best_origin] + lost
        recall_draws(prices, levels, day, best_origin)
        if best_vehicle != _NO_VISIT:
            count_draw(fleet, state, prices, day, best_vehicle, best_brought)
        for depot in range(len(prices.own_draw)):
            levels.drawn[day + 1, index, depot] = prices.own_draw[depot]


@inner
def _cheapest_delivery(
    data: Data, state: State, prices: Prices, levels: Levels, node: int, day: int,
    wanted: _Wanted, penalty: float,
) -> tuple[float, int, float]:  # fmt: skip
    """Its price, its vehicle, and what that brings. What does not fit may be lost instead."""
    fleet, nodes, supply = data.fleet, len(state.plans.pattern), data.supply[day]
    quantity, per_loss, shipped, to_beat = wanted
    trips = full_trips(fleet, day, node, quantity)
    aboard = on_board(fleet, day, node, quantity, trips)
    may_leave_out = per_loss < penalty and not trips and not data.tanks.order_up_to
    least, best, brought = np.inf, _NO_VISIT, quantity
    for option in range(levels.useful_count[day]):
        index, left_out = levels.useful[day, option], 0.0
        price, vehicle = prices.of_stop[day, index], nodes + index
        if price >= min(least, to_beat) and not by_kind(fleet):
            break
        if may_leave_out:
            room = load_limit(fleet, state, prices, day, index) - state.plans.load[day, vehicle]
            left_out = min(max(aboard - room, shipped + quantity - supply, 0.0), aboard)
            price += per_loss * left_out
        price += price_of_full_trips(fleet, state.routes, day, vehicle, node, trips, penalty)
        price += price_of_load(fleet, state, prices, day, index, day, aboard - left_out, penalty)
        price += penalty * beyond(fleet, shipped + quantity - left_out, supply)
        if price < least:
            least, best, brought = price, index, quantity - left_out
    return least, best, brought
