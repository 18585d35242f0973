"""A model of the fleet's problem."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.formulations.complete import (
    complete_fleet_model,
    complete_fleet_size,
)
from irp_pyomo.formulations.fleet.loads import largest_of
from irp_pyomo.methods.edited.origin.base import Origin
from irp_pyomo.methods.edited.origin.deliveries import in_stock_units
from irp_pyomo.methods.fleet.rounding import roundings, visits_by_group
from irp_pyomo.methods.fleet.run import FleetRun
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.steps import FLEET_SUGGESTION
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.fleet.blocks import Block, exact_blocks, in_blocks, routes_overlap
from irp_pyomo.reductions.fleet.costing import cost_of
from irp_pyomo.reductions.fleet.infeasibility import why_no_plan
from irp_pyomo.reductions.fleet.policies import fleet_problem
from irp_pyomo.reductions.fleet.quantities import reloaded
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.plan import Fractional, Plan
from irp_pyomo.reductions.scheduling import fleet_schedule
from irp_pyomo.solving.block_columns import Vehicles
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.fleet_lp import capacity_cuts_for, plan_in
from irp_pyomo.solving.near_ties import rule_out_near_ties
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.route_lp import Reader
from irp_pyomo.solving.solvers.model_values import values_in_model
from irp_pyomo.tolerances import SOLVER_ZERO

# How far quantities may be moved to keep a limit that a solver has missed by its tolerance.
_MOST_DRIFT = 10 * SOLVER_ZERO


class FleetOrigin(Origin):
    needs_a_start = True

    def __init__(self, network: Network, policy: str, delivery_units: Floats) -> None:
        super().__init__(network, delivery_units)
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
            totals = in_stock_units(self.typed_deliveries(model), self.network, levels)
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
