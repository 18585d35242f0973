"""A Pyomo model kept loaded in HiGHS, so that each solve starts from the last basis.

Pyomo's own interface does the translating. Its private maps and its `highspy.Highs` object are
used for what it does not offer: the basis, and whole vectors of values.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import InputError, SolverError
from irp_pyomo.solving.settings import SolverSettings

_STATUS = highspy.HighsModelStatus
_STOPPED = (_STATUS.kTimeLimit, _STATUS.kIterationLimit, _STATUS.kInterrupt)


class MipOutcome(NamedTuple):
    """`solutions` counts the incumbents; the last is the best, and `objective` is its value."""

    bound: float
    objective: float
    solutions: int


class _KeepsColumns(Highs):  # type: ignore[misc]
    def _check_to_remove_vars(self, variables: object) -> None:
        """Pyomo renumbers every column for each row it removes, which is quadratic."""


def require_known_options(settings: SolverSettings) -> None:
    _apply_options(highspy.Highs(), settings)


def _apply_options(highs: Any, settings: SolverSettings) -> None:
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


class HighsSession:
    """The solver sees costs divided by `cost_unit`, so that its absolute tolerances suit them.

    Everything that comes back is in the model's own units.
    """

    def __init__(
        self, model: pyo.ConcreteModel, settings: SolverSettings, cost_unit: float
    ) -> None:
        self._model, self.cost_unit = model, cost_unit
        self._solver = _KeepsColumns()
        config = self._solver.config
        config.load_solutions = config.raise_exception_on_nonoptimal_result = False
        for rescan in config.auto_updates:
            config.auto_updates[rescan] = False
        # Without this, a change in the number of threads makes every later solve fail.
        highspy.Highs.resetGlobalScheduler(True)
        self._objective = next(model.component_data_objects(pyo.Objective, active=True))
        self._objective.deactivate()
        try:
            self._solver.set_instance(model)
        finally:
            self._objective.activate()
        self._highs = self._solver._solver_model
        self._columns = self._solver._pyomo_var_to_solver_var_map
        self._rows = self._solver._pyomo_con_to_solver_con_map
        _apply_options(self._highs, settings)
        self._own_time_limit = self._highs.getOptionValue("time_limit")[1]
        self._load_objective()

    def solve_lp(self, deadline: Deadline) -> float | None:
        """A bound on the LP's value, exact but for noise, or `None` if time ran out."""
        # For LPs, the time limit counts all the solves of this object together.
        status = self._run(deadline, already_used=self._highs.getRunTime())
        if status not in (_STATUS.kOptimal, *_STOPPED):
            self._highs.clearSolver()  # A worn basis can fail where a fresh start does not.
            status = self._run(deadline, already_used=self._highs.getRunTime())
        if status in _STOPPED:
            return None
        if status != _STATUS.kOptimal:
            raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")
        solution, info = self._solver._sol, self._highs.getInfo()
        self._values, self._activities = np.array(solution.col_value), np.array(solution.row_value)
        self._duals = np.array(solution.row_dual) * self.cost_unit
        doubt = info.max_dual_infeasibility * (len(self._columns) + len(self._rows))
        return float(info.objective_function_value - doubt) * self.cost_unit

    def solve_mip(self, deadline: Deadline, gap: float) -> MipOutcome:
        """Keeps every incumbent that is seen on the way, for `select_solution`."""
        self._solutions: list[Floats] = []

        def keep(event: Any) -> None:
            self._solutions.append(np.array(event.data_out.mip_solution))

        self._highs.setOptionValue("mip_rel_gap", gap)
        self._highs.cbMipImprovingSolution.subscribe(keep)
        try:
            status = self._run(deadline, already_used=0)
        finally:
            self._highs.cbMipImprovingSolution.unsubscribe(keep)
        if status == _STATUS.kInfeasible:
            return MipOutcome(math.inf, math.inf, solutions=0)
        if status not in (_STATUS.kOptimal, *_STOPPED):
            raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")
        info = self._highs.getInfo()
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            final = np.array(self._solver._sol.col_value)
            self._solutions = [s for s in self._solutions if not np.allclose(s, final)] + [final]
        bound, objective = info.mip_dual_bound, info.objective_function_value
        return MipOutcome(bound * self.cost_unit, objective * self.cost_unit, len(self._solutions))

    def select_solution(self, position: int) -> None:
        self._values = self._solutions[position]

    def suggest(self, variables: Sequence[pyo.Var], values: Floats) -> None:
        # A partial start is lost if the object still holds an earlier solution.
        self._highs.clearSolver()
        columns = np.array([self._columns[id(variable)] for variable in variables], dtype=np.int32)
        self._highs.setSolution(len(columns), columns, values)

    def update_variables(self, variables: list[pyo.Var]) -> None:
        if variables:
            self._solver.update_variables(variables)

    def reduced_costs(self, variables: Sequence[pyo.Var]) -> Floats:
        columns = [self._columns[id(variable)] for variable in variables]
        return np.asarray(np.array(self._solver._sol.col_dual)[columns] * self.cost_unit)

    def values(self, variables: Sequence[pyo.Var]) -> Floats:
        return self._values[[self._columns[id(variable)] for variable in variables]]

    def duals(self, rows: Sequence[pyo.Constraint]) -> Floats:
        return np.asarray(self._duals[[self._rows[row] for row in rows]])

    def activities(self, rows: Sequence[pyo.Constraint]) -> Floats:
        """The value of each row's body."""
        return self._activities[[self._rows[row] for row in rows]]

    def add_rows(self, rows: list[pyo.Constraint]) -> None:
        if rows:
            self._solver.add_constraints(rows)

    def remove_rows(self, rows: list[pyo.Constraint]) -> None:
        if rows:
            self._solver.remove_constraints(rows)

    def reload(self, rows: list[pyo.Constraint]) -> None:
        """Take in new variables, which appear in these rows and in the objective."""
        basis = self._highs.getBasis()
        status_of = dict(zip(self._rows, basis.row_status, strict=False))
        self.remove_rows(rows)
        self.add_rows(rows)
        self._load_objective()
        if basis.valid:
            columns = basis.col_status
            new_columns = [highspy.HighsBasisStatus.kLower] * (len(self._columns) - len(columns))
            basis.col_status = columns + new_columns
            basis.row_status = [status_of[row] for row in self._rows]
            self._highs.setBasis(basis)

    def _load_objective(self) -> None:
        scaled = pyo.Objective(expr=self._objective.expr / self.cost_unit)
        scaled.construct()
        self._solver.set_objective(scaled)

    def _run(self, deadline: Deadline, already_used: float) -> Any:
        seconds = already_used + min(deadline.remaining, self._own_time_limit)
        self._highs.setOptionValue("time_limit", seconds)
        deadline.on_interrupt(self._highs.cancelSolve)
        try:
            self._solver.solve(self._model)
        finally:
            deadline.on_interrupt(None)
        return self._highs.getModelStatus()
