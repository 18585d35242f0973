"""A Pyomo model's LP, kept loaded in SCIP's LP solver.

SCIP itself turns short rows into bounds and tightens others, which leaves its duals incomplete.
The LP solver gets the rows as they are, and starts each solve from the last basis.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyscipopt import LP, SCIP_LPPARAM

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.deadline import Deadline
from irp_pyomo.solving.solvers.endings import Ending
from irp_pyomo.solving.solvers.linear import Columns, variable_bounds

# It holds the interpreter's lock, so it works in stints. Between them Ctrl-C and other threads run.
_STEPS_IN_A_STINT = 200
_WALL_CLOCK = 2
_LEAST_SECONDS = 1e-3


class ScipLp:
    """
    Attributes:
        native: holds the solution, by the positions in `variables` and `rows`.
    """

    def __init__(self, objective: pyo.Objective, cost_unit: float) -> None:
        self._objective, self._cost_unit = objective, cost_unit
        self._columns = Columns()
        self.variables: list[pyo.Var] = []
        self.rows: dict[pyo.Constraint, int] = {}
        self.native = LP()
        self.native.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        self.native.setIntParam(SCIP_LPPARAM.TIMING, _WALL_CLOCK)

    def follow(self, scip: Any, shows_log: bool) -> None:
        """Take over the options of a SCIP model that concern an LP."""
        native = self.native
        native.setRealParam(SCIP_LPPARAM.FEASTOL, scip.getParam("numerics/feastol"))
        native.setRealParam(SCIP_LPPARAM.DUALFEASTOL, scip.getParam("numerics/dualfeastol"))
        native.setIntParam(SCIP_LPPARAM.RANDOMSEED, scip.getParam("randomization/randomseedshift"))
        native.setIntParam(SCIP_LPPARAM.LPINFO, shows_log)

    def solve(self, deadline: Deadline) -> Ending:
        if (ending := self._solve_in_stints(deadline)) != "failed":
            return ending
        # A worn basis can fail where a fresh start does not.
        return self._solve_in_stints(deadline, afresh=True)

    def add_rows(self, rows: Sequence[pyo.Constraint]) -> None:
        if rows:
            lower, entries, upper = self._columns.matrix(rows)
            self.native.addRows(_listed(*entries, len(rows)), *self._finite(lower, upper))
            self.rows.update(zip(rows, itertools.count(len(self.rows)), strict=False))

    def remove_rows(self, rows: Sequence[pyo.Constraint]) -> None:
        for position in sorted((self.rows.pop(row) for row in rows), reverse=True):
            self.native.delRows(position, position)
        self.rows = {row: position for position, row in enumerate(self.rows)}

    def add_variables(self, variables: Sequence[pyo.Var], rows: Sequence[pyo.Constraint]) -> None:
        first = len(self.variables)
        self._columns.add(variables)
        self.variables += variables
        costs = self._columns.costs(self._objective)[0][first:] / self._cost_unit
        positions = np.array([self.rows[row] for row in rows], np.int64)
        new = self._columns.entries_from(first, rows, positions)
        entries = _listed(new.columns, new.rows, new.values, len(variables))
        self.native.addCols(entries, costs.tolist(), *self._finite(*variable_bounds(variables)))

    def update_variables(self, variables: Sequence[pyo.Var]) -> None:
        columns, bounds = self._columns.of(variables).tolist(), variable_bounds(variables)
        for column, lower, upper in zip(columns, *self._finite(*bounds), strict=True):
            self.native.chgBound(column, lower, upper)

    def _solve_in_stints(self, deadline: Deadline, afresh: bool = False) -> Ending:
        native, steps = self.native, _STEPS_IN_A_STINT
        while True:
            native.setIntParam(SCIP_LPPARAM.FROMSCRATCH, afresh)
            native.setIntParam(SCIP_LPPARAM.LPITLIM, steps)
            native.setRealParam(SCIP_LPPARAM.LPTILIM, max(deadline.remaining, _LEAST_SECONDS))
            try:
                native.solve()
            except Exception:  # It has no error of its own.
                return "failed"
            if native.isOptimal():
                return "optimal"
            if native.getDualRay() is not None:
                return "infeasible"
            if native.getPrimalRay() is not None:
                return "no optimum"
            if deadline.passed:
                return "stopped"
            if native.getNIterations() < steps:
                return "failed"
            # Longer each time, so that a stall cannot begin anew for ever.
            afresh, steps = False, steps + _STEPS_IN_A_STINT

    def _finite(self, *limits: Floats) -> list[list[float]]:
        infinity = self.native.infinity()
        return [np.clip(side, -infinity, infinity).tolist() for side in limits]


def _listed(lines: Ints, places: Ints, values: Floats, count: int) -> list[list[tuple[int, float]]]:
    """The entries of `count` new rows, or new columns, as the LP solver takes them."""
    listed: list[list[tuple[int, float]]] = [[] for _ in range(count)]
    for line, place, value in zip(lines.tolist(), places.tolist(), values.tolist(), strict=True):
        listed[line].append((place, value))
    return listed
