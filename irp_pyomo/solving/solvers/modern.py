"""Solvers from `pyomo.contrib.solver` and `pyomo.contrib.appsi`, which track changes themselves."""

import math
import sys
from typing import Any

from pyomo.contrib.appsi.base import LegacySolverInterface
from pyomo.contrib.solver.common.base import LegacySolverWrapper

from irp_pyomo.solving.solvers.through_pyomo import PyomoSession, Report

_ENDINGS: dict[str, Any] = {
    **dict.fromkeys(("convergenceCriteriaSatisfied", "optimal"), "optimal"),
    **dict.fromkeys(("provenInfeasible", "infeasible"), "infeasible"),
    **dict.fromkeys(("infeasibleOrUnbounded", "unbounded"), "no optimum"),
    **dict.fromkeys(("maxTimeLimit", "iterationLimit", "maxIterations", "interrupted"), "stopped"),
}


class ModernSession(PyomoSession):
    def _solve(
        self, options: dict[str, Any], seconds: float, *, duals: bool, start: bool
    ) -> Report:
        solver = self.solver
        keywords = {
            "solver_options": dict(solver.config.solver_options.value()) | options,
            "tee": [sys.stdout],
            "load_solutions": False,
            "raise_exception_on_nonoptimal_result": False,
        }
        if "warmstart_discrete_vars" in solver.config:
            keywords["warmstart_discrete_vars"] = start
        if self.kind.time_limit is None and math.isfinite(seconds):
            keywords["time_limit"] = seconds
        if self.kind.title == "HiGHS":  # Its clock would run on from the earlier solves.
            solver.set_instance(self.model)
        results = _unwrapped(solver, LegacySolverWrapper).solve(self.model, **keywords)
        loader, condition = results.solution_loader, results.termination_condition.name
        loaded = results.solution_status.name in ("optimal", "feasible")
        if loaded:
            loader.load_vars()
        if duals and results.solution_status.name == "optimal":
            self._row_duals, self._column_duals = loader.get_duals(), loader.get_reduced_costs()
        return Report(_ENDINGS.get(condition, "other"), loaded, results.objective_bound, condition)


class AppsiSession(PyomoSession):
    def _solve(
        self, options: dict[str, Any], seconds: float, *, duals: bool, start: bool
    ) -> Report:
        solver = self.solver
        native = getattr(solver, f"{self.kind.title.lower()}_options", {})
        saved_config, saved_options = solver.config, dict(native)
        solver.config = saved_config()
        solver.config.load_solution, solver.config.stream_solver = False, True
        solver.config.time_limit = seconds if math.isfinite(seconds) else None
        if "warmstart" in solver.config:
            solver.config.warmstart = start
        native.update(options)
        try:
            solver.set_instance(self.model)
            results = _unwrapped(solver, LegacySolverInterface).solve(self.model)
        finally:
            solver.config = saved_config
            native.clear()
            native.update(saved_options)
        loader, condition = results.solution_loader, results.termination_condition.name
        loaded = results.best_feasible_objective is not None
        if loaded:
            loader.load_vars()
        if duals and condition == "optimal":
            self._row_duals, self._column_duals = loader.get_duals(), loader.get_reduced_costs()
        bound = results.best_objective_bound
        return Report(_ENDINGS.get(condition, "other"), loaded, bound, condition)


def _unwrapped(solver: Any, wrapper: type[Any]) -> Any:
    """`pyomo.environ.SolverFactory` wraps them in the older interface, which tells less."""
    return super(wrapper, solver) if isinstance(solver, wrapper) else solver
