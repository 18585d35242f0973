"""The non-periodic problem with limits: any days, any quantities, and vehicles on each day."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.occasions import Trip
from irp_pyomo.reductions.scheduling import routes_of

# The trips of each day. Each delivery is an array of one quantity.
DayPlan = list[list[Trip]]


@dataclass(frozen=True, eq=False)
class FreeDays:
    network: Network

    @property
    def capacity(self) -> float:
        return float(self.network.instance.vehicle_capacity or math.inf)

    @property
    def splits(self) -> bool:
        return self.network.instance.split_deliveries and self.capacity < math.inf

    @cached_property
    def highest(self) -> Floats:
        """The most that is worth having delivered by each day, for each node."""
        stock = self.network.stock
        most = stock.highest if self.network.instance.order_up_to else stock.most_useful
        return np.maximum(most, stock.lowest)

    @cached_property
    def largest_deliveries(self) -> Floats:
        """The most that a node can take on each day."""
        return np.asarray(
            self.highest - np.pad(self.network.stock.lowest[:, :-1], ((0, 0), (1, 0)))
        )

    def arrived(self, plan: DayPlan) -> Floats:
        received = np.zeros(self.network.demand.shape)
        for day, trips in enumerate(plan):
            for trip in trips:
                for node, quantity in trip.deliveries.items():
                    received[node, day] += quantity[0]
        return np.cumsum(received, axis=1)

    def cost(self, plan: DayPlan) -> float:
        routing = sum(self.network.router.length(trip.parent) for trips in plan for trip in trips)
        return routing + self.network.stock.holding(self.arrived(plan))

    def fits(self, plan: DayPlan) -> bool:
        network, stock, arrived = self.network, self.network.stock, self.arrived(plan)
        loads = [np.sum(list(trip.deliveries.values())) for trips in plan for trip in trips]
        routes = [sum(network.vehicles_on(trip.parent) for trip in trips) for trips in plan]
        return bool(
            max(loads, default=0) <= self.capacity * (1 + 1e-10)
            and max(routes) <= (network.instance.vehicles or math.inf)
            and (arrived >= stock.lowest - 1e-10 * stock.lowest[:, -1:]).all()
            and not stock.overflows(arrived).any()
            and not stock.shortfall(arrived.sum(axis=0))
        )

    def without_noise(self, plan: DayPlan) -> DayPlan:
        """A solver's quantities, moved onto the whole number or the bound that they nearly meet."""
        stock, arrived = self.network.stock, np.zeros(self.network.size)
        for day, trips in enumerate(plan):
            for trip in trips:
                for node, quantity in trip.deliveries.items():
                    total = arrived[node] + quantity.round(0 if stock.whole else 9)[0]
                    levels = np.append(stock.lowest[node, day:], self.highest[node, day])
                    nearest = levels[np.abs(levels - total).argmin()]
                    total = nearest if abs(nearest - total) <= 1e-6 * nearest else total
                    trip.deliveries[node] = np.array([max(total - arrived[node], 0)])
                    arrived[node] += trip.deliveries[node][0]
        return plan

    def schedule(self, plan: DayPlan) -> Schedule:
        days = [[r for trip in trips for r in routes_of(self.network, trip)[0]] for trips in plan]
        return Schedule(days)
