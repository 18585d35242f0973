"""Give a client its cheapest pattern."""

import numpy as np

from irp_pyomo.compiled import inner, part
from irp_pyomo.search.fleet.data import Data
from irp_pyomo.search.fleet.prices import Prices, cheapest_vehicle, count_draw, forget_draws
from irp_pyomo.search.fleet.state import Changes, Plans, State, note
from irp_pyomo.search.fleet.vehicles import add_stop, beyond


@part
def take_cheapest_pattern(
    data: Data, state: State, changes: Changes, prices: Prices,
    node: int, penalty: float, wish: int,
) -> None:  # fmt: skip
    """For a client that is on no route. It takes the pattern `wish` if there is one that it may."""
    offer, fleet, plans = data.offer, data.fleet, state.plans
    best, least = wish, np.inf
    if wish < 0 or offer.holding[node, wish] == np.inf:
        for pattern in range(len(offer.due)):
            cost = offer.holding[node, pattern]
            for day in range(len(data.supply)):
                shipped = plans.shipped[day] + offer.arrived[node, pattern, day]
                cost += penalty * beyond(fleet, shipped, data.supply[day])
            for group in range(len(fleet.weights)):
                if offer.due[pattern, group] and cost < np.inf:
                    loads = offer.loads[node, pattern]
                    index, price = cheapest_vehicle(
                        fleet, state, prices, group, node, loads, penalty
                    )
                    count_draw(fleet, state, prices, group, index, loads[group])
                    cost += price
            forget_draws(prices)
            if cost <= least and cost < np.inf:  # On a tie, visit less often.
                best, least = pattern, cost
    set_pattern(data, plans, changes, node, best)
    for group in range(len(fleet.weights)):
        if offer.due[best, group]:
            loads = offer.loads[node, best]
            index = cheapest_vehicle(fleet, state, prices, group, node, loads, penalty)[0]
            count_draw(fleet, state, prices, group, index, loads[group])
            add_stop(data, state, changes, group, node, prices.after[group, index])
    forget_draws(prices)


@inner
def set_pattern(data: Data, plans: Plans, changes: Changes, node: int, pattern: int) -> None:
    """For a client that is on no route; -1 for none."""
    offer, before = data.offer, plans.pattern[node]
    for day in range(len(data.supply)):
        plans.shipped[day] -= offer.arrived[node, before, day] if before >= 0 else 0.0
        plans.shipped[day] += offer.arrived[node, pattern, day] if pattern >= 0 else 0.0
    plans.pattern[node] = pattern
    if pattern < 0:
        return
    plans.holding[node] = offer.holding[node, pattern]
    for group in range(len(data.fleet.weights)):
        if offer.due[pattern, group]:
            note(changes, group, node)
            for peak in range(data.fleet.first_peak[group], data.fleet.first_peak[group + 1]):
                plans.load[peak, node] = offer.loads[node, pattern, peak]
