"""Solve a model that its user may have changed.

The heuristics know nothing of those changes. So their plans are only ever suggested to the
solver, and the schedule is read from a solution that the solver has accepted.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.errors import InputError
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.run import Run
from irp_pyomo.methods.starts import start
from irp_pyomo.problem.check import check
from irp_pyomo.problem.result import OPTIMALITY_GAP, Result, status_for
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.days import DayChoice
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction
from irp_pyomo.reductions.scheduling import schedule_of
from irp_pyomo.rounding import threshold
from irp_pyomo.rounding.from_arcs import plan_as_given, plan_from_arcs
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.branching import Branching
from irp_pyomo.solving.cut_loop import MATCHING_ROUNDS, run_cut_loop
from irp_pyomo.solving.edited import EditedRelaxation
from irp_pyomo.solving.route_lp import RouteValues, fractional
from irp_pyomo.solving.separating import is_connected


class _Solution(NamedTuple):
    objective: float
    routes: Sequence[RouteValues]
    variables: Floats


class EditedRun:
    """
    Attributes:
        plan: what to suggest next. It may break the user's constraints.
    """

    def __init__(self, model: Any, reduction: Reduction, options: Options, bounds: Bounds) -> None:
        self._model, self._reduction, self._options, self._bounds = (
            model,
            reduction,
            options,
            bounds,
        )
        self._heuristic = Run(reduction, options, Bounds(bounds.deadline, bounds.gap))
        start(self._heuristic, bounds.deadline.share(0.1))
        self.plan: Plan | None = self._heuristic.plan
        self._relaxation = EditedRelaxation(
            model, reduction.network, options.solver_settings, self._heuristic.bounds.upper
        )
        self._best: _Solution | None = None

    def solve(self) -> Result:
        relaxation, bounds = self._relaxation, self._bounds
        integer = bool(relaxation.integers)
        if any(None not in v.bounds and v.lb > v.ub for v in relaxation.variables if not v.fixed):
            bounds.raise_lower(math.inf)
            relaxation.forget_values()
            return self._result()
        root = run_cut_loop(relaxation, bounds, bounds.deadline.share(0.5 if integer else 0.9))
        if not integer and root is not None:
            if self._options.solver_settings.kind.duals:
                self._model.dual = relaxation.dual_suffix()
            self._keep(relaxation.values or [])
        if integer and root is not None and relaxation.routes_are_integer:
            for_cuts = bounds.deadline.share(0.3)
            root = run_cut_loop(relaxation, bounds, for_cuts, matching_rounds=MATCHING_ROUNDS)
        if integer and not bounds.finished:
            Branching(relaxation, root, bounds, self).run(bounds.deadline.share(0.95))
        optimum = self._best
        if optimum is not None and not all(route.is_whole for route in optimum.routes):
            self._round(optimum)
        result = self._result()
        if optimum is not None:
            relaxation.load(optimum.variables)
        else:
            relaxation.forget_values()
        return result

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        if is_connected(self._relaxation.routes, values):
            self._keep(values)
        elif self._best is None:
            self.plan = plan_from_arcs(self._reduction, values)

    def _keep(self, values: Sequence[RouteValues]) -> None:
        relaxation = self._relaxation
        if relaxation.objective < self._bounds.upper:
            self._bounds.upper = relaxation.objective
            variables = relaxation.session.values(relaxation.variables)
            self._best = _Solution(relaxation.objective, values, variables)
            if all(route.is_whole for route in values):
                self.plan = plan_as_given(self._reduction.network, values)

    def _round(self, optimum: _Solution) -> None:
        """Keep the best rounding that the model allows, once its routes are held in place."""
        deadline, solution = self._bounds.deadline, fractional(optimum.routes)
        self._best, self._bounds.upper = None, math.inf
        plans = [self._heuristic.plan]
        for alpha in threshold.distinct_thresholds(solution)[:10]:
            plans.append(threshold.round_at_best(self._reduction, solution, [alpha], deadline))
        for plan in plans:
            if not deadline.passed and self._relaxation.solve_with_routes_of(plan, deadline):
                self._keep(self._relaxation.read_values(whole=True))

    def _result(self) -> Result:
        options, bounds, instance = self._options, self._bounds, self._reduction.network.instance
        bound = bounds.lower if math.isfinite(bounds.lower) else None
        blank = Result(
            status="no-solution",
            policy=options.policy,
            routing=instance.routing,
            method="exact" if self._relaxation.routes_are_integer else "round",
            solver=options.solver_settings.name,
            seconds=bounds.deadline.elapsed,
            objective_bound=bound,
            rounds=tuple(bounds.rounds),
        )
        if self._best is None:
            if bounds.lower == math.inf:
                message = "no schedule meets all the constraints of this model"
                return replace(blank, status="infeasible", message=message)
            message = (
                "no schedule that meets the model's constraints was found in time"
                if self._relaxation.routes_are_integer or bounds.deadline.remaining < 0.1
                else "the LP is fractional, and no rounding of it meets the model's constraints"
            )
            plain = bound if self._relaxation.objective_is_cost else None
            return replace(blank, message=message, lower_bound=plain)
        self._relaxation.load(self._best.variables)
        schedule = replace(self._schedule(self._best), start_date=instance.start_date)
        verdict = check(instance, schedule, policy=options.policy)
        if verdict.cost is None:
            if not self._relaxation.routes_are_integer:
                return replace(blank, message=f"the LP gives no schedule: {verdict.faults[0]}")
            raise InputError(
                f"the model allows what is no schedule ({verdict.faults[0]}); "
                "keep its own constraints active, and add to them"
            )
        status, lower_bound = "feasible", None
        if bound is not None and self._relaxation.objective_holds_cost:
            # What the user's own terms come to here; the bound allows for just that much.
            added = (
                self._best.objective
                - verdict.cost.routing
                - self._modelled_holding(verdict.cost.holding)
            )
            if abs(added) <= OPTIMALITY_GAP * 1e-2 * verdict.cost.total:
                added = 0.0
            status, lower_bound = status_for(
                verdict.cost.total,
                max(0.0, min(bound, self._best.objective) - added),
                self._reduction.direct_total + abs(added),
            )
        return replace(
            blank,
            status=status,
            cost=verdict.cost,
            lower_bound=lower_bound,
            objective=self._best.objective,
            schedule=schedule,
        )

    def _schedule(self, solution: _Solution) -> Schedule:
        reduction, quantities = self._reduction, None
        plan = plan_as_given(reduction.network, solution.routes)
        if isinstance(reduction, DayChoice):
            quantities = np.zeros(reduction.shape)
            for node in reduction.network.client_nodes.tolist():
                delivered = self._model.delivered[reduction.network.ids[node], :]
                quantities[:, node] = [variable.value for variable in delivered]
            quantities = reduction.without_noise(quantities, plan.served)
        return schedule_of(reduction, plan, quantities)

    def _modelled_holding(self, checked: float) -> float:
        """Shares need not use the oldest units first, so with tables they can cost less."""
        if not isinstance(self._reduction, DayChoice):
            return checked
        ids, share = self._reduction.network.ids, self._model.share
        costs = self._reduction.shares(every=True)
        return float(sum(cost * share[ids[v], s, t].value for (v, s, t), cost in costs.items()))
