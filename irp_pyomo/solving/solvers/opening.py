"""From a solver's name or object to a session, or to a sentence on why there is none."""

import importlib.util
import io
import re
import warnings
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output
from pyomo.contrib.appsi.base import Solver as AppsiSolver
from pyomo.contrib.solver.common.base import SolverBase
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import InputError, SolverError, listing, note, suggestion
from irp_pyomo.solving.solvers.catalogue import KINDS
from irp_pyomo.solving.solvers.faults import LicenceError, plain_error
from irp_pyomo.solving.solvers.highs import HighsSession, configured_highs
from irp_pyomo.solving.solvers.legacy import LegacySession, PersistentSession
from irp_pyomo.solving.solvers.modern import AppsiSession, ModernSession
from irp_pyomo.solving.solvers.session import Session
from irp_pyomo.solving.solvers.settings import SolverSettings
from irp_pyomo.solving.solvers.through_pyomo import PyomoSession


def open_session(model: pyo.ConcreteModel, settings: SolverSettings, cost_unit: float) -> Session:
    if _is_own_highs(settings):
        return HighsSession(model, settings, cost_unit)
    return _through_pyomo(model, settings, cost_unit)


def require_usable(settings: SolverSettings) -> None:
    """Try the solver, and each native option, on a model of one variable."""
    for name in settings.options:
        if re.search(settings.kind.unsound_options, str(name), re.IGNORECASE):
            raise InputError(
                f"with the option {name}, the solver's bound proves nothing; use --gap"
            )
    if _is_own_highs(settings):
        configured_highs(replace(settings, log=False))
        return
    kind, plain = settings.kind, replace(settings, options={}, log=False)
    _probe(plain)
    for name, value in settings.options.items():
        try:
            log = _probe(replace(plain, options={name: value}))
        except SolverError:
            log = None
        if log is None or (kind.says_bad_option and re.search(kind.says_bad_option, log)):
            raise InputError(
                f"{kind.title} does not accept the option {name}={value}; check its name and value"
            )
    if kind.time_limit is None and (settings.threads or settings.seed):
        note(f"threads and seed cannot be passed to {kind.title}; use its own options for them")


def installed_version(name: str) -> str:
    """Raises an `InputError` that says what is wrong if the solver cannot be used."""
    settings = SolverSettings(name)
    require_usable(settings)
    return ".".join(map(str, _solver_object(settings).version()[:3]))


def _is_own_highs(settings: SolverSettings) -> bool:
    return settings.is_listed and settings.name == "highs"


def _through_pyomo(model: pyo.ConcreteModel, settings: SolverSettings, unit: float) -> PyomoSession:
    solver = _solver_object(settings)
    if isinstance(solver, SolverBase):
        return ModernSession(solver, model, settings, unit)
    if isinstance(solver, AppsiSolver):
        return AppsiSession(solver, model, settings, unit)
    family = PersistentSession if isinstance(solver, PersistentSolver) else LegacySession
    return family(solver, model, settings, unit)


def _solver_object(settings: SolverSettings) -> Any:
    solver, kind = settings.solver, settings.kind
    if isinstance(solver, str):
        solver = kind.interface if settings.is_listed else solver
        if solver not in pyo.SolverFactory:
            hint = suggestion(solver, KINDS) or f"; the usual ones are {listing(KINDS, 9)}"
            raise InputError(f"Pyomo knows no solver {solver!r}{hint}")
    elif not (hasattr(solver, "solve") and hasattr(solver, "available")) or isinstance(
        solver, type
    ):
        raise InputError(f"solver must be a name or a Pyomo solver object, not {solver!r}")
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            LoggingIntercept(io.StringIO(), "pyomo"),
            capture_output(capture_fd=True),
        ):
            solver = pyo.SolverFactory(solver) if isinstance(solver, str) else solver
            bare = isinstance(solver, SolverBase | AppsiSolver) and not hasattr(
                solver, "license_is_valid"
            )
            available = solver.available() if bare else solver.available(exception_flag=False)
    except Exception as error:  # Each solver's library has errors of its own.
        raise InputError(str(plain_error(kind, error, ""))) from error
    if available:
        return solver
    if kind.module and importlib.util.find_spec(kind.module) and settings.is_listed:
        raise LicenceError(f"{kind.title} has no valid licence; renew it, or use --solver highs")
    fix = kind.install or "install it where Pyomo can find it"
    raise InputError(f"{kind.title} is not installed; {fix}")


def _probe(settings: SolverSettings) -> str:
    """Returns the solver's log."""
    model = pyo.ConcreteModel()
    model.amount = pyo.Var(bounds=(0, 2))
    model.enough = pyo.Constraint(expr=model.amount >= 1)
    model.cost = pyo.Objective(expr=model.amount)
    session = _through_pyomo(model, settings, 1)
    session.solve_lp(Deadline(60))
    return session.log.getvalue()
