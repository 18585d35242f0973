"""The model of `formulations/fleet/whole_routes.py`, solved by first-order steps.

Those move the duals only a little at a time, which spares a column loop their wild swings.
"""

import itertools

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from irp_pyomo.arrays import Bools
from irp_pyomo.deadline import Deadline
from irp_pyomo.formulations.fleet.whole_routes import (
    MOST_DRIVEN,
    Column,
    declare_columns,
    declare_levels,
    whole_routes_model,
)
from irp_pyomo.reductions.fleet.blocks import pooled_blocks
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.solving.relaxation import COST_CEILING, cost_unit
from irp_pyomo.solving.route_pricing import Found, RoutePricing
from irp_pyomo.solving.solvers.first_order import FirstOrderSession, Pace

# Duals that move faster outrun the routes, and pricing then finds only long, useless ones.
_PACE = Pace(restarts=1, steps=400, balance=5.0, balancing=0.0)
# Towards the end they are slowed by this factor, down to a least balance.
_SLOWING, _LEAST_BALANCE = 0.93, 0.5
_IDLE_ROUNDS = 5


class WholeRoutesLp:
    """The model in its session, with the routes that have lately been of use."""

    def __init__(self, problem: FleetProblem, known_cost: float) -> None:
        blocks, ceiling = pooled_blocks(problem), COST_CEILING * known_cost
        self._numbers = itertools.count()
        self._columns: dict[int, Column] = {}
        self._idle_rounds: dict[int, int] = {}
        with PauseGC():
            self._model = whole_routes_model(problem, blocks, ceiling)
        self._pricing = RoutePricing(problem, blocks, self._model, ceiling)
        declare_levels(self._model, self._pricing.levels)
        declare_columns(self._model, self._columns)
        self.cost_unit = cost_unit(known_cost / problem.network.size / len(problem.groups))
        self._session = FirstOrderSession(self._model, self.cost_unit, _PACE)
        levels = list(self._model.level_is_brought.values())
        self._session.suggest_duals(levels, self._pricing.first_duals())

    def solve(self, deadline: Deadline) -> float | None:
        """What the duals prove if no route saves anything at them."""
        if deadline.passed or (bound := self._session.solve_lp(deadline)) is None:
            return None
        driven = [self._model.driven[number] for number in self._columns]
        reduced = self._session.reduced_costs(driven)
        self._drop_idle((self._session.values(driven) == 0) & (reduced > 0))
        # The session has charged for what the listed routes could save. Pricing does so for all.
        return bound - MOST_DRIVEN * float(np.minimum(reduced, 0).sum())

    def slow_down(self) -> None:
        self._session.balance = max(self._session.balance * _SLOWING, _LEAST_BALANCE)

    def price(self, thorough: bool, deadline: Deadline) -> list[Found] | None:
        for_levels, for_vehicles = (
            self._session.duals(list(rows.values()))
            for rows in (self._model.level_is_brought, self._model.a_vehicle_for_each)
        )
        return self._pricing.price(for_levels, for_vehicles, thorough, deadline)

    def _drop_idle(self, is_idle: Bools) -> None:
        for number, idle in zip(list(self._columns), is_idle.tolist(), strict=True):
            self._idle_rounds[number] = self._idle_rounds.get(number, 0) + 1 if idle else 0
            if self._idle_rounds[number] >= _IDLE_ROUNDS:
                del self._columns[number], self._idle_rounds[number]

    def add(self, columns: list[Column]) -> None:
        model, session, known = self._model, self._session, set(self._columns.values())
        new = {next(self._numbers): c for c in dict.fromkeys(columns) if c not in known}
        self._columns |= new
        duals = session.duals(self._rows_with_routes)
        session.remove_rows(self._rows_with_routes)
        with PauseGC():
            declare_columns(model, self._columns)
        session.add_variables([model.driven[number] for number in new], rows=[])
        session.add_rows(self._rows_with_routes)
        session.suggest_duals(self._rows_with_routes, duals)

    @property
    def _rows_with_routes(self) -> list[pyo.Constraint]:
        return [*self._model.level_is_brought.values(), *self._model.a_vehicle_for_each.values()]
