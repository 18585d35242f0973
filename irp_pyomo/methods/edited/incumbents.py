"""The best solution of a user's model so far.

Wherever values come from, a schedule is read only from those that meet every row of the model.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.methods.edited.origin.base import Origin
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.rounding.from_arcs import plan_as_given
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.edited import EditedRelaxation
from irp_pyomo.solving.route_lp import Reader, RouteValues
from irp_pyomo.solving.separating import is_connected


class Solution(NamedTuple):
    objective: float
    routes: Sequence[RouteValues]
    variables: Floats


class Incumbent:
    """
    Attributes:
        best: the best solution whose routes are whole, connected and within the capacity.
        lp_optimum: if the model is an LP. It, and not `best`, is then left in the variables.
        suggestion: what to suggest next. It may break the user's constraints.
    """

    def __init__(
        self, relaxation: EditedRelaxation, origin: Origin, bounds: Bounds, suggestion: Plan | None
    ) -> None:
        self._relaxation, self._origin, self._bounds = relaxation, origin, bounds
        self.suggestion = suggestion
        self.best: Solution | None = None
        self.lp_optimum: Solution | None = None

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        kept = self.keep(values, self._relaxation.objective, self._relaxation.session.values)
        if not kept and self.best is None:
            self.suggestion = self._origin.repaired(values) or self.suggestion

    def reconsider(self, variables: Floats | None) -> None:
        """Values from elsewhere count only if they meet the model as it is now."""
        relaxation = self._relaxation
        if variables is None or len(variables) != len(relaxation.variables):
            return
        if not relaxation.as_given.is_met_by(variables):
            return
        values = np.where(relaxation.as_given.whole, np.rint(variables), variables)

        def read(wanted: Sequence[Any]) -> Floats:
            return values[relaxation.columns.of(wanted)]

        routes, objective = relaxation.routes_in(read), relaxation.as_given.objective(values)
        if not self.keep(routes, objective, read) and not relaxation.routes_are_integer:
            self.lp_optimum = Solution(objective, routes, values)

    def keep(self, routes: Sequence[RouteValues], objective: float, read: Reader) -> bool:
        """Returns whether these routes are a schedule's."""
        relaxation, capacity_cuts = self._relaxation, self._relaxation.capacity_cuts
        are_whole = all(route.is_whole for route in routes)
        if not are_whole or not is_connected(relaxation.routes, routes):
            return False
        if capacity_cuts is not None and capacity_cuts.violated(routes, read, whole=True):
            return False
        if objective < self._bounds.upper:
            plan = plan_as_given(self._origin.network, routes)
            if self._origin.rules_out(relaxation, read, plan):
                return False
            self._bounds.upper = objective
            self.best = Solution(objective, routes, read(relaxation.variables))
            self.suggestion = plan
        return True


class FractionalIncumbent:
    """That of a MIP whose routes may be fractional."""

    suggestion = None

    def __init__(self, relaxation: EditedRelaxation, bounds: Bounds) -> None:
        self._relaxation, self.bounds = relaxation, bounds
        self.optimum: Solution | None = None

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        relaxation = self._relaxation
        if is_connected(relaxation.routes, values) and relaxation.objective < self.bounds.upper:
            self.bounds.upper = relaxation.objective
            variables = relaxation.session.values(relaxation.variables)
            self.optimum = Solution(relaxation.objective, values, variables)
