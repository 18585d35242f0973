"""The state that the steps of one solve share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import SolverError, listing
from irp_pyomo.methods.options import Options
from irp_pyomo.problem.check import check
from irp_pyomo.problem.result import Result, status_for
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.free_days import DayPlan, FreeDays
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.occasions import FleetPlan, Occasions
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction
from irp_pyomo.reductions.scheduling import fleet_schedule, schedule_of
from irp_pyomo.rounding.from_arcs import plan_from_arcs
from irp_pyomo.search.polish import polish
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.route_lp import RouteValues


class _Limited(Protocol):
    @property
    def network(self) -> Network: ...

    def cost(self, plan: Any) -> float: ...

    def fits(self, plan: Any) -> bool: ...


Problem = TypeVar("Problem", bound=_Limited)
LimitedPlan = TypeVar("LimitedPlan")


class BaseRun(ABC):
    """A subclass keeps the best `plan` so far, whose cost is `bounds.upper`.

    Attributes:
        guarantee: set by a step whose worst-case factor applies.
    """

    def __init__(self, network: Network, options: Options, bounds: Bounds) -> None:
        self.network, self.options, self.bounds = network, options, bounds
        self.rng = np.random.default_rng(int(options.seed))
        self.guarantee: float | None = None
        self.lp_solved = False

    @property
    def deadline(self) -> Deadline:
        return self.bounds.deadline

    @abstractmethod
    def schedule(self) -> Schedule: ...

    def checked_result(self) -> Result:
        if self.bounds.upper == math.inf:
            return self._without_a_schedule()
        schedule = replace(self.schedule(), start_date=self.network.instance.start_date)
        verdict = check(self.network.instance, schedule, policy=self.options.policy)
        if verdict.cost is None:
            raise SolverError(f"the schedule that was found fails the check: {verdict.faults[0]}")
        scale = (
            self.network.direct_costs.sum() * self.network.instance.days + verdict.cost.total or 1
        )
        status, bound = status_for(verdict.cost.total, self.bounds.lower, scale)
        return self.result(
            status,
            cost=verdict.cost,
            lower_bound=bound,
            guarantee=self.guarantee,
            schedule=schedule,
        )

    def _without_a_schedule(self) -> Result:
        limits = listing(self.network.instance.limits, 9)
        if self.bounds.lower == math.inf:
            message = f"no {self.options.policy} schedule keeps all of these limits: {limits}"
            return self.result("infeasible", message=message)
        fix = "allow more time" if self.deadline.passed else "try --method auto or exact"
        message = f"no schedule was found that keeps these limits: {limits}; {fix}"
        return self.result("no-solution", message=message, lower_bound=float(self.bounds.lower))

    def result(self, status: str, **findings: Any) -> Result:
        options = self.options
        return Result(
            status=status,
            policy=options.policy,
            routing=self.network.routing,
            method=options.method,
            solver=options.solver_settings.name
            if options.uses_a_solver_for(self.network.instance)
            else None,
            seconds=self.deadline.elapsed,
            rounds=tuple(self.bounds.rounds),
            **findings,
        )


class Run(BaseRun):
    """Where no limit ties one client to another."""

    plan: Plan

    def __init__(self, reduction: Reduction, options: Options, bounds: Bounds) -> None:
        super().__init__(reduction.network, options, bounds)
        self.reduction = reduction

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


class _RunWithLimits(BaseRun, Generic[Problem, LimitedPlan]):
    plan: LimitedPlan

    def __init__(self, problem: Problem, options: Options, bounds: Bounds) -> None:
        super().__init__(problem.network, options, bounds)
        self.problem = problem

    def offer(self, plan: LimitedPlan) -> None:
        if (cost := self.problem.cost(plan)) < self.bounds.upper and self.problem.fits(plan):
            self.plan, self.bounds.upper = plan, cost


class FleetRun(_RunWithLimits[Occasions, FleetPlan]):
    """Frequencies under a capacity, a fleet or a depot supply."""

    def schedule(self) -> Schedule:
        return fleet_schedule(self.problem, self.plan)


class DaysRun(_RunWithLimits[FreeDays, DayPlan]):
    """The non-periodic policy under any limit."""

    def schedule(self) -> Schedule:
        return self.problem.schedule(self.plan)
