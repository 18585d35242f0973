"""The exact model under a vehicle capacity."""

from collections.abc import Sequence

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import InputError
from irp_pyomo.formulations.vehicles import Vehicle, farthest_first, vehicles_for
from irp_pyomo.methods.run import FleetRun
from irp_pyomo.reductions.occasions import FleetPlan, Trip
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.rounding.from_arcs import plan_as_given
from irp_pyomo.solving.branching import Branching
from irp_pyomo.solving.cut_loop import run_cut_loop
from irp_pyomo.solving.relaxation import SECONDS_PER_VARIABLE
from irp_pyomo.solving.route_lp import RouteValues
from irp_pyomo.solving.seeding import vehicle_relaxation
from irp_pyomo.solving.separating import is_connected

_MOST_VARIABLES = 150_000


def vehicle_model_size(run: FleetRun) -> int:
    return (
        len(vehicles_for(run.problem)) * run.problem.network.size * (run.problem.network.size + 3)
    )


def require_provable(run: FleetRun) -> None:
    if (variables := vehicle_model_size(run)) > _MOST_VARIABLES:
        raise InputError(
            f"the exact model with a vehicle capacity is too large to build: about {variables:,} "
            f"variables, and the limit is {_MOST_VARIABLES:,}; use --method auto or search"
        )
    if not run.problem.routes_can_merge(Deadline()):
        raise InputError(
            "exact tours with split deliveries need symmetric distances that obey the triangle "
            "inequality; use --method auto or search"
        )


class FleetProof:
    """Branching on the model with a block for each vehicle."""

    def __init__(self, run: FleetRun) -> None:
        self._run, self._vehicles = run, vehicles_for(run.problem)

    def run(self, deadline: Deadline) -> None:
        run, bounds = self._run, self._run.bounds
        if bounds.closed or vehicle_model_size(run) * SECONDS_PER_VARIABLE >= deadline.remaining:
            return
        bounds.report("building the model")
        settings = run.options.solver_settings
        self._relaxation = vehicle_relaxation(run.problem, self._vehicles, settings, bounds.upper)
        root = run_cut_loop(self._relaxation, bounds, deadline.share(0.5))
        Branching(self._relaxation, root, bounds, self).run(deadline)

    @property
    def plan(self) -> Plan | None:
        """The best plan, with each trip in the block of the client that leads it."""
        problem = self._run.problem
        if problem.splits:
            return None
        shape, order = (len(self._vehicles), problem.network.size), farthest_first(problem)
        plan = Plan(np.zeros(shape, dtype=np.bool_), np.full(shape, -1))
        for occasion, trips in enumerate(self._run.plan.trips):
            for trip in trips:
                row = self._vehicles.index(Vehicle(occasion, min(trip.deliveries, key=order.index)))
                plan.served[row, list(trip.deliveries)], plan.parents[row] = True, trip.parent
        return plan

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        relaxation, problem = self._relaxation, self._run.problem
        if not is_connected(relaxation.routes, values):
            return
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
