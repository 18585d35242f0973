"""A Pyomo model kept loaded in HiGHS, so that each solve starts from the last basis.

Every coefficient is read from the model's own expressions. Pyomo's persistent interface would do
that too, but takes several times as long, and loses the basis on a new column.
"""

import itertools
import math
import sys
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import InputError, SolverError
from irp_pyomo.graphs.arcs import grouped_by
from irp_pyomo.solving.solvers.linear import Columns, variable_bounds
from irp_pyomo.solving.solvers.session import LazyCuts, MipOutcome, Session
from irp_pyomo.solving.solvers.settings import SolverSettings

_STATUS = highspy.HighsModelStatus
_STOPPED = (
    _STATUS.kTimeLimit,
    _STATUS.kIterationLimit,
    _STATUS.kSolutionLimit,
    _STATUS.kInterrupt,
)
_EXPECTED = (_STATUS.kOptimal, _STATUS.kInfeasible, *_STOPPED)


def configured_highs(settings: SolverSettings) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    # The model is shrunk before it gets here, and restarts only repeat the work at the root.
    highs.setOptionValue("mip_allow_restart", False)
    highs.setOptionValue("random_seed", settings.seed % 2**31)
    if settings.threads is not None:
        highs.setOptionValue("threads", settings.threads)
    for name, value in settings.options.items():
        if highs.getOptionType(str(name))[0] != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS has no option {name!r}; check its spelling")
        if highs.setOptionValue(name, str(value)) == highspy.HighsStatus.kError:
            raise InputError(f"HiGHS does not accept {value!r} for its option {name!r}")
    # Through Python, so that the log reaches a notebook's cell and stays off standard output.
    highs.setOptionValue("log_to_console", False)
    if settings.log:
        highs.setOptionValue("output_flag", True)
        highs.cbLogging.subscribe(lambda event: sys.stderr.write(event.message))
    return highs


