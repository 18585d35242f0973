"""A model, loaded in a solver, with the routing blocks that the cut loop works on."""

import math
from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from irp_pyomo.arrays import Bools, Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.arcs import Arcs, Cut, as_edges
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.solving.route_lp import RouteLp, RouteValues
from irp_pyomo.solving.solvers.opening import open_session
from irp_pyomo.solving.solvers.settings import SolverSettings

# Building and loading a model cannot be interrupted, so it is not begun without time for it.
SECONDS_PER_VARIABLE = 5e-5

_IDLE_ROUNDS = 3


def cost_unit(typical_leg: float) -> float:
    """What to divide costs by for the solver. A power of two divides without rounding."""
    return 2.0 ** round(math.log2(typical_leg / 64)) if typical_leg > 0 else 1.0


class Relaxation:
    """Every change goes to the Pyomo model first, and from there to the solver.

    Attributes:
        values: the routing part of the last solution, or `None` before the first.
        objective: its value.
    """

    def __init__(
        self,
        model: pyo.ConcreteModel,
        routes: Sequence[RouteLp],
        settings: SolverSettings,
        typical_cost: float,
    ) -> None:
        self.model, self.routes = model, routes
        per_node = typical_cost / sum(len(route.node_variables) for route in routes)
        self.session = open_session(model, settings, cost_unit(per_node))
        self.values: list[RouteValues] | None = None
        self.objective = math.inf

    @property
    def cut_count(self) -> int:
        return sum(len(route.cuts) for route in self.routes)

    @property
    def arc_count(self) -> int:
        return sum(route.arcs.size for route in self.routes)

    @property
    def lacks_arcs(self) -> bool:
        return self.routes[0].universe is not None

    @property
    def route_variables(self) -> list[pyo.Var]:
        return [variable for route in self.routes for variable in route.integer_variables]

    @property
    def branching_variables(self) -> list[pyo.Var]:
        """The variables of the routes that the MIP takes as whole numbers."""
        return self.route_variables

    def solve_lp(self, deadline: Deadline) -> float | None:
        if (value := self.session.solve_lp(deadline)) is not None:
            self.objective = value
        return value

    def select_solution(self, position: int) -> None:
        self.objective = self.session.select_solution(position)

    def values_for(self, plan: Plan) -> Floats:
        """The values of `route_variables` that describe this plan."""
        rows = zip(self.routes, *plan, strict=True)
        return np.concatenate([route.values_for(served, parent) for route, served, parent in rows])

    def read_values(self, whole: bool = False) -> list[RouteValues]:
        """With `whole`, the solver's noise around whole numbers is rounded away."""
        self.values = [
            RouteValues(
                route.arcs,
                self.session.values(route.arc_variables),
                np.append(1.0, self.session.values(route.node_variables)),
                self._served(route),
            )
            for route in self.routes
        ]
        if whole:
            self.values = [RouteValues(part[0], *map(_denoised, part[1:])) for part in self.values]
        return self.values

    def violated_side_rows(self) -> list[pyo.Constraint]:
        """Cuts over several routes, which a model may add to itself for the last solution."""
        return []

    def add_cuts(self, cuts: Sequence[Sequence[Cut]]) -> int:
        """Returns how many were new."""
        pairs = zip(self.routes, cuts, strict=True)
        rows = [row for route, found in pairs for row in route.add_cuts(found)]
        self.session.add_rows(rows)
        return len(rows)

    def add_arcs(self, arcs: Sequence[Arcs]) -> None:
        rows, variables = [], []
        for route, new in zip(self.routes, arcs, strict=True):
            if new.size:
                known = route.arcs.size
                rows += route.add_arcs(as_edges(new) if route.undirected else new)
                variables += route.arc_variables[known:]
        if variables:
            self.session.add_variables(variables, rows)

    def make_integer(self) -> None:
        variables = [v for v in self.branching_variables if not v.is_integer()]
        for variable in variables:
            variable.bounds, variable.domain = variable.bounds, pyo.NonNegativeIntegers
        self.session.update_variables(variables)

    def fix(self, variables: Sequence[pyo.Var], low: Bools, high: Bools) -> None:
        """Hold the marked variables at a bound. `Var.fix` would have their rows rebuilt."""
        for position in np.flatnonzero(low).tolist():
            variables[position].setub(variables[position].lb)
        for position in np.flatnonzero(high).tolist():
            variables[position].setlb(variables[position].ub)
        self.session.update_variables([variables[i] for i in np.flatnonzero(low | high).tolist()])

    def suggest(self, plan: Plan) -> None:
        """Give the next MIP solve this plan to start from."""
        self.session.suggest(self.route_variables, self.values_for(plan))

    def drop_idle_cuts(self) -> None:
        """Call straight after a solve. Slack rows are basic, so the basis survives."""
        dropped = []
        for route in self.routes:
            entries = route.cuts.values()
            activities = self.session.activities([entry.row for entry in entries])
            slack = np.abs(activities - [entry.cut.allowance for entry in entries]) > 1e-4
            dropped += route.drop_idle_cuts(slack, _IDLE_ROUNDS)
        self.session.remove_rows(dropped)

    def _served(self, route: RouteLp) -> Floats:
        served = np.zeros(len(route.node_variables) + 1)
        served[1 : len(route.served_variables) + 1] = self.session.values(route.served_variables)
        return served


def _denoised(values: Floats) -> Floats:
    return np.where(np.abs(values - np.rint(values)) < 1e-4, np.rint(values), values)
