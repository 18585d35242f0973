"""The relaxation of the model with a fleet, with capacity cuts.

For a set S of clients, and x counted over all vehicles:

    x(into S) on day t        >= what S gets on that day / C
    x(into S) on days s .. t  >= ceil(what S must get on those days / C)
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from irp_pyomo.arrays import Floats
from irp_pyomo.formulations.daily_vehicles import vehicles_per_day
from irp_pyomo.formulations.policies import daily_vehicle_model
from irp_pyomo.graphs.arcs import Cut
from irp_pyomo.reductions.free_days import FreeDays
from irp_pyomo.solving.edited import EditedRelaxation
from irp_pyomo.solving.solvers.settings import SolverSettings

_VIOLATION = 0.02
_CUTS_PER_SPAN = 4
_LONGEST_SPAN = 6


class DaysRelaxation(EditedRelaxation):
    def __init__(self, problem: FreeDays, settings: SolverSettings, typical_cost: float) -> None:
        model = daily_vehicle_model(problem)
        model.capacity_cuts = pyo.ConstraintList()
        super().__init__(model, problem.network, settings, typical_cost)
        self._problem, self._count = problem, vehicles_per_day(problem)

    def violated_side_rows(self) -> list[pyo.Constraint]:
        problem, stock = self._problem, self._problem.network.stock
        if problem.capacity == math.inf or self._count == 1:
            return []
        rows, days = [], len(stock.supply)
        traffic = [self._traffic(day) for day in range(days)]
        for first in range(days):
            carried = {v: self._carried(v, first) for v in problem.network.client_nodes.tolist()}
            loads = np.zeros(problem.network.size)
            loads[list(carried)] = [self.session.values(part).sum() for part in carried.values()]
            for nodes, _ in _starved_sets(traffic[first], loads / problem.capacity, round_up=False):
                needed = sum(variable for v in nodes if v in carried for variable in carried[v])
                rows.append(self._entries(nodes, first, first) >= needed / problem.capacity)
            for last in range(first, min(days, first + _LONGEST_SPAN)):
                before = problem.highest[:, first - 1] if first else 0
                needs = np.maximum(stock.lowest[:, last] - before, 0) / problem.capacity
                for nodes, trips in _starved_sets(
                    np.sum(traffic[first : last + 1], axis=0), needs, round_up=True
                ):
                    rows.append(self._entries(nodes, first, last) >= trips)
        return [self.model.capacity_cuts.add(row) for row in rows]

    def _vehicles(self, first: int, last: int) -> range:
        return range(first * self._count, (last + 1) * self._count)

    def _carried(self, node: int, day: int) -> list[pyo.Var]:
        name = self._problem.network.ids[node]
        return [self.model.carried[name, route] for route in self._vehicles(day, day)]

    def _traffic(self, day: int) -> Floats:
        """From the row's node to the column's; an edge counts half each way."""
        assert self.values is not None
        traffic = np.zeros((self._problem.network.size,) * 2)
        for route in self._vehicles(day, day):
            traffic[self.values[route].arcs] += self.values[route].used
        return (traffic + traffic.T) / 2 if self.routes[0].undirected else traffic

    def _entries(self, nodes: list[int], first: int, last: int) -> Any:
        routes = [self.routes[route] for route in self._vehicles(first, last)]
        crossing = sum(
            arc for route in routes for arc in route.arcs_across(Cut(np.array(nodes), 0))
        )
        return crossing / 2 if routes[0].undirected else crossing


def _starved_sets(
    traffic: Floats, needs: Floats, round_up: bool
) -> Iterator[tuple[list[int], float]]:
    """Sets, grown greedily, that are entered too seldom; and how often they should be."""
    found: dict[frozenset[int], tuple[float, float]] = {}
    into, both_ways = traffic.sum(axis=0), traffic + traffic.T
    for node in np.flatnonzero(needs > 0).tolist():
        members, entries, need, change = [], 0.0, 0.0, into.copy()
        change[0], worst = np.inf, (_VIOLATION, 0, 0.0)
        while change[node] < np.inf:
            members.append(node)
            entries, need = entries + change[node], need + needs[node]
            trips = math.ceil(need - 1e-9) if round_up else need
            worst = max(worst, (trips - entries, len(members), trips))
            change -= both_ways[node]
            change[node] = np.inf
            node = int((change - needs).argmin())
        if worst[1]:
            found[frozenset(members[: worst[1]])] = (worst[0], worst[2])
    for nodes in sorted(found, key=found.__getitem__, reverse=True)[:_CUTS_PER_SPAN]:
        yield sorted(nodes), found[nodes][1]
