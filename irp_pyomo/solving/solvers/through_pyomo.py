"""What every session through one of Pyomo's own interfaces has in common.

Solutions are loaded into the model's variables, and the model is the record of all changes. A
subclass need only say how its family of interfaces is asked to solve.
"""

import io
import math
import re
import sys
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import TeeStream, capture_output

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import IrpError, SolverError
from irp_pyomo.solving.solvers.faults import plain_error
from irp_pyomo.solving.solvers.session import LazyCuts, MipOutcome, Session
from irp_pyomo.solving.solvers.settings import SolverSettings

_TOLERANCE = 1e-5
_OBJECTIVE_NAME = "_objective_in_solver_units"


class Report(NamedTuple):
    """How a solve ended. `loaded` says whether values were put into the model."""

    ending: Literal["optimal", "infeasible", "no optimum", "stopped", "other"]
    loaded: bool
    bound: float | None
    detail: str


class PyomoSession(Session):
    """`log` holds the solver's output from the last call."""

    def __init__(
        self, solver: Any, model: pyo.ConcreteModel, settings: SolverSettings, cost_unit: float
    ) -> None:
        super().__init__(model, settings, cost_unit)
        self.solver, self.kind, self.log = solver, settings.kind, io.StringIO()
        # Set by the user, here or on the solver object. Any of them may end a solve early.
        self._own_options = [*settings.options, *_preset_options(solver, self.kind.title)]
        self._row_duals: Any = ComponentMap()
        self._column_duals: Any = ComponentMap()
        self._start: list[tuple[pyo.Var, float]] = []

    @abstractmethod
    def _solve(
        self, options: dict[str, Any], seconds: float, *, duals: bool, start: bool
    ) -> Report:
        """Solve the model as it stands, and load what there is to load."""

    def solve_lp(self, deadline: Deadline) -> float | None:
        report = self._run(deadline, gap=None)
        if report.ending == "optimal":
            return self.select_solution(0)
        return math.inf if report.ending == "infeasible" else None

    def solve_mip(self, deadline: Deadline, gap: float, lazy: LazyCuts) -> MipOutcome:
        report = self._run(deadline, gap)
        if report.ending == "infeasible":
            return MipOutcome(math.inf)
        trusted = report.ending == "optimal" or self.kind.reports_bound
        known = trusted and report.bound is not None and math.isfinite(report.bound)
        bound = (report.bound or 0) * self.cost_unit if known else -math.inf
        # At a time limit without an incumbent, some interfaces load the LP's values instead.
        if not (report.loaded and self._is_whole()):
            if report.ending == "optimal":
                raise SolverError(
                    f"{self.kind.title} gave fractions; it cannot solve integer models"
                )
            return MipOutcome(bound)
        if report.ending != "optimal" and not self._is_feasible():
            return MipOutcome(bound)
        objective = self.select_solution(0)
        if report.ending == "optimal" and self.kind.gap and not self._own_options:
            bound = max(bound, objective - gap * abs(objective))
        return MipOutcome(min(bound, objective), solutions=1)

    def select_solution(self, position: int) -> float:
        return float(pyo.value(self.objective))

    def suggest(self, variables: Sequence[pyo.Var], values: Floats) -> None:
        self._start = list(zip(variables, values.tolist(), strict=True))

    def values(self, variables: Sequence[pyo.Var]) -> Floats:
        return np.array([variable.value or 0.0 for variable in variables], dtype=float)

    def activities(self, rows: Sequence[pyo.Constraint]) -> Floats:
        return np.array([pyo.value(row.body) for row in rows], dtype=float)

    def duals(self, rows: Sequence[pyo.Constraint]) -> Floats:
        return np.array([self._row_duals.get(row, 0.0) * self.cost_unit for row in rows])

    def reduced_costs(self, variables: Sequence[pyo.Var]) -> Floats:
        return np.array([self._column_duals.get(v, 0.0) * self.cost_unit for v in variables])

    def add_rows(self, rows: Sequence[pyo.Constraint]) -> None:
        """The next solve reads the model again. So it is with the three changes below."""

    def remove_rows(self, rows: Sequence[pyo.Constraint]) -> None:
        pass

    def add_variables(self, variables: Sequence[pyo.Var], rows: Sequence[pyo.Constraint]) -> None:
        pass

    def update_variables(self, variables: Sequence[pyo.Var]) -> None:
        pass

    @contextmanager
    def _talking_to_solver(self) -> Iterator[pyo.Objective]:
        """Swap in the scaled objective, collect the output, and put failures into plain words."""
        self.log = io.StringIO()
        streams = [self.log, sys.stderr] if self.settings.log else [self.log]
        scaled = pyo.Objective(expr=self.objective.expr * (1 / self.cost_unit))
        self.model.add_component(_OBJECTIVE_NAME, scaled)
        self.objective.deactivate()
        try:
            with (
                LoggingIntercept(io.StringIO(), "pyomo"),
                capture_output(TeeStream(*streams), capture_fd=True),
            ):
                yield scaled
        except (IrpError, MemoryError):
            raise
        except Exception as error:  # Each solver's library has errors of its own.
            raise plain_error(self.kind, error, self.log.getvalue()) from error
        finally:
            self.objective.activate()
            self.model.del_component(scaled)

    def _run(self, deadline: Deadline, gap: float | None) -> Report:
        start = gap is not None and self.kind.mip_start and bool(self._start) and self._load_start()
        seconds, duals = max(deadline.remaining, 0.01), gap is None and self.kind.duals
        try:
            with self._talking_to_solver():
                report = self._solve(self._options(seconds, gap), seconds, duals=duals, start=start)
        except SolverError:
            if (
                deadline.passed
            ):  # Ctrl-C, or Pyomo at the time limit, has ended the solver's process.
                return Report("stopped", False, None, "")
            raise
        if report.loaded:
            self._fill_unset_values()
        return self._interpreted(report, deadline)

    def _interpreted(self, report: Report, deadline: Deadline) -> Report:
        pattern = self.kind.says_infeasible
        if report.ending == "other" and pattern and re.search(pattern, self.log.getvalue()):
            return report._replace(ending="infeasible")
        if report.ending == "infeasible" and self.kind.confuses_unbounded:
            report = report._replace(ending="no optimum", detail="infeasible or unbounded")
        if report.ending == "no optimum" and self._objective_is_bounded():
            return report._replace(ending="infeasible")
        if report.ending == "infeasible" and deadline.passed:
            # CBC says this of a model whose preprocessing it cut short.
            return Report("stopped", False, None, report.detail)
        if re.search(r"interrupt|Ctrl-?C|terminated by (the )?user", report.detail, re.IGNORECASE):
            deadline.interrupt()  # The solver has taken the signal for itself.
        # Several interfaces call it an error to reach a limit without a solution.
        at_a_limit = deadline.remaining < 0.1 or self._own_options
        if report.ending == "no optimum" or (report.ending == "other" and not at_a_limit):
            raise SolverError(f"{self.kind.title} ended with: {report.detail}")
        return report

    def _options(self, seconds: float, gap: float | None) -> dict[str, Any]:
        kind, settings = self.kind, self.settings
        # Limits stay set between solves, so "none" has to be said too.
        seconds = min(seconds, 1e6)
        shared = {
            kind.time_limit: math.ceil(seconds) if kind.whole_seconds else seconds,
            kind.gap: gap,
            kind.threads: settings.threads,
            kind.seed: 1 + settings.seed % 10**9,  # For CBC, 0 means the time of day.
        }
        own = {str(name).lower() for name in self._own_options}
        ours = {
            name: value
            for name, value in (*kind.always, *shared.items())
            if name and value is not None and name.lower() not in own
        }
        given: dict[str, Any] = {name: _typed(value) for name, value in settings.options.items()}
        for name, value in given.items():
            if name.lower() == (kind.time_limit or "").lower() and isinstance(value, int | float):
                given[name] = min(value, shared[kind.time_limit] or value)
        return ours | given

    def _load_start(self) -> bool:
        """Returns whether the solver can use it."""
        variables = list(self.model.component_data_objects(pyo.Var))
        for variable in variables:
            if not variable.fixed:
                variable.set_value(None)
        for variable, value in self._start:
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        self._start = []
        return self.kind.partial_start or all(
            v.value is not None for v in variables if v.is_integer()
        )

    def _fill_unset_values(self) -> None:
        """A variable that appears nowhere is not sent to the solver."""
        for variable in self.model.component_data_objects(pyo.Var):
            if variable.value is None:
                least, most = variable.bounds
                variable.set_value(
                    min(least or 0, math.inf if most is None else most), skip_validation=True
                )

    def _is_whole(self) -> bool:
        values = self.values(
            [v for v in self.model.component_data_objects(pyo.Var) if v.is_integer()]
        )
        return bool(np.allclose(values, np.rint(values), atol=10 * _TOLERANCE, rtol=0))

    def _is_feasible(self) -> bool:
        rows = self.model.component_data_objects(pyo.Constraint, active=True)
        return all(row.slack() >= -_TOLERANCE for row in rows)


def _preset_options(solver: Any, title: str) -> list[str]:
    """Each family of interfaces keeps a solver object's native options in another place."""
    places = (
        getattr(solver, "options", None),
        getattr(getattr(solver, "config", None), "solver_options", None),
        getattr(solver, f"{title.lower()}_options", None),
    )
    return [name for place in places if place for name in place]


def _typed(value: object) -> object:
    """The command line gives text, and several solvers insist on numbers."""
    if not isinstance(value, str):
        return value
    for convert in (int, float):
        try:
            return convert(value)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(value.lower(), value)
