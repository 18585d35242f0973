"""The state that the steps of one solve share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import SolverError
from irp_pyomo.methods.options import Options
from irp_pyomo.problem.check import check
from irp_pyomo.problem.result import Result, status_for
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.occasions import FleetPlan, Occasions
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction
from irp_pyomo.reductions.scheduling import fleet_schedule, schedule_of
from irp_pyomo.rounding.from_arcs import plan_from_arcs
from irp_pyomo.search.polish import polish
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.route_lp import RouteValues


class BaseRun(ABC):
    """A subclass keeps the best `plan` so far, whose cost is `bounds.upper`.

    Attributes:
        guarantee: set by a step whose worst-case factor applies.
    """

    def __init__(self, reduction: Reduction, options: Options, bounds: Bounds) -> None:
        self.reduction, self.options, self.bounds = reduction, options, bounds
        self.rng = np.random.default_rng(int(options.seed))
        self.guarantee: float | None = None
        self.lp_solved = False

    @property
    def deadline(self) -> Deadline:
        return self.bounds.deadline

    @abstractmethod
    def schedule(self) -> Schedule: ...

    def checked_result(self) -> Result:
        schedule = self.schedule()
        verdict = check(self.reduction.network.instance, schedule, policy=self.options.policy)
        if verdict.cost is None:
            raise SolverError(f"the schedule that was found fails the check: {verdict.faults[0]}")
        scale = self.reduction.direct_total or 1
        status, bound = status_for(verdict.cost.total, self.bounds.lower, scale)
        return self.result(
            status,
            cost=verdict.cost,
            lower_bound=bound,
            guarantee=self.guarantee,
            schedule=schedule,
        )

    def result(self, status: str, **findings: Any) -> Result:
        options = self.options
        return Result(
            status=status,
            policy=options.policy,
            routing=self.reduction.network.routing,
            method=options.method,
            solver=options.solver_settings.name if options.uses_a_solver else None,
            seconds=self.deadline.elapsed,
            rounds=tuple(self.bounds.rounds),
            **findings,
        )


class Run(BaseRun):
    """Without a vehicle capacity."""

    plan: Plan

    def offer(self, plan: Plan) -> None:
        if (cost := self.reduction.cost(plan)) < self.bounds.upper:
            self.plan, self.bounds.upper = plan, cost

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        self.polish_and_offer(plan_from_arcs(self.reduction, values), self.deadline)

    def polish_and_offer(self, plan: Plan, deadline: Deadline) -> None:
        self.offer(plan)
        if not self.bounds.closed:
            self.offer(polish(self.reduction, plan, self.rng, deadline))

    def schedule(self) -> Schedule:
        return schedule_of(self.reduction, self.plan)


class FleetRun(BaseRun):
    """With one."""

    plan: FleetPlan

    def __init__(self, problem: Occasions, options: Options, bounds: Bounds) -> None:
        super().__init__(problem.choice, options, bounds)
        self.problem = problem

    def offer(self, plan: FleetPlan) -> None:
        if (cost := self.problem.cost(plan)) < self.bounds.upper and self.problem.fits(plan):
            self.plan, self.bounds.upper = plan, cost

    def schedule(self) -> Schedule:
        return fleet_schedule(self.problem, self.plan)
