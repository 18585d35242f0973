"""A model, loaded in a solver, with the routing blocks that the cut loop works on."""

import math
from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from irp_pyomo.arrays import Bools, Floats
from irp_pyomo.graphs.arcs import Arcs, Cut, as_edges
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.solving.highs import HighsSession
from irp_pyomo.solving.route_lp import RouteLp, RouteValues
from irp_pyomo.solving.settings import SolverSettings

_IDLE_ROUNDS = 3


class Relaxation:
    """Every change goes to the Pyomo model first, and from there to the solver.

    Attributes:
        values: the routing part of the last solution, or `None` before the first.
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
        # A power of two divides without rounding.
        unit = 2.0 ** round(math.log2(per_node / 64)) if per_node > 0 else 1.0
        self.session = HighsSession(model, settings, unit)
        self.values: list[RouteValues] | None = None

    @property
    def cut_count(self) -> int:
        return sum(len(route.cuts) for route in self.routes)

    @property
    def arc_count(self) -> int:
        return sum(route.arcs.size for route in self.routes)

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
            self.values = [RouteValues(part[0], *map(np.rint, part[1:])) for part in self.values]
        return self.values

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
        variables = [
            v for route in self.routes for v in route.integer_variables if not v.is_integer()
        ]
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
        variables = [variable for route in self.routes for variable in route.integer_variables]
        values = [route.values_for(*rows) for route, *rows in zip(self.routes, *plan, strict=True)]
        self.session.suggest(variables, np.concatenate(values))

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
