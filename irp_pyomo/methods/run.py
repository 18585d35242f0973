"""The state that the steps of one solve share."""

from collections.abc import Sequence

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import SolverError
from irp_pyomo.methods.options import Options
from irp_pyomo.problem.check import check
from irp_pyomo.problem.result import Result, status_for
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction
from irp_pyomo.reductions.scheduling import schedule_of
from irp_pyomo.rounding.from_arcs import plan_from_arcs
from irp_pyomo.search.polish import polish
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.route_lp import RouteValues


class Run:
    """
    Attributes:
        plan: the best so far; its cost is `bounds.upper`.
        guarantee: set by a step whose worst-case factor applies.
    """

    plan: Plan

    def __init__(self, reduction: Reduction, options: Options, bounds: Bounds) -> None:
        self.reduction, self.options, self.bounds = reduction, options, bounds
        self.rng = np.random.default_rng(int(options.seed))
        self.guarantee: float | None = None
        self.lp_solved = False

    @property
    def deadline(self) -> Deadline:
        return self.bounds.deadline

    def offer(self, plan: Plan) -> None:
        if (cost := self.reduction.cost(plan)) < self.bounds.upper:
            self.plan, self.bounds.upper = plan, cost

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        self.polish_and_offer(plan_from_arcs(self.reduction, values), self.deadline)

    def polish_and_offer(self, plan: Plan, deadline: Deadline) -> None:
        self.offer(plan)
        if not self.bounds.closed:
            self.offer(polish(self.reduction, plan, self.rng, deadline))

    def checked_result(self) -> Result:
        instance, options = self.reduction.network.instance, self.options
        schedule = schedule_of(self.reduction, self.plan)
        verdict = check(instance, schedule, policy=options.policy)
        if verdict.cost is None:
            raise SolverError(f"the schedule that was found fails the check: {verdict.faults[0]}")
        status, bound = status_for(
            verdict.cost.total, self.bounds.lower, self.reduction.direct_total or 1
        )
        return Result(
            status=status,
            policy=options.policy,
            routing=instance.routing,
            method=options.method,
            solver=None if options.method == "search" else options.solver_settings.name,
            seconds=self.deadline.elapsed,
            cost=verdict.cost,
            lower_bound=bound,
            guarantee=self.guarantee,
            schedule=schedule,
            rounds=tuple(self.bounds.rounds),
        )
