"""Solvers behind `pyomo.environ.SolverFactory`."""

import math
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from threading import current_thread, main_thread
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap

from irp_pyomo.deadline import Deadline
from irp_pyomo.solving.solvers.session import LazyCuts, MipOutcome
from irp_pyomo.solving.solvers.settings import SolverSettings
from irp_pyomo.solving.solvers.through_pyomo import PyomoSession, Report

_ENDINGS: dict[str, Any] = {
    **dict.fromkeys(("optimal", "globallyOptimal", "locallyOptimal"), "optimal"),
    "infeasible": "infeasible",
    **dict.fromkeys(("infeasibleOrUnbounded", "unbounded"), "no optimum"),
    **dict.fromkeys(
        ("maxTimeLimit", "maxIterations", "maxEvaluations", "feasible", "intermediateNonInteger"),
        "stopped",
    ),
}


class LegacySession(PyomoSession):
    """Hands over the whole model for each solve."""

    def _solve(
        self, options: dict[str, Any], seconds: float, *, duals: bool, start: bool
    ) -> Report:
        keywords: dict[str, Any] = {"options": options, "tee": True, "load_solutions": False}
        if start and getattr(self.solver, "warm_start_capable", bool)():
            keywords["warmstart"] = True
        if self.kind.time_limit is None and math.isfinite(seconds):
            keywords["timelimit"] = math.ceil(seconds)
        with self._suffixes(["dual", "rc"] if duals else []):
            results = self.solver.solve(self.model, **keywords)
            condition = str(results.solver.termination_condition)
            ending = _ENDINGS.get(condition, "other")
            loaded = ending in ("optimal", "stopped", "other") and _has_values(results)
            if loaded:
                results.solver.status = pyo.SolverStatus.ok  # Or Pyomo refuses to load it.
                self.model.solutions.load_from(results, default_variable_value=0.0)
            self.model.solutions.clear()
            if duals:
                self._row_duals = ComponentMap(self.model.dual.items())
                self._column_duals = ComponentMap(self.model.rc.items())
        bound, message = results.problem.lower_bound, results.solver.termination_message
        detail = f"{condition} ({message})" if isinstance(message, str) else condition
        if _took_ctrl_c(getattr(self.solver, "_solver_model", None)):
            ending, detail = "stopped", "interrupted"
        return Report(ending, loaded, bound if isinstance(bound, int | float) else None, detail)

    @contextmanager
    def _suffixes(self, names: list[str]) -> Iterator[None]:
        for name in names:
            self.model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
        try:
            yield
        finally:
            for name in names:
                self.model.del_component(name)


class PersistentSession(LegacySession):
    """Tells a solver that keeps the model about each change."""

    def __init__(
        self, solver: Any, model: pyo.ConcreteModel, settings: SolverSettings, cost_unit: float
    ) -> None:
        super().__init__(solver, model, settings, cost_unit)
        with self._talking_to_solver():
            solver.set_instance(model, output_fixed_variable_bounds=True)
        # CPLEX would go on writing to the captured streams after they have been closed.
        for stream in ("log", "warning", "error"):
            getattr(solver._solver_model, f"set_{stream}_stream", lambda _: None)(None)

    def solve_mip(self, deadline: Deadline, gap: float, lazy: LazyCuts) -> MipOutcome:
        if not (self.kind.lazy_cuts and hasattr(self.solver, "cbLazy")):
            return super().solve_mip(deadline, gap, lazy)
        from gurobipy import GRB

        def cut_off(model: Any, solver: Any, where: int) -> None:
            if deadline.interrupted:
                solver._solver_model.terminate()
            if where == GRB.Callback.MIPSOL:
                solver.cbGetSolution([v for v in lazy.variables if not v.fixed])
                for row in lazy.violated_rows():
                    solver.cbLazy(row)

        self.solver.set_callback(cut_off)
        try:
            with self._talking_to_solver():
                self.solver.set_gurobi_param("LazyConstraints", 1)
            return super().solve_mip(deadline, gap, lazy)
        finally:
            self.solver.set_callback(None)

    def _run(self, deadline: Deadline, gap: float | None) -> Report:
        native = self.solver._solver_model
        if not hasattr(native, "addCheckTimeCallback"):
            return super()._run(deadline, gap)
        handler, restored = signal.getsignal(signal.SIGINT), False

        def watch(problem: Any, _: object) -> None:
            """Xpress makes Ctrl-C fatal as it starts, so put the handler back from inside."""
            nonlocal restored
            if not restored and callable(handler) and current_thread() is main_thread():
                restored = bool(signal.signal(signal.SIGINT, handler))
            if deadline.interrupted:
                problem.interrupt()

        native.addCheckTimeCallback(watch, None)
        try:
            return super()._run(deadline, gap)
        finally:
            native.removeCheckTimeCallback(watch, None)

    def add_rows(self, rows: Sequence[pyo.Constraint]) -> None:
        with self._talking_to_solver() if rows else nullcontext():
            for row in rows:
                self.solver.add_constraint(row)

    def remove_rows(self, rows: Sequence[pyo.Constraint]) -> None:
        for row in rows:
            self.solver.remove_constraint(row)

    def add_variables(self, variables: Sequence[pyo.Var], rows: Sequence[pyo.Constraint]) -> None:
        self.remove_rows(rows)
        with self._talking_to_solver() as objective:
            for variable in variables:
                self.solver.add_var(variable)
            self.solver.set_objective(objective)
        self.add_rows(rows)

    def update_variables(self, variables: Sequence[pyo.Var]) -> None:
        # The solver knows nothing of the variables of a block that is switched off.
        for variable in variables:
            if variable in self.solver._pyomo_var_to_solver_var_map:
                self.solver.update_var(variable)


def _took_ctrl_c(native: Any) -> bool:
    """CPLEX handles the signal itself, and Pyomo reports its status for that as an error."""
    return hasattr(native, "MIP_starts") and native.solution.get_status() in (13, 113, 114)


def _has_values(results: Any) -> bool:
    return len(results.solution) > 0 and len(results.solution(0).variable) > 0
