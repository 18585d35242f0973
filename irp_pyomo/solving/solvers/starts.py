"""Complete a MIP start for a solver that cannot, or that would not keep the time limit."""

from typing import NamedTuple

import pyomo.core as pyo

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import SolverError
from irp_pyomo.solving.pyomo_internals import stated_bounds
from irp_pyomo.solving.solvers.linear import variable_bounds
from irp_pyomo.solving.solvers.session import Session

# A start is only an aid, so most of the time is kept for the whole problem.
_SHARE_OF_TIME = 0.4
_MOST_SECONDS = 10.0


class Start(NamedTuple):
    variables: list[pyo.Var]
    values: Floats


def completed(start: Start, session: Session, deadline: Deadline, gap: float) -> Start | None:
    """A start that leaves no integer variable open, or `None` if none was found."""
    everything = list(session.model.component_data_objects(pyo.Var))
    given = set(map(id, start.variables))
    if all(id(v) in given or v.fixed or v.is_continuous() for v in everything):
        return start
    lower, upper = variable_bounds(start.variables)
    if (start.values < lower).any() or (start.values > upper).any():
        return None
    saved = [stated_bounds(variable) for variable in start.variables]
    try:
        for variable, value in zip(start.variables, start.values.tolist(), strict=True):
            variable.bounds = (value, value)
        session.update_variables(start.variables)
        if session.find_best(deadline.share(_SHARE_OF_TIME, _MOST_SECONDS), gap) is None:
            return None
        return Start(everything, session.values(everything))
    except SolverError:
        return None  # If the trouble is the model's, the solve that follows will report it.
    finally:
        for variable, bounds in zip(start.variables, saved, strict=True):
            variable.bounds = bounds
        session.update_variables(start.variables)
