"""The steps of `solve_model`.

The cut loop and branching prove the bound, while a search on the same model finds plans. Wherever
values come from, a schedule is read only from those that meet every row of the model.
"""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.errors import SolverError
from irp_pyomo.methods.edited.origin import Origin
from irp_pyomo.methods.edited.second_core import QueuedSearch
from irp_pyomo.methods.options import Options
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.rounding.from_arcs import plan_as_given
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.branching import Branching
from irp_pyomo.solving.cut_loop import MATCHING_ROUNDS, run_cut_loop
from irp_pyomo.solving.edited import EditedRelaxation
from irp_pyomo.solving.route_lp import Reader, RouteValues, fractional
from irp_pyomo.solving.separating import is_connected
from irp_pyomo.solving.solvers.model_values import values_in_model
from irp_pyomo.solving.without_a_solver import completion

# Each step's share of the time that is left.
_FOR_A_FIRST_PLAN = 0.1
_FOR_COMPLETING = 0.3
_FOR_A_LONE_LP = 0.9
_FOR_THE_ROOT = 0.5
_FOR_MATCHINGS = 0.7
_FOR_BRANCHING = 0.95
_FOR_A_SEARCH_IN_TURN = 0.7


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

    def __init__(
        self,
        model: Any,
        origin: Origin,
        options: Options,
        bounds: Bounds,
        cost: float | None = None,
    ) -> None:
        """Costs are scaled for a plan of this `cost`; by default, for the heuristics' plan."""
        self.model, self.origin, self.options, self.bounds = model, origin, options, bounds
        self.best: Solution | None = None
        self.lp_optimum: Solution | None = None
        self._first_plan: Plan | None = None
        self._search: QueuedSearch | None = None
        heuristic = bounds.for_a_part(bounds.deadline.share(_FOR_A_FIRST_PLAN))
        self.why_infeasible = origin.why_infeasible()
        if self.why_infeasible is None:
            self._first_plan = origin.first_plan(options, heuristic)
        self.suggestion = self._first_plan
        network = origin.network
        usable = heuristic.upper <= min(network.dearest_schedule, 1e300)
        typical_cost = heuristic.upper if usable else float(network.shortest_direct_costs.sum())
        self.relaxation = EditedRelaxation(model, network, cost or typical_cost)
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
        if relaxation.routes_are_integer:
            self._solve_with_the_search()
        else:
            self._solve_by_the_solver()
        if self.best is None and (self.bounds.mishaps or self.bounds.lower == math.inf):
            # A second opinion, which can also contradict a solver's "infeasible".
            for plan in filter(None, (self.suggestion, self._first_plan)):
                self._reconsider(completion(relaxation, plan, self.bounds.deadline))

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        kept = self._keep(values, self.relaxation.objective, self.relaxation.session.values)
        if not kept and self.best is None:
            self.suggestion = self.origin.repaired(values) or self.suggestion

    def _solve_with_the_search(self) -> None:
        relaxation, bounds, plan = self.relaxation, self.bounds, self._first_plan
        search = QueuedSearch(relaxation, self.origin.vehicles(), bounds, self.options.seed)
        self._search, watcher = search, bounds.watcher
        if plan is not None and self.best is None and self.origin.needs_a_start:
            self._reconsider(completion(relaxation, plan, bounds.deadline.share(_FOR_COMPLETING)))

        def between_rounds(activity: str, _: Bounds) -> None:
            self._confer(search)
            if watcher is not None:
                watcher(activity, bounds)

        self._confer(search)
        bounds.watcher = between_rounds
        try:
            with nullcontext() if self.options.threads == 1 else search.beside():
                self._solve_by_the_solver()
        finally:
            bounds.watcher = watcher
        self._confer(search)
        if not bounds.finished and (bounds.mishaps or bounds.deadline.limit < math.inf):
            search.in_turn(bounds.deadline)
            self._confer(search)

    def _confer(self, search: QueuedSearch) -> None:
        """Take what the search has found, and tell it what the solver has."""
        for values in search.improvements():
            self._reconsider(values)
        if self.suggestion is not None:
            search.start = self.suggestion, None if self.best is None else self.best.variables
        if self.relaxation.values is not None:
            search.guide_by(fractional(self.relaxation.values).served)
        elif self.suggestion is not None:
            search.guide_by(self.suggestion.served.astype(float))

    def _solve_by_the_solver(self) -> None:
        relaxation = self.relaxation
        try:
            relaxation.open(self.options.solver_settings)
            self._solve_mip() if relaxation.integers else self._solve_lp()
        except SolverError as error:
            if self.best is None and relaxation.may_be_unbounded and not self.bounds.rounds:
                raise
            self.bounds.note_failure(error)

    def _solve_mip(self) -> None:
        relaxation, bounds, deadline = self.relaxation, self.bounds, self.bounds.deadline
        root = run_cut_loop(relaxation, bounds, deadline.share(_FOR_THE_ROOT))
        if (search := self._search) is not None:
            if self.options.threads == 1 and not bounds.finished:
                search.in_turn(deadline.share(_FOR_A_SEARCH_IN_TURN))
                self._confer(search)
            if not bounds.finished:
                # While the LP is unfinished, its cuts raise the bound more than branching would.
                for_cuts = deadline.share(_FOR_A_LONE_LP if root is None else _FOR_MATCHINGS)
                root = run_cut_loop(relaxation, bounds, for_cuts, matching_rounds=MATCHING_ROUNDS)
            if not bounds.finished:
                self._branch_beside(search, Branching(relaxation, root, bounds, self))
            return
        # Only the user's own variables are whole, so the routes remain to be rounded.
        relaxed = _Relaxed(relaxation, bounds.for_a_part(deadline))
        relaxed.bounds.lower, relaxed.bounds.rounds = bounds.lower, bounds.rounds
        if not relaxed.bounds.finished:
            Branching(relaxation, root, relaxed.bounds, relaxed).run(deadline.share(_FOR_BRANCHING))
        bounds.raise_lower(relaxed.bounds.lower)
        self._round(relaxed.optimum)

    def _branch_beside(self, search: QueuedSearch, branching: Branching) -> None:
        """A plan that seems to close the gap may not, once it has been tested."""
        deadline = self.bounds.deadline.share(_FOR_BRANCHING)
        while not self.bounds.closed and not deadline.passed:
            branching.run(search.until_it_closes_the_gap(deadline))
            self._confer(search)
            if not search.has_stopped_the_solver:
                return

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
        if variables is None or len(variables) != len(relaxation.variables):
            return
        if not relaxation.as_given.is_met_by(variables):
            return
        values = np.where(relaxation.as_given.whole, np.rint(variables), variables)

        def read(wanted: Sequence[Any]) -> Floats:
            return values[relaxation.columns.of(wanted)]

        routes, objective = relaxation.routes_in(read), relaxation.as_given.objective(values)
        if not self._keep(routes, objective, read) and not relaxation.routes_are_integer:
            self.lp_optimum = Solution(objective, routes, values)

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
