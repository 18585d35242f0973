"""What `solve_model` has to know of the problem that a model was built for."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.formulations.complete import (
    complete_fleet_model,
    complete_fleet_size,
    complete_model,
    complete_size,
)
from irp_pyomo.formulations.fleet.loads import largest_of
from irp_pyomo.methods.fleet.rounding import roundings, visits_by_group
from irp_pyomo.methods.fleet.run import FleetRun
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.paper.run import PaperRun
from irp_pyomo.methods.steps import FLEET_SUGGESTION, PAPER_SUGGESTION
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.days import DayChoice
from irp_pyomo.reductions.fleet.blocks import Block, exact_blocks, in_blocks, routes_overlap
from irp_pyomo.reductions.fleet.costing import cost_of
from irp_pyomo.reductions.fleet.infeasibility import why_no_plan
from irp_pyomo.reductions.fleet.policies import fleet_problem
from irp_pyomo.reductions.fleet.quantities import reloaded
from irp_pyomo.reductions.infeasibility import why_infeasible
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.numbering import network_of
from irp_pyomo.reductions.plan import Fractional, Plan
from irp_pyomo.reductions.policies import reduce
from irp_pyomo.reductions.scheduling import fleet_schedule, schedule_of
from irp_pyomo.rounding import threshold
from irp_pyomo.rounding.from_arcs import plan_from_arcs
from irp_pyomo.solving.block_columns import Vehicles
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.fleet_lp import capacity_cuts_for, plan_in
from irp_pyomo.solving.near_ties import rule_out_near_ties
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.route_lp import Reader, RouteValues
from irp_pyomo.solving.solvers.model_values import values_in_model
from irp_pyomo.tolerances import SOLVER_ZERO

_MOST_THRESHOLDS = 10
# How far quantities may be moved to keep a limit that a solver has missed by its tolerance.
_MOST_DRIFT = 10 * SOLVER_ZERO


class Origin(ABC):
    """Plans have a row for each of the model's routing blocks.

    Attributes:
        delivery_units: what the model's `delivered` is counted in while it is being solved.
        needs_a_start: whether branching seldom stumbles on routes that fit.
    """

    needs_a_start = False

    def __init__(self, network: Network, policy: str) -> None:
        self.network, self.policy = network, policy
        self.delivery_units: Floats = np.ones(1)

    @abstractmethod
    def size(self, connectivity: str) -> int:
        """About how many variables the model has."""

    @abstractmethod
    def build(self, connectivity: str, relax: bool) -> Any: ...

    @abstractmethod
    def first_plan(self, options: Options, bounds: Bounds) -> Plan | None:
        """By heuristics. Its cost becomes the upper one of these bounds."""

    @abstractmethod
    def roundings(
        self, solution: Fractional, options: Options, deadline: Deadline
    ) -> Iterable[Plan]: ...

    @abstractmethod
    def schedule(self, model: Any, plan: Plan) -> Schedule:
        """With the quantities that the model's variables hold."""

    @abstractmethod
    def vehicles(self) -> list[Vehicles]:
        """Those of each block."""

    def what_the_model_lacks(self) -> str:
        """To follow the words "this model", where it is smaller than a user may expect."""
        return ""

    def typed_deliveries(self, model: Any) -> Floats:
        return self.delivery_units * values_in_model(list(model.delivered.values()))

    def why_infeasible(self) -> str | None:
        return why_infeasible(self.network, None)

    def equip(self, relaxation: Relaxation) -> None:
        """Give it the cuts that this kind of model needs."""
        return

    def rules_out(self, relaxation: Relaxation, read: Reader, plan: Plan) -> bool:
        """Whether these routes fit only by the solver's tolerance. If so, they are cut off."""
        return False

    def repaired(self, values: Sequence[RouteValues]) -> Plan | None:
        """A plan near a whole solution that violates some cuts."""
        return None

    def modelled_holding(self, model: Any, checked: float) -> float:
        return checked


def origin_for(instance: Instance, policy: str) -> Origin:
    kind = FleetOrigin if instance.limits or policy == "cyclic" else PaperOrigin
    return kind(network_of(instance, policy), policy)


class PaperOrigin(Origin):
    def __init__(self, network: Network, policy: str) -> None:
        super().__init__(network, policy)
        self._reduction = reduce(network, policy)

    def size(self, connectivity: str) -> int:
        return complete_size(self._reduction, connectivity)

    def build(self, connectivity: str, relax: bool) -> Any:
        return complete_model(self._reduction, connectivity, relax)

    def first_plan(self, options: Options, bounds: Bounds) -> Plan:
        run = PaperRun(self._reduction, options, bounds)
        run.follow(PAPER_SUGGESTION)
        return run.plan

    def roundings(
        self, solution: Fractional, options: Options, deadline: Deadline
    ) -> Iterable[Plan]:
        for alpha in threshold.distinct_thresholds(solution)[:_MOST_THRESHOLDS]:
            yield threshold.round_at_best(self._reduction, solution, [alpha], deadline)

    def vehicles(self) -> list[Vehicles]:
        return [Vehicles(route) for route in range(len(self._reduction.weights))]

    def repaired(self, values: Sequence[RouteValues]) -> Plan:
        return plan_from_arcs(self._reduction, values)

    def schedule(self, model: Any, plan: Plan) -> Schedule:
        reduction, quantities = self._reduction, None
        if isinstance(reduction, DayChoice):
            lasting = reduction.lasting_quantities(plan.served).T.cumsum(axis=1)
            typed = self.typed_deliveries(model)
            quantities = _delivered(typed, self.network, lasting[..., None]).T * plan.served
        return schedule_of(reduction, plan, quantities)

    def modelled_holding(self, model: Any, checked: float) -> float:
        """Shares need not use the oldest units first, so with tables they can cost less."""
        if not isinstance(self._reduction, DayChoice):
            return checked
        ids, costs = self.network.ids, self._reduction.shares(every=True)
        return float(
            sum(cost * model.share[ids[v], s, t].value for (v, s, t), cost in costs.items())
        )


