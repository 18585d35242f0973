"""Give a client its cheapest round of a cycle. Group t is day t."""

from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.compiled import inner, part
from irp_pyomo.reductions.fleet.cycle import Paths, cheapest_pattern, empty_paths
from irp_pyomo.search.fleet.data import Data, Gaps
from irp_pyomo.search.fleet.prices import Prices, cheapest_vehicle
from irp_pyomo.search.fleet.quantities import set_quantity
from irp_pyomo.search.fleet.state import Changes, Routes, State
from irp_pyomo.search.fleet.vehicles import add_stop


class Round(NamedTuple):
    """Working memory. For each gap: what it `costs`, and which `vehicle` makes its visit."""

    costs: Floats
    vehicle: Ints
    paths: Paths


def empty_round(days: int) -> Round:
    return Round(np.zeros((days, days)), np.zeros((days, days), np.int64), empty_paths(days))


@part
def take_cheapest_round(
    data: Data, state: State, changes: Changes, prices: Prices, work: Round, loads: Floats,
    node: int, penalty: float,
) -> None:  # fmt: skip
    """For a client that is on no route."""
    gaps, days = data.gaps, len(data.supply)
    for day in range(days):
        loads[day], vehicle, cost = -1.0, 0, np.inf
        for gap in range(days):
            holding = gaps.holding[node, day, gap]
            if holding < np.inf and gaps.loads[node, day, gap] != loads[day]:
                loads[day] = gaps.loads[node, day, gap]
                vehicle, cost = cheapest_vehicle(
                    data.fleet, state, prices, day, node, loads, penalty
                )
            work.costs[day, gap], work.vehicle[day, gap] = holding + cost, vehicle
    cheapest_pattern(work.costs, gaps.choices, node, work.paths)
    for day in range(days):
        if work.paths.best[day]:
            gap = 0
            while not work.paths.best[(day + gap + 1) % days]:
                gap += 1
            set_quantity(data.fleet, state, changes, day, node, gaps.loads[node, day, gap])
            add_stop(data, state, changes, day, node, prices.after[day, work.vehicle[day, gap]])


@inner
def holding_in_a_cycle(gaps: Gaps, routes: Routes, node: int) -> float:
    days, held, first, last = len(routes.vehicle), 0.0, -1, -1
    for day in range(days):
        if routes.vehicle[day, node] >= 0:
            held += gaps.holding[node, last, day - last - 1] if last >= 0 else 0.0
            first, last = first if first >= 0 else day, day
    return float(held + gaps.holding[node, last, first + days - last - 1])
