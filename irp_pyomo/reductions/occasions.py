"""Frequencies under a vehicle capacity: which days share their routes, and what these carry."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.graphs.splitting import FITS
from irp_pyomo.reductions.frequencies import FrequencyChoice, arrived_by
from irp_pyomo.reductions.network import Network


class Occasion(NamedTuple):
    """Days on which the same vehicles drive the same routes.

    Attributes:
        route: the row of a plan without capacity that covers these days.
        loads: for each frequency that is due, by its position: a row per node, a column per day.
    """

    route: int
    days: tuple[int, ...]
    loads: dict[int, Floats]

    def loads_at(self, choices: Ints) -> Floats:
        """What each node gets, given its frequency."""
        return np.asarray(sum(load * (choices == due)[:, None] for due, load in self.loads.items()))

    @property
    def binding_days(self) -> list[int]:
        """Columns of `loads`: a route that fits on these fits on all."""
        columns = np.vstack(list(self.loads.values())).T
        kept: list[int] = []
        for day in np.argsort(-columns.sum(axis=1), kind="stable").tolist():
            if not any((columns[day] <= columns[other]).all() for other in kept):
                kept.append(day)
        return kept


class Trip(NamedTuple):
    """One vehicle's route, and what each stop gets on each of the occasion's days."""

    parent: Ints
    deliveries: dict[int, Floats]


class FleetPlan(NamedTuple):
    """Each node's frequency, by its position in the offer, and the trips of each occasion."""

    choices: Ints
    trips: list[list[Trip]]


@dataclass(frozen=True, eq=False)
class Occasions:
    """`choice` is the problem without the capacity, but for the frequencies that it rules out."""

    choice: FrequencyChoice
    occasions: list[Occasion]
    capacity: float

    @property
    def network(self) -> Network:
        return self.choice.network

    @property
    def splits(self) -> bool:
        instance = self.network.instance
        return instance.split_deliveries and instance.vehicle_capacity is not None

    @cached_property
    def radial_costs(self) -> Floats:
        """Lemma 7: a unit for node v costs at least this, its share of the way there."""
        return np.asarray(self.network.shortest_direct_costs / self.capacity)

    def cost(self, plan: FleetPlan) -> float:
        length = self.network.router.length
        routing = sum(
            len(occasion.days) * length(trip.parent)
            for occasion, trips in zip(self.occasions, plan.trips, strict=True)
            for trip in trips
        )
        return float(
            routing + self.choice.holding[np.arange(len(plan.choices)), plan.choices].sum()
        )

    @property
    def direct_total(self) -> float:
        """At least the cost of serving every client by itself."""
        most_trips = 1 + self.full_trips(self.network.stock.lowest[:, -1:]).max()
        return self.choice.direct_total * int(most_trips if self.splits else 1)

    def fits(self, plan: FleetPlan) -> bool:
        """Within the capacity, the fleet and the depot's supply."""
        loads = (sum(trip.deliveries.values()) for trips in plan.trips for trip in trips)
        routes = [sum(self.network.vehicles_on(t.parent) for t in trips) for trips in plan.trips]
        shipped = self.arrivals[np.arange(len(plan.choices)), plan.choices].sum(axis=0)
        return bool(
            all(np.max(load) <= self.capacity * (1 + 1e-10) for load in loads)
            and (routes @ self.calendar).max() <= (self.network.instance.vehicles or np.inf)
            and not self.network.stock.shortfall(shipped)
        )

    @cached_property
    def calendar(self) -> Floats:
        """A row per occasion, with 1 on its days."""
        days = np.arange(self.network.instance.days)
        return np.array([np.isin(days, occasion.days) for occasion in self.occasions], dtype=float)

    @cached_property
    def arrivals(self) -> Floats:
        """By node, frequency and day: all that has arrived so far."""
        days = np.arange(self.network.instance.days)
        periods = [every or len(days) for every in self.choice.frequencies]
        return np.stack(
            [arrived_by(self.network, days - days % every) for every in periods], axis=1
        )

    def without_noise(self, plan: FleetPlan) -> FleetPlan:
        """A solver's split deliveries, rounded so that each client's add up exactly."""
        whole = self.network.stock.whole
        for occasion, trips in zip(self.occasions, plan.trips, strict=True):
            missing, last = occasion.loads_at(plan.choices), {}
            for trip in trips:
                for node, quantity in trip.deliveries.items():
                    trip.deliveries[node] = np.maximum(quantity.round(0 if whole else 9), 0)
                    missing[node] -= trip.deliveries[node]
                    last[node] = trip
            for node, trip in last.items():
                trip.deliveries[node] = np.maximum(trip.deliveries[node] + missing[node], 0)
        return plan

    def full_trips(self, loads: Floats) -> Ints:
        """How many trips each row of `loads` needs for itself before the rest fits into one."""
        trips = np.ceil(loads.max(axis=1) / (self.capacity * FITS))
        return np.asarray(np.maximum(trips - 1, 0), dtype=np.int64)

    def remainder(self, loads: Floats) -> Floats:
        return np.maximum(loads - self.capacity * self.full_trips(loads)[:, None], 0)

    def trips_for(self, loads: Floats, routes: list[tuple[Ints, Ints]]) -> list[Trip]:
        """Load these routes, each a parent array and its stops, after any full trips."""
        rest = self.remainder(loads)
        trips = [Trip(parent, {int(v): rest[v] for v in stops}) for parent, stops in routes]
        for node, count in enumerate(self.full_trips(loads).tolist()):
            for earlier in range(count):
                alone = np.where(np.arange(len(loads)) == node, 0, -1)
                load = np.clip(loads[node] - earlier * self.capacity, 0, self.capacity)
                trips.append(Trip(alone, {node: load}))
        return trips


def occasions_of(choice: FrequencyChoice, partition: bool) -> Occasions:
    network = choice.network
    need, days = network.stock.need, network.instance.days
    capacity = network.instance.vehicle_capacity or float(need.sum()) or 1.0
    periods = [every or days for every in choice.frequencies]
    lasting = [np.add.reduceat(need, range(0, days, every), axis=1) for every in periods]
    if not network.instance.split_deliveries:
        overfills = np.column_stack([load.max(axis=1) > capacity * FITS for load in lasting])
        choice = replace(choice, holding=np.where(overfills, np.inf, choice.holding))
    groups: dict[tuple[int, bytes], list[int]] = {}
    due = [np.flatnonzero(riders).tolist() for riders in choice.rides.T]
    for day, routes in enumerate(choice.routes_on_day):
        for route in routes:
            # A periodic day may have routes of its own, and needs them unless its loads recur.
            loads = b"".join(lasting[f][:, day // periods[f]].tobytes() for f in due[route])
            groups.setdefault((route, b"" if partition else loads), []).append(day)
    occasions = [
        Occasion(
            route,
            tuple(group),
            {f: lasting[f][:, np.array(group) // periods[f]] for f in due[route]},
        )
        for (route, _), group in groups.items()
    ]
    return Occasions(choice, occasions, capacity)
