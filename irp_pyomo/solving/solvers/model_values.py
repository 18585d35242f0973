"""The values that a model's variables hold. Pyomo's interfaces read and write them there."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyomo.core as pyo

from irp_pyomo.arrays import Floats
from irp_pyomo.solving.solvers.feasibility import Requirements
from irp_pyomo.solving.solvers.linear import Columns, variable_bounds


def values_in_model(variables: Sequence[pyo.Var]) -> Floats:
    return np.array([variable.value or 0.0 for variable in variables], dtype=float)


def load_values(variables: Iterable[pyo.Var], values: Iterable[float]) -> None:
    """A fixed variable keeps its own."""
    for variable, value in zip(variables, values, strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)


def forget_values(model: pyo.ConcreteModel) -> None:
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(None)


def fill_unset_values(model: pyo.ConcreteModel) -> None:
    """A variable that appears nowhere is not sent to the solver."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None and not variable.fixed:
            _give_any_allowed_value(variable)


@contextmanager
def values_kept_on_failure(model: pyo.ConcreteModel) -> Iterator[None]:
    saved = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
    try:
        yield
    except BaseException:
        for variable, value in saved:
            variable.set_value(value, skip_validation=True)
        raise


def fault_in_values(
    model: pyo.ConcreteModel, objective: pyo.Objective, *, whole: bool
) -> str | None:
    """What keeps them from being a solution, if anything. Unused variables are mended first."""
    variables, columns = list(model.component_data_objects(pyo.Var)), Columns()
    columns.add(variables)
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    row_lower, entries, row_upper = columns.matrix(rows)
    used = columns.costs(objective)[0] != 0
    used[entries.columns] = True
    for position in np.flatnonzero(~used).tolist():
        if not variables[position].fixed:
            _give_any_allowed_value(variables[position])
    integer = np.array([whole and v.is_integer() and not v.fixed for v in variables], bool)
    requirements = Requirements(row_lower, entries, row_upper, *variable_bounds(variables), integer)
    return requirements.broken_by(values_in_model(variables))


def _give_any_allowed_value(variable: pyo.Var) -> None:
    least, most = variable.bounds
    if variable.is_integer():
        least, most = least and math.ceil(least), most and math.floor(most)
    variable.set_value(min(least or 0, math.inf if most is None else most), skip_validation=True)
