"""Make sure that a user's model can be solved, and leave it as it was."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import pyomo.environ as pyo  # Not `core`: a user's model needs Pyomo's writers and solvers.

from irp_pyomo.errors import InputError
from irp_pyomo.solving.pyomo_internals import stated_bounds, variables_in

_NOT_LINEAR_MIP = ("SOSConstraint", "LogicalConstraint", "Disjunction")
_SUFFIXES = ("dual", "rc")

_borrowers: dict[int, int] = {}


@contextmanager
def left_unchanged(model: pyo.ConcreteModel) -> Iterator[None]:
    """Whatever happens inside, domains and bounds come back as they were."""
    borrower = threading.get_ident()
    if _borrowers.setdefault(id(model), borrower) != borrower:
        raise InputError("another thread is solving this model; give each its own model.clone()")
    try:
        _require_one_minimum(model)
        _require_a_linear_mip(model)
        _require_free_suffix_names(model)
        _require_values_where_fixed(model)
        with _restored_afterwards(model):
            yield
    finally:
        _borrowers.pop(id(model), None)


@contextmanager
def _restored_afterwards(model: pyo.ConcreteModel) -> Iterator[None]:
    saved = [(v, v.domain, stated_bounds(v)) for v in model.component_data_objects(pyo.Var)]
    suffixes = {
        name: model.component(name) for name in _SUFFIXES if model.component(name) is not None
    }
    for name in suffixes:
        model.del_component(name)
    try:
        yield
    finally:
        for variable, domain, bounds in saved:
            variable.domain, variable.bounds = domain, bounds
        for name, component in suffixes.items():
            if model.component(name) is None:
                component.clear()
                model.add_component(name, component)


def _require_one_minimum(model: pyo.ConcreteModel) -> None:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"the model has {len(objectives)} active objectives and needs one; "
            "add terms with model.total_cost.expr += ..."
        )
    if not objectives[0].is_minimizing():
        raise InputError("the objective must be minimised; negate it instead")


def _require_a_linear_mip(model: pyo.ConcreteModel) -> None:
    for component in model.component_objects(active=True):
        if component.ctype.__name__ in _NOT_LINEAR_MIP:
            raise InputError(f"{component.name} is not a linear constraint; transform it into some")
    rows = model.component_data_objects(pyo.Constraint, active=True)
    own = [row for row in rows if row.parent_block().parent_component() is not model.route]
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    for entry, body in ((objective, objective.expr), *((row, row.body) for row in own)):
        if hasattr(body, "polynomial_degree") and body.polynomial_degree() not in (0, 1):
            raise InputError(f"{entry.name} is not linear; state it with linear terms only")
        for variable in variables_in(body):
            if variable.parent_component() is None or variable.model() is not model:
                raise InputError(f"{entry.name} uses a variable of another model; use this one's")
    for variable in model.component_data_objects(pyo.Var):
        if not (variable.is_continuous() or variable.is_integer()):
            raise InputError(f"{variable.name} must be continuous, integer or binary")


def _require_free_suffix_names(model: pyo.ConcreteModel) -> None:
    for name in _SUFFIXES:
        if model.component(name) is not None and model.component(name).ctype is not pyo.Suffix:
            raise InputError(
                f"Pyomo reserves the name {name!r} for a Suffix; rename that component"
            )


def _require_values_where_fixed(model: pyo.ConcreteModel) -> None:
    if not any(v.fixed and v.value is None for v in model.component_data_objects(pyo.Var)):
        return
    for entry in model.component_data_objects((pyo.Objective, pyo.Constraint), active=True):
        for variable in variables_in(entry.expr):
            if variable.fixed and variable.value is None:
                raise InputError(f"{variable.name} is fixed without a value; give fix() one")
