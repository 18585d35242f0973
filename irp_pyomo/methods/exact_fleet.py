"""The exact model for frequencies under a capacity, a fleet or a depot supply."""

from collections.abc import Sequence

import numpy as np

from irp_pyomo.formulations.policies import vehicle_model
from irp_pyomo.formulations.vehicles import Vehicle, farthest_first, vehicles_for
from irp_pyomo.methods.run import FleetRun
from irp_pyomo.methods.vehicle_proof import VehicleProof, block_size
from irp_pyomo.reductions.occasions import FleetPlan, Trip
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.rounding.from_arcs import plan_as_given
from irp_pyomo.solving.edited import EditedRelaxation
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.route_lp import RouteValues


def vehicle_model_size(run: FleetRun) -> int:
    return len(vehicles_for(run.problem)) * block_size(run.network)


class FleetProof(VehicleProof):
    def __init__(self, run: FleetRun) -> None:
        super().__init__(run, vehicle_model_size(run))
        self._run, self._vehicles = run, vehicles_for(run.problem)

    def _relax(self, typical_cost: float) -> Relaxation:
        run = self._run
        model = vehicle_model(run.problem, self._vehicles)
        return EditedRelaxation(model, run.network, run.options.solver_settings, typical_cost)

    @property
    def plan(self) -> Plan | None:
        """The best plan, with each trip in the block of the client that leads it."""
        problem = self._run.problem
        if self._vehicles[0].leader is None or self._run.bounds.upper == np.inf:
            return None
        shape, order = (len(self._vehicles), problem.network.size), farthest_first(problem)
        plan = Plan(np.zeros(shape, dtype=np.bool_), np.full(shape, -1))
        for occasion, trips in enumerate(self._run.plan.trips):
            for trip in trips:
                row = self._vehicles.index(Vehicle(occasion, min(trip.deliveries, key=order.index)))
                plan.served[row, list(trip.deliveries)], plan.parents[row] = True, trip.parent
        return plan

    def _take(self, values: Sequence[RouteValues]) -> None:
        relaxation, problem = self.relaxation, self._run.problem
        model, network, read = relaxation.model, problem.network, relaxation.session.values
        choices = np.zeros(network.size, dtype=np.int64)
        for node in network.client_nodes:
            choices[node] = read(list(model.chosen[network.ids[node], :])).argmax()
        trips: list[list[Trip]] = [[] for _ in problem.occasions]
        for row, (stops, parent) in enumerate(zip(*plan_as_given(network, values), strict=True)):
            occasion = self._vehicles[row].occasion
            loads = problem.occasions[occasion].loads_at(choices)
            deliveries = {node: loads[node] for node in np.flatnonzero(stops).tolist()}
            for node in deliveries if problem.splits else ():
                deliveries[node] = read(list(model.carried[network.ids[node], row, :]))
            if deliveries:
                trips[occasion].append(Trip(parent, deliveries))
        plan = FleetPlan(choices, trips)
        self._run.offer(problem.without_noise(plan) if problem.splits else plan)
