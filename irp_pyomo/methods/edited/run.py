"""The steps of `solve_model`.

The heuristics know nothing of the user's changes. So their plans are only ever suggested, and the
schedule is read from values that meet every row of the model.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import SolverError
from irp_pyomo.methods.edited.origin import Origin
from irp_pyomo.methods.options import Options
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.rounding.from_arcs import plan_as_given
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.branching import Branching
from irp_pyomo.solving.cut_loop import MATCHING_ROUNDS, run_cut_loop
from irp_pyomo.solving.edited import EditedRelaxation, values_in_model
from irp_pyomo.solving.route_lp import Reader, RouteValues, fractional
from irp_pyomo.solving.separating import is_connected
from irp_pyomo.solving.without_a_solver import completion, objective_if_feasible

# Each step's share of the time that is left.
_FOR_A_FIRST_PLAN = 0.1
_FOR_ADAPTING = 0.5
_FOR_A_LONE_LP = 0.9
_FOR_THE_ROOT = 0.5
_FOR_MATCHINGS = 0.3
_FOR_BRANCHING = 0.95
_MOST_FOR_ADAPTING = 20.0


class Solution(NamedTuple):
    objective: float
    routes: Sequence[RouteValues]
    variables: Floats


class EditedRun:
    """
    Attributes:
        best: the best solution whose routes are whole, connected and within the capacity.
        lp_optimum: if the model is an LP. It, and not `best`, is then left in the variables.
        suggestion: what to suggest next. It may break the user's constraints.
    """

    def __init__(self, model: Any, origin: Origin, options: Options, bounds: Bounds) -> None:
        self.model, self.origin, self.options, self.bounds = model, origin, options, bounds
        self.best: Solution | None = None
        self.lp_optimum: Solution | None = None
        self._first_plan: Plan | None = None
        heuristic = bounds.for_a_part(bounds.deadline.share(_FOR_A_FIRST_PLAN))
        self.why_infeasible = origin.why_infeasible()
        if self.why_infeasible is None:
            self._first_plan = origin.first_plan(options, heuristic)
        self.suggestion = self._first_plan
        network = origin.network
        usable = heuristic.upper <= min(network.dearest_schedule, 1e300)
        typical_cost = heuristic.upper if usable else float(network.shortest_direct_costs.sum())
        self.relaxation = EditedRelaxation(model, network, typical_cost)
        origin.equip(self.relaxation)

    def solve(self, earlier: Floats | None) -> None:
        """`earlier` are the values behind the last schedule from this model."""
        relaxation = self.relaxation
        if self.why_infeasible or relaxation.has_crossed_bounds:
            self.bounds.raise_lower(math.inf)
            return
        held = relaxation.held_values()
        for values in (earlier, held):
            self._reconsider(values)
        if self.best is None and self.origin.can_adapt:
            self._adapt_first_plan(self.bounds.deadline.share(_FOR_ADAPTING, _MOST_FOR_ADAPTING))
        try:
            relaxation.open(self.options.solver_settings)
            self._solve_mip() if relaxation.integers else self._solve_lp()
        except SolverError as error:
            if self.best is None and relaxation.may_be_unbounded and not self.bounds.rounds:
                raise
            self.bounds.note_failure(error)
        if self.best is None and (self.bounds.mishaps or self.bounds.lower == math.inf):
            # A second opinion, which can also contradict a solver's "infeasible".
            for plan in filter(None, (self.suggestion, self._first_plan)):
                self._reconsider(completion(relaxation, plan, self.bounds.deadline))

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        kept = self._keep(values, self.relaxation.objective, self.relaxation.session.values)
        if not kept and self.best is None:
            self.suggestion = self.origin.repaired(values) or self.suggestion

    def _adapt_first_plan(self, deadline: Deadline) -> None:
        relaxation, plan = self.relaxation, self._first_plan
        if plan is None or not relaxation.routes_are_integer:
            return
        self._reconsider(completion(relaxation, plan, deadline))
        if self.best is None and (plan := self.origin.adapted(relaxation, plan, deadline)):
            self._reconsider(completion(relaxation, plan, deadline))

    def _solve_mip(self) -> None:
        relaxation, bounds, deadline = self.relaxation, self.bounds, self.bounds.deadline
        root = run_cut_loop(relaxation, bounds, deadline.share(_FOR_THE_ROOT))
        if root is not None and relaxation.routes_are_integer:
            for_cuts = deadline.share(_FOR_MATCHINGS)
            root = run_cut_loop(relaxation, bounds, for_cuts, matching_rounds=MATCHING_ROUNDS)
        if relaxation.routes_are_integer:
            if not bounds.finished:
                Branching(relaxation, root, bounds, self).run(deadline.share(_FOR_BRANCHING))
            return
        # Only the user's own variables are whole, so the routes remain to be rounded.
        relaxed = _Relaxed(relaxation, bounds.for_a_part(deadline))
        relaxed.bounds.lower, relaxed.bounds.rounds = bounds.lower, bounds.rounds
        if not relaxed.bounds.finished:
            Branching(relaxation, root, relaxed.bounds, relaxed).run(deadline.share(_FOR_BRANCHING))
        bounds.raise_lower(relaxed.bounds.lower)
        self._round(relaxed.optimum)

    def _solve_lp(self) -> None:
        relaxation, bounds = self.relaxation, self.bounds
        # An earlier schedule must not stop the loop before the LP has its duals.
        upper, bounds.upper = bounds.upper, math.inf
        root = run_cut_loop(relaxation, bounds, bounds.deadline.share(_FOR_A_LONE_LP))
        bounds.upper = upper
        if root is None or relaxation.values is None:
            return
        if self.options.solver_settings.kind.duals:
            self.model.dual = relaxation.dual_suffix()
        values = relaxation.session.values(relaxation.variables)
        self._round(Solution(relaxation.objective, relaxation.values, values))
        if self.options.solver_settings.kind.duals:
            relaxation.give_later_cuts_no_price()

    def _round(self, optimum: Solution | None) -> None:
        """Keep the best rounding that the model allows, once its routes are held in place."""
        relaxation, deadline = self.relaxation, self.bounds.deadline
        if optimum is None:
            return
        self.lp_optimum = optimum
        relaxation.load(optimum.variables)
        if self._keep(optimum.routes, optimum.objective, values_in_model):
            return
        plans = self.origin.roundings(fractional(optimum.routes), self.options, deadline)
        for plan in filter(None, [self._first_plan, *plans]):
            if not deadline.passed and relaxation.solve_with_routes_of(plan, deadline):
                values = relaxation.read_values(whole=True)
                self._keep(values, relaxation.objective, relaxation.session.values)

    def _reconsider(self, variables: Floats | None) -> None:
        """Values from elsewhere count only if they meet the model as it is now."""
        relaxation = self.relaxation
        if (
            variables is not None
            and (objective := objective_if_feasible(relaxation, variables)) is not None
        ):
            relaxation.load(variables)
            routes = relaxation.read_values(whole=True, read=values_in_model)
            if (
                not self._keep(routes, objective, values_in_model)
                and not relaxation.routes_are_integer
            ):
                self.lp_optimum = Solution(objective, routes, variables)

    def _keep(self, routes: Sequence[RouteValues], objective: float, read: Reader) -> bool:
        """Returns whether these routes are a schedule's."""
        relaxation, capacity_cuts = self.relaxation, self.relaxation.capacity_cuts
        if not all(route.is_whole for route in routes) or not is_connected(
            relaxation.routes, routes
        ):
            return False
        if capacity_cuts is not None and capacity_cuts.violated(routes, read, whole=True):
            return False
        if objective < self.bounds.upper:
            plan = plan_as_given(self.origin.network, routes)
            if self.origin.rules_out(relaxation, read, plan):
                return False
            self.bounds.upper = objective
            self.best = Solution(objective, routes, read(relaxation.variables))
            self.suggestion = plan
        return True


class _Relaxed:
    """The incumbent of a MIP whose routes may be fractional."""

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
