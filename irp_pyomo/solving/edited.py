"""A model that its user may have changed, made ready for the cut loop and handed back unharmed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import InputError
from irp_pyomo.graphs.arcs import Arcs
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.route_lp import RouteLp
from irp_pyomo.solving.solvers.linear import variable_bounds
from irp_pyomo.solving.solvers.session import LazyCuts
from irp_pyomo.solving.solvers.settings import SolverSettings

_NOT_LINEAR_MIP = ("SOSConstraint", "LogicalConstraint", "Disjunction")


class EditedRelaxation(Relaxation):
    """Only the variables that the user's model calls integer are ever made so.

    Attributes:
        variables: all of the model's, the user's own included.
    """

    def __init__(
        self, model: pyo.ConcreteModel, network: Network, settings: SolverSettings, cost: float
    ) -> None:
        self.variables = list(model.component_data_objects(pyo.Var))
        self.integers = [v for v in self.variables if v.is_integer() and not v.fixed]
        self._integer_ids = set(map(id, self.integers))
        for variable in self.integers:
            variable.bounds, variable.domain = variable.bounds, pyo.Reals
        node_of = {name: node for node, name in enumerate(network.ids)}
        routes = []
        for index, block in model.route.items():
            ends = np.array([(node_of[tail], node_of[head]) for tail, head in block.arc])
            served = [model.served[client, index] for client in model.CLIENTS]
            routes.append(RouteLp(block, served, Arcs(*ends.T.copy()), universe=None))
        super().__init__(model, routes, settings, cost)
        self._route_bounds = variable_bounds(self.route_variables)

    @property
    def branching_variables(self) -> list[pyo.Var]:
        return [v for v in super().branching_variables if id(v) in self._integer_ids]

    @property
    def routes_are_integer(self) -> bool:
        return all(v.fixed or id(v) in self._integer_ids for v in self.route_variables)

    @property
    def objective_is_cost(self) -> bool:
        """Whether the objective is still routing plus holding."""
        difference = self.session.objective.expr - self.model.routing_cost - self.model.holding_cost
        terms = generate_standard_repn(difference, quadratic=False)
        return bool(terms.is_constant() and abs(terms.constant) < 1e-9 * self.session.cost_unit)

    def solve_with_routes_of(self, plan: Plan, deadline: Deadline) -> bool:
        """Whether the model has a solution with exactly this plan's routes."""
        variables, values = self.route_variables, self.values_for(plan)
        lower, upper = self._route_bounds
        if (values < lower).any() or (values > upper).any():
            return False
        for variable, value in zip(variables, values.tolist(), strict=True):
            variable.bounds = (value, value)
        self.session.update_variables(variables)
        if not self.integers:
            return self.solve_lp(deadline) not in (None, math.inf)
        outcome = self.session.solve_mip(deadline, 1e-7, LazyCuts([], list))
        if outcome.solutions:
            self.select_solution(outcome.solutions - 1)
        return outcome.solutions > 0

    def make_integer(self) -> None:
        for variable in self.integers:
            variable.domain = pyo.Integers
        self.session.update_variables(self.integers)

    @property
    def objective_holds_cost(self) -> bool:
        """Whether the objective still has routing and holding among its terms."""
        waiting, named = [self.session.objective.expr], set()
        while waiting:
            term = waiting.pop()
            if term is self.model.routing_cost or term is self.model.holding_cost:
                named.add(id(term))
            else:
                waiting += getattr(term, "args", ())
        return len(named) == 2

    def forget_values(self) -> None:
        for variable in self.variables:
            if not variable.fixed:
                variable.set_value(None)

    def load(self, values: Floats) -> None:
        """Put a solution, given for `variables`, into the model."""
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            if not variable.fixed:
                whole = id(variable) in self._integer_ids and abs(value - round(value)) < 1e-4
                variable.set_value(round(value) if whole else value + 0.0, skip_validation=True)

    def dual_suffix(self) -> pyo.Suffix:
        """The duals of the last LP, in the form that Pyomo keeps them."""
        rows = list(self.model.component_data_objects(pyo.Constraint, active=True))
        suffix = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        suffix.construct()
        suffix.update_values(zip(rows, self.session.duals(rows).tolist(), strict=True))
        return suffix


@contextmanager
def on_loan(model: pyo.ConcreteModel) -> Iterator[None]:
    """Whatever happens inside, domains and bounds come back as they were."""
    _require_a_linear_minimum(model)
    # The raw bounds, because they may be mutable parameters.
    saved = [(v, v.domain, v._lb, v._ub) for v in model.component_data_objects(pyo.Var)]
    suffixes = {
        name: model.component(name) for name in ("dual", "rc") if model.component(name) is not None
    }
    for name in suffixes:
        model.del_component(name)
    try:
        yield
    finally:
        for variable, domain, lower, upper in saved:
            variable.domain, variable.bounds = domain, (lower, upper)
        for name, component in suffixes.items():
            if model.component(name) is None:
                component.clear()
                model.add_component(name, component)


def _require_a_linear_minimum(model: pyo.ConcreteModel) -> None:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"the model has {len(objectives)} active objectives and needs one; "
            "add terms with model.total_cost.expr += ..."
        )
    if not objectives[0].is_minimizing():
        raise InputError("the objective must be minimised; negate it instead")
    for component in model.component_objects(active=True):
        if component.ctype.__name__ in _NOT_LINEAR_MIP:
            raise InputError(f"{component.name} is not a linear constraint; transform it into some")
    own = [*objectives, *model.component_data_objects(pyo.Constraint, active=True)]
    for entry in (
        entry for entry in own if entry.parent_block().parent_component() is not model.route
    ):
        body = entry.expr if entry is objectives[0] else entry.body
        if body.polynomial_degree() not in (0, 1) if hasattr(body, "polynomial_degree") else False:
            raise InputError(f"{entry.name} is not linear; state it with linear terms only")
        for variable in identify_variables(body):
            if variable.parent_component() is None or variable.model() is not model:
                raise InputError(f"{entry.name} uses a variable of another model; use this one's")
            if variable.fixed and variable.value is None:
                raise InputError(f"{variable.name} is fixed without a value; give fix() one")
    for name in ("dual", "rc"):
        if model.component(name) is not None and model.component(name).ctype is not pyo.Suffix:
            raise InputError(
                f"Pyomo reserves the name {name!r} for a Suffix; rename that component"
            )
    for variable in model.component_data_objects(pyo.Var):
        if not (variable.is_continuous() or variable.is_integer()):
            raise InputError(f"{variable.name} must be continuous, integer or binary")