class HighsSession(Session):
    def __init__(
        self, model: pyo.ConcreteModel, settings: SolverSettings, cost_unit: float
    ) -> None:
        super().__init__(model, settings, cost_unit)
        # Without this, a change in the number of threads makes every later solve fail.
        highspy.Highs.resetGlobalScheduler(True)
        self._highs = configured_highs(settings)
        self._own_time_limit = self._highs.getOptionValue("time_limit")[1]
        self._columns = Columns()
        self._rows: dict[pyo.Constraint, int] = {}
        self.add_variables(list(model.component_data_objects(pyo.Var)), rows=[])
        self.add_rows(list(model.component_data_objects(pyo.Constraint, active=True)))

    def solve_lp(self, deadline: Deadline) -> float | None:
        # For LPs, the time limit counts all the solves of this object together.
        status = self._run(deadline, already_used=self._highs.getRunTime())
        if status not in (_STATUS.kOptimal, *_STOPPED):
            self._highs.clearSolver()  # A worn basis can fail where a fresh start does not.
            status = self._expected(self._run(deadline, already_used=self._highs.getRunTime()))
        if status != _STATUS.kOptimal:
            return math.inf if status == _STATUS.kInfeasible else None
        self._solution, info = self._highs.getSolution(), self._highs.getInfo()
        self._values = np.array(self._solution.col_value)
        self._activities = np.array(self._solution.row_value)
        self._duals = np.array(self._solution.row_dual) * self.cost_unit
        # Duals that are slightly infeasible prove slightly less.
        doubt = info.max_dual_infeasibility * (len(self._columns) + len(self._rows))
        return float(info.objective_function_value - doubt) * self.cost_unit

    def solve_mip(self, deadline: Deadline, gap: float, lazy: LazyCuts) -> MipOutcome:
        found: list[tuple[Floats, float]] = []

        def keep(event: Any) -> None:
            data = event.data_out
            found.append((np.array(data.mip_solution), data.objective_function_value))

        if "mip_rel_gap" not in self.settings.options:
            self._highs.setOptionValue("mip_rel_gap", gap)
        self._highs.cbMipImprovingSolution.subscribe(keep)
        try:
            status = self._expected(self._run(deadline, already_used=0))
        finally:
            self._highs.cbMipImprovingSolution.unsubscribe(keep)
        if status == _STATUS.kInfeasible:
            return MipOutcome(math.inf)
        info = self._highs.getInfo()
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            final = np.array(self._highs.getSolution().col_value)
            found = [entry for entry in found if not np.allclose(entry[0], final)]
            found.append((final, info.objective_function_value))
        self._incumbents = found
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else -math.inf
        return MipOutcome(bound * self.cost_unit, len(found))

    def select_solution(self, position: int) -> float:
        self._values, objective = self._incumbents[position]
        return objective * self.cost_unit

    def suggest(self, variables: Sequence[pyo.Var], values: Floats) -> None:
        self._highs.clearSolver()  # A partial start is lost if an earlier solution is still held.
        self._highs.setSolution(
            len(variables), self._columns.of(variables).astype(np.int32), values
        )

    def values(self, variables: Sequence[pyo.Var]) -> Floats:
        return self._values[self._columns.of(variables)]

    def activities(self, rows: Sequence[pyo.Constraint]) -> Floats:
        return self._activities[self._positions(rows)]

    def duals(self, rows: Sequence[pyo.Constraint]) -> Floats:
        return np.asarray(self._duals[self._positions(rows)])

    def reduced_costs(self, variables: Sequence[pyo.Var]) -> Floats:
        reduced = np.array(self._solution.col_dual) * self.cost_unit
        return np.asarray(reduced[self._columns.of(variables)])

    def add_rows(self, rows: Sequence[pyo.Constraint]) -> None:
        lower, entries, upper = self._columns.matrix(rows)
        self._require(self._highs.addRows(len(rows), lower, upper, *_packed(*entries, len(rows))))
        self._rows.update(zip(rows, itertools.count(len(self._rows)), strict=False))

    def remove_rows(self, rows: Sequence[pyo.Constraint]) -> None:
        if rows:
            positions = np.sort([self._rows.pop(row) for row in rows]).astype(np.int32)
            self._highs.deleteRows(len(positions), positions)
            self._rows = {row: index for index, row in enumerate(self._rows)}

    def add_variables(self, variables: Sequence[pyo.Var], rows: Sequence[pyo.Constraint]) -> None:
        first = len(self._columns)
        self._columns.add(variables)
        costs, constant = self._columns.costs(self.objective)
        _, (in_row, column, value), _ = self._columns.matrix(rows)
        new, count = column >= first, len(variables)
        entries = _packed(
            column[new] - first, self._positions(rows)[in_row[new]], value[new], count
        )
        scaled, bounds = costs[first:] / self.cost_unit, variable_bounds(variables)
        self._require(self._highs.addCols(count, scaled, *bounds, *entries))
        self._highs.changeObjectiveOffset(constant / self.cost_unit)
        self.update_variables([variable for variable in variables if not variable.is_continuous()])

    def update_variables(self, variables: Sequence[pyo.Var]) -> None:
        if variables:
            columns = self._columns.of(variables).astype(np.int32)
            whole = np.array([variable.is_integer() for variable in variables], dtype=np.uint8)
            self._highs.changeColsBounds(len(columns), columns, *variable_bounds(variables))
            self._highs.changeColsIntegrality(len(columns), columns, whole)

    def _positions(self, rows: Sequence[pyo.Constraint]) -> Ints:
        return np.fromiter(map(self._rows.__getitem__, rows), np.int64)

    def _run(self, deadline: Deadline, already_used: float) -> Any:
        def stop_if_interrupted(event: Any) -> None:
            """Being called at all lets Python handle a pending Ctrl-C."""
            if deadline.interrupted:
                event.interrupt()

        highs = self._highs
        seconds = min(deadline.remaining, self._own_time_limit)
        highs.setOptionValue("time_limit", already_used + seconds)
        hooks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
        for hook in hooks:
            hook.subscribe(stop_if_interrupted)
        try:
            highs.run()
        finally:
            for hook in hooks:
                hook.unsubscribe(stop_if_interrupted)
        return highs.getModelStatus()

    def _expected(self, status: Any) -> Any:
        if status == _STATUS.kUnboundedOrInfeasible and self._objective_is_bounded():
            return _STATUS.kInfeasible
        if status not in _EXPECTED:
            raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")
        return status

    def _require(self, status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the model: a coefficient or bound is out of its range")


def _packed(lines: Ints, places: Ints, values: Floats, count: int) -> tuple[int, Any, Any, Floats]:
    """The entries of `count` new rows, or new columns, as HiGHS takes them."""
    start, order = grouped_by(lines, count)
    return len(values), start[:-1].astype(np.int32), places[order].astype(np.int32), values[order]
