"""Annealing by ruin and rebuild: take some clients out, and put them back one by one."""

from random import random
from random import seed as seed_draws

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.compiled import inner, lean
from irp_pyomo.search.tanks.quantities import LATER, settle, shift
from irp_pyomo.search.tanks.replan import Tables, replan
from irp_pyomo.search.tanks.state import (
    Data,
    State,
    cheapest_places,
    copy_state,
    evaluate,
    insert,
    on_board,
    remove,
)

# The share of the time that the walk should spend without any excess.
_FEASIBLE_SHARE = 0.4
_ONE_DAY_SHARE = 0.3
_MOST_REMOVED = 10
PENALTY, BEST_COST, LEAST_PENALTY = range(3)


@lean
def walk(
    data: Data,
    current: State,
    trial: State,
    best: State,
    work: Tables,
    memory: Floats,
    missing: Ints,
    heats: Floats,
    seed: int,
) -> None:
    """Insert the missing clients, avoiding excess at almost any cost; then a step for each heat.

    `memory` keeps the penalty, and the cost of `best`.
    """
    seed_draws(seed)
    for node in missing:
        replan(data, current, work, node, 1e4 * memory[PENALTY])
    cost, excess = evaluate(data, current)
    if excess == 0 and cost < memory[BEST_COST]:
        memory[BEST_COST] = cost
        copy_state(current, best)
    chosen = work.chosen
    for heat in heats:
        penalty = memory[PENALTY]
        copy_state(current, trial)
        day = int(random() * len(data.supply))
        if random() < _ONE_DAY_SHARE:
            _rebuild_day(
                data, trial, work, day, chosen[: _strings(data, trial, day, chosen)], penalty
            )
        else:
            count = _strings(data, trial, day, chosen) if random() < 0.5 else 0
            count = count or _neighbours(data, chosen)
            _rebuild_clients(data, trial, work, day, chosen[:count], penalty)
        if data.elastic:
            settle(data, trial)
        new_cost, new_excess = evaluate(data, trial)
        if new_excess == 0 and new_cost < memory[BEST_COST] - 1e-9 * abs(new_cost):
            memory[BEST_COST] = new_cost
            copy_state(trial, best)
        if new_cost - cost + penalty * (new_excess - excess) < -heat * np.log(1 - random()):
            cost, excess = new_cost, new_excess
            copy_state(trial, current)
        step = 0.002 * (_FEASIBLE_SHARE if excess else _FEASIBLE_SHARE - 1)
        memory[PENALTY] = min(
            max(penalty * (1 + step), memory[LEAST_PENALTY]), 1e9 * memory[LEAST_PENALTY]
        )


@inner
def _strings(data: Data, state: State, day: int, chosen: Ints) -> int:
    """Runs of successive stops, from a few routes that pass near one client."""
    nodes, count = len(data.lowest), 0
    routes = 1 + int(random() * 3)
    for node in data.neighbours[1 + int(random() * (nodes - 1))]:
        fresh = state.vehicle[day, node] >= 0
        for other in chosen[:count]:
            fresh = fresh and state.vehicle[day, other] != state.vehicle[day, node]
        if not fresh:
            continue
        length = 1 + int(random() * _MOST_REMOVED * (2.5 if random() < 0.1 else 0.7))
        place = node
        for _ in range(int(random() * length)):
            place = place if state.preceding[day, place] >= nodes else state.preceding[day, place]
        while length and place < nodes:
            chosen[count], count, length = place, count + 1, length - 1
            place = state.following[day, place]
        routes -= 1
        if not routes:
            break
    return count


@inner
def _neighbours(data: Data, chosen: Ints) -> int:
    near = data.neighbours[1 + int(random() * (len(data.lowest) - 1))]
    wanted, count = 1 + int(random() * _MOST_REMOVED), 0
    keep = 1.0 if random() < 0.6 else 0.3
    for node in near:
        if count < wanted and (not count or random() < keep):
            chosen[count], count = node, count + 1
    return count


@inner
def _order(data: Data, chosen: Ints) -> None:
    """At random, or roughly the largest or the farthest first."""
    style = random()
    for index in range(len(chosen)):
        other = index + int(random() * (len(chosen) - index))
        chosen[index], chosen[other] = chosen[other], chosen[index]
    for index in range(len(chosen) if style > 0.5 else 0):
        for other in range(index + 1, len(chosen)):
            first, second = chosen[index], chosen[other]
            larger = data.lowest[second, -1] > data.lowest[first, -1]
            if larger if style > 0.75 else data.costs[0, second] > data.costs[0, first]:
                chosen[index], chosen[other] = second, first


@inner
def _rebuild_day(
    data: Data, state: State, work: Tables, day: int, chosen: Ints, penalty: float
) -> None:
    """Only the routes of one day change; the quantities stay."""
    _order(data, chosen)
    nodes, quantities = len(data.lowest), work.quantities
    for index in range(len(chosen)):
        quantities[index] = state.amount[day, chosen[index]]
        remove(data, state, day, chosen[index])
    penalty *= random()
    for index in range(len(chosen)):
        node, prices = chosen[index], work.prices[day]
        cheapest_places(data, state, day, node, prices, work.after[day])
        load, best = on_board(data, node, quantities[index]), 0
        for vehicle in range(len(prices)):
            over = min(state.amount[day, nodes + vehicle] + load - data.capacity, load)
            prices[vehicle] += penalty * max(over, 0.0)
            if prices[vehicle] < prices[best]:
                best = vehicle
        insert(data, state, day, node, work.after[day, best], quantities[index])


@inner
def _rebuild_clients(
    data: Data, state: State, work: Tables, day: int, chosen: Ints, penalty: float
) -> None:
    """The clients lose all their visits. At times one day is made to look cheap or dear, so that
    they move together where none would go alone."""
    _order(data, chosen)
    bias = work.bias
    for other in range(len(bias)):
        bias[other] = 1.0
        for node in chosen:
            remove(data, state, other, node)
    style = random()
    if style < 0.2:
        bias[day] = 1 + 10 * random()
    if 0.1 < style < 0.4:
        bias[int(random() * len(bias))] = 0.5 * random()
    # Those who took more than they need step back first, or they would keep all the room.
    slim = data.elastic and random() < 0.5
    for node in data.hungriest:
        if slim and data.unit_costs[node] < 0:
            shift(data, state, node, LATER)
    penalty *= min(1.0, 2 * random() ** 2)
    for node in chosen:
        replan(data, state, work, node, penalty)
        if slim:
            shift(data, state, node, LATER)
