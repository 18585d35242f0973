"""The exact non-periodic model with limits."""

from collections.abc import Sequence

import numpy as np

from irp_pyomo.formulations.daily_vehicles import vehicles_per_day
from irp_pyomo.methods.run import DaysRun
from irp_pyomo.methods.vehicle_proof import VehicleProof, block_size, refuse_unprovable
from irp_pyomo.reductions.free_days import DayPlan
from irp_pyomo.reductions.occasions import Trip
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.rounding.from_arcs import plan_as_given
from irp_pyomo.solving.capacity_cuts import DaysRelaxation
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.route_lp import RouteValues


def days_model_size(run: DaysRun) -> int:
    return run.network.instance.days * vehicles_per_day(run.problem) * block_size(run.network)


def require_provable(run: DaysRun) -> None:
    refuse_unprovable(run.network, days_model_size(run))


class DaysProof(VehicleProof):
    def __init__(self, run: DaysRun) -> None:
        super().__init__(run, days_model_size(run))
        self._run, self._count = run, vehicles_per_day(run.problem)

    def _relax(self, typical_cost: float) -> Relaxation:
        return DaysRelaxation(self._run.problem, self._run.options.solver_settings, typical_cost)

    @property
    def plan(self) -> Plan | None:
        """The best plan, with each day's vehicles in the order of their farthest clients."""
        run, network = self._run, self._run.network
        if run.bounds.upper == np.inf or max(map(len, run.plan)) > self._count:
            return None
        shape = (len(run.plan) * self._count, network.size)
        plan = Plan(np.zeros(shape, dtype=np.bool_), np.full(shape, -1))
        for day, trips in enumerate(run.plan):
            ordered = sorted(
                trips, key=lambda t: min((-network.direct_costs[v], v) for v in t.deliveries)
            )
            for row, trip in enumerate(ordered, start=day * self._count):
                plan.served[row, list(trip.deliveries)], plan.parents[row] = True, trip.parent
        return plan

    def _take(self, values: Sequence[RouteValues]) -> None:
        network, model, read = (
            self._run.network,
            self.relaxation.model,
            self.relaxation.session.values,
        )
        plan: DayPlan = [[] for _ in range(network.instance.days)]
        for row, (stops, parent) in enumerate(zip(*plan_as_given(network, values), strict=True)):
            loads = {
                v: read([model.carried[network.ids[v], row]])
                for v in np.flatnonzero(stops).tolist()
            }
            if loads:
                plan[row // self._count].append(Trip(parent, loads))
        self._run.offer(self._run.problem.without_noise(plan))
