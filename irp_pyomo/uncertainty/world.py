"""The true stocks, which only the simulator sees together with the demand to come."""

import math
from collections.abc import Sequence
from dataclasses import replace

from irp_pyomo.problem.check.vehicles import types_by_name
from irp_pyomo.problem.horizon import over_days
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.schedule import Route
from irp_pyomo.problem.sites import Client, Depot
from irp_pyomo.problem.uncertain_results import SimulatedDay
from irp_pyomo.problem.whole_units import stated_quantities_whole
from irp_pyomo.tolerances import CHECKED_QUANTITY
from irp_pyomo.uncertainty.morning import Morning
from irp_pyomo.uncertainty.sums import decimal_sum


class World:
    def __init__(self, instance: Instance) -> None:
        self._instance, self.day = instance, 0
        self._supplied = [depot for depot in instance.all_depots if depot.supply is not None]
        self._stores: list[Client | Depot] = [*instance.clients, *self._supplied]
        self._stock = {site.id: site.initial_stock for site in self._stores}

    @property
    def has_been_whole(self) -> bool:
        """While it has, the rest may be whole too, and then the deliveries must be."""
        so_far = self._instance.daily_demand[:, : self.day]
        return stated_quantities_whole(self._instance) and not (so_far % 1).any()

    def morning(self) -> Morning:
        instance, days = self._instance, range(self.day, self._instance.days)
        changes = [
            {
                "demand": None,
                "history": [*(client.history or ()), *demand[: self.day].tolist()],
                "initial_stock": self._stock[client.id],
            }
            | ({} if demand.any() else {"closed": range(len(days))})
            for client, demand in zip(instance.clients, instance.daily_demand, strict=True)
        ]
        left = over_days(instance, days, changes)
        depot, *depots = (
            replace(d, initial_stock=self._stock.get(d.id, 0)) for d in left.all_depots
        )
        return Morning(self.day, replace(left, depot=depot, depots=depots))

    def live_through(self, routes: Sequence[Route], routing_cost: float) -> SimulatedDay:
        """The routes, which have been checked, arrive; then the day's demand does."""
        instance, stock, kinds = self._instance, self._stock, types_by_name(self._instance)
        for depot in self._supplied:
            supply = depot.supply[self.day] if isinstance(depot.supply, tuple) else depot.supply
            own = (route for route in routes if kinds[route.vehicle].depot == depot.id)
            shipped = (-quantity for route in own for quantity in route.deliveries.values())
            stock[depot.id] = max(decimal_sum(stock[depot.id], supply or 0, *shipped), 0)
        for route in routes:
            for name, quantity in route.deliveries.items():
                stock[name] = decimal_sum(stock[name], quantity)
        demand, lost = instance.daily_demand[:, self.day].tolist(), []
        for client, wanted in zip(instance.clients, demand, strict=True):
            left = decimal_sum(stock[client.id], -wanted)
            stock[client.id] = max(left, 0)
            lost.append(-left if -left > CHECKED_QUANTITY * wanted else 0)
        self.day += 1
        return SimulatedDay(
            routing=routing_cost,
            holding=math.fsum(map(self._holding, self._stores)),
            shortage=math.fsum(
                (c.shortage_cost or 0) * units
                for c, units in zip(instance.clients, lost, strict=True)
            ),
            demand=decimal_sum(*demand),
            delivered=decimal_sum(*(q for route in routes for q in route.deliveries.values())),
            lost=decimal_sum(*lost),
            stock=decimal_sum(*(stock[client.id] for client in instance.clients)),
            stock_outs=sum(units > 0 for units in lost),
        )

    def _holding(self, site: Client | Depot) -> float:
        assert not isinstance(site.holding_cost, tuple)
        return site.holding_cost * self._stock[site.id]