class FleetOrigin(Origin):
    needs_a_start = True

    def __init__(self, network: Network, policy: str) -> None:
        super().__init__(network, policy)
        self._problem = fleet_problem(network, policy, every_choice=True)

    @cached_property
    def _blocks(self) -> list[Block]:
        return exact_blocks(self._problem)

    def size(self, connectivity: str) -> int:
        return complete_fleet_size(self._problem, connectivity)

    def build(self, connectivity: str, relax: bool) -> Any:
        return complete_fleet_model(self._problem, self._blocks, connectivity, relax)

    def why_infeasible(self) -> str | None:
        return why_no_plan(self._problem)

    def what_the_model_lacks(self) -> str:
        if not (self._problem.may_merge and routes_overlap(self._problem)):
            return ""
        return (
            f", which has blocks for {len(self._blocks)} routes in all; "
            "if your constraints need more, give the instance a number of vehicles"
        )

    def equip(self, relaxation: Relaxation) -> None:
        relaxation.capacity_cuts = capacity_cuts_for(self._problem, self._blocks, relaxation)

    def rules_out(self, relaxation: Relaxation, read: Reader, plan: Plan) -> bool:
        found = plan_in(self._problem, self._blocks, relaxation.model, read, plan)
        return rule_out_near_ties(self._problem, self._blocks, relaxation, plan, found)

    def vehicles(self) -> list[Vehicles]:
        problem = self._problem
        fills = [
            largest_of(problem) / kind.capacity if problem.capacity < np.inf else None
            for kind in problem.kinds
        ]
        return [Vehicles(block.group, block.vehicles, fills[block.kind]) for block in self._blocks]

    def first_plan(self, options: Options, bounds: Bounds) -> Plan | None:
        run = FleetRun(self._problem, options, bounds)
        run.follow(FLEET_SUGGESTION)
        return in_blocks(self._problem, self._blocks, run.plan) if run.has_plan else None

    def roundings(
        self, solution: Fractional, options: Options, deadline: Deadline
    ) -> Iterable[Plan]:
        visits = visits_by_group(self._problem, self._blocks, solution.served)
        plans = roundings(self._problem, visits, np.random.default_rng(options.seed), deadline)
        return filter(None, (in_blocks(self._problem, self._blocks, plan) for plan in plans))

    def schedule(self, model: Any, plan: Plan) -> Schedule:
        problem, totals = self._problem, None
        if problem.has_free_quantities:
            lowest = self.network.stock.lowest
            later = np.broadcast_to(lowest[:, None], (*lowest.shape, lowest.shape[1]))
            levels = np.concatenate([later, problem.highest[..., None]], axis=2)
            levels -= self._lost_before(model)[..., None]
            totals = _delivered(self.typed_deliveries(model), self.network, levels)
        found = plan_in(problem, self._blocks, model, values_in_model, plan, totals)
        if problem.splits:
            found = reloaded(problem, found, same_totals=True) or found
        if problem.has_free_quantities and cost_of(problem, found) == np.inf:
            drift = _MOST_DRIFT * float(problem.largest_loads.max())
            drift = float(np.ceil(drift)) if self.network.stock.unit.whole else drift
            found = reloaded(problem, found, same_totals=False, within=drift) or found
        return fleet_schedule(problem, found)

    def _lost_before(self, model: Any) -> Floats:
        """All that each node has lost before each day."""
        short, lost = self.network.stock.may_run_short, np.zeros(self.network.demand.shape)
        shares = values_in_model(list(model.lost.values())).reshape(-1, len(model.DAYS))
        lost[short] = shares * largest_of(self._problem)[short, None]
        return np.asarray(lost.cumsum(axis=1) - lost)


def _delivered(typed: Floats, network: Network, levels: Floats) -> Floats:
    """The model's deliveries in the units of the stock, mended where they miss by its tolerance.

    What has arrived by each day is moved onto a whole number, or onto one of the `levels` for that
    node and day, if it is that near. The user's constraints may ask for any other value.
    """
    unit, delivered = network.stock.unit, np.zeros(network.demand.shape)
    delivered[network.client_nodes] = typed.reshape(len(network.clients), -1)
    arrived = delivered.cumsum(axis=1) / float(unit.size)
    slack = SOLVER_ZERO * arrived[:, -1:]
    if unit.whole:
        arrived = np.where(np.abs(arrived - np.rint(arrived)) <= slack, np.rint(arrived), arrived)
        slack = np.where(slack < 1, 0, slack)
    misses = np.abs(levels - arrived[..., None])
    nearest = np.take_along_axis(levels, misses.argmin(axis=2)[..., None], axis=2)[..., 0]
    arrived = np.where(np.abs(nearest - arrived) <= slack, nearest, arrived)
    return np.asarray(np.diff(np.maximum.accumulate(arrived, axis=1), axis=1, prepend=0))
