"""The rules of time: travel, service, windows and the longest route."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.graphs.metric import distances_from_root
from irp_pyomo.problem.rules import TIME_RULES, among
from irp_pyomo.problem.sites import Client, Depot
from irp_pyomo.reductions.network import Network
from irp_pyomo.tolerances import FITS


@dataclass(frozen=True, eq=False)
class Timing:
    """Arrays are by the network's nodes, followed by the further depots.

    Attributes:
        travel: infinite for a leg that cannot be driven.
    """

    network: Network
    travel: Floats
    service: Floats
    opens: Floats
    closes: Floats
    _quickest: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)

    @cached_property
    def horizon(self) -> float:
        """If a route can keep its times at all, it can do so and be back by then."""
        slowest = np.where(np.isfinite(self.travel), self.travel, 0).max(axis=1)
        return float(self.opens.max() + (self.service + slowest).sum())

    @cached_property
    def typical_step(self) -> float:
        """About how long one more stop takes."""
        rows = self.travel[: self.network.size]
        nearest = np.where(rows > 0, rows, np.inf).min(axis=1)
        steps = self.service[: len(rows)] + np.where(np.isfinite(nearest), nearest, 0)
        return float(np.median(steps) or steps.max() or self.horizon or 1)

    @cached_property
    def least_per_stop(self) -> Floats:
        """Each node's service, and half of its quickest legs in and out; at most the horizon."""
        travel = np.where(np.eye(len(self.travel), dtype=np.bool_), np.inf, self.travel)
        least = self.service + (travel.min(axis=0) + travel.min(axis=1)) / 2
        return np.asarray(np.minimum(least, self.horizon)[: self.network.size])

    def timetable(self, depot: int, stops: Ints) -> list[float]:
        """The departure, each start of service and the return. It leaves late to wait less."""
        path = self._path(depot, stops)
        earliest, waits = self._leaving_at(float(self.opens[path[0]]), path)
        waited = np.cumsum(waits)
        spare = (waited + np.maximum(self.closes[path] - earliest, 0)).min()
        return self._leaving_at(earliest[0] + float(min(waited[-1], spare)), path)[0]

    def is_on_time(self, depot: int, stops: Ints, max_duration: float) -> bool:
        times = np.array(self.timetable(depot, stops))
        in_windows = (times <= self.closes[self._path(depot, stops)] * FITS).all()
        return bool(in_windows and times[-1] <= (times[0] + max_duration) * FITS)

    def quickest(self, depot: int) -> tuple[Floats, Floats]:
        """The least time from the depot to each node, and back, by way of any others."""
        if depot not in self._quickest:
            sites = self.network.seen_from(depot)
            travel = self.travel[np.ix_(sites, sites)]
            self._quickest[depot] = distances_from_root(travel), distances_from_root(travel.T)
        return self._quickest[depot]

    def within_reach(self, depot: int, max_duration: float) -> Bools:
        """False for the nodes that no route from the depot can serve in time."""
        (there, back), sites = self.quickest(depot), self.network.seen_from(depot)
        home, service = sites[0], self.service[sites]
        start = np.maximum(self.opens[home] + there, self.opens[sites])
        is_linked = np.isfinite(there + back)
        departure = start - np.where(is_linked, there, 0)
        latest = np.minimum(self.closes[home], departure + max_duration)
        in_time = (start <= self.closes[sites] * FITS) & (start + service + back <= latest * FITS)
        return np.asarray(is_linked & in_time)

    def _path(self, depot: int, stops: Ints) -> Ints:
        home = self.network.home(depot)
        return np.concatenate([[home], stops, [home]])

    def _leaving_at(self, departure: float, path: Ints) -> tuple[list[float], list[float]]:
        """The time at each site of the path, and the wait before it."""
        steps = self.service[path[:-1]] + self.travel[path[:-1], path[1:]]
        times, waits = [departure], [0.0]
        for step, opens in zip(steps.tolist(), self.opens[path[1:]].tolist(), strict=True):
            arrival = times[-1] + min(step, self.horizon)  # A forbidden leg is refused by its cost.
            times.append(max(arrival, opens))
            waits.append(times[-1] - arrival)
        return times, waits


def timing_of(network: Network) -> Timing | None:
    """`None` if the instance says nothing of time."""
    instance = network.instance
    if not among(instance.limits, TIME_RULES):
        return None
    sites: list[Client | Depot] = [instance.depot, *network.clients, *instance.depots]
    opens, closes = np.array(
        [site.window or (0, np.inf) for site in sites], dtype=np.float64
    ).T.copy()
    service = np.zeros(len(sites))
    service[network.client_nodes] = [client.service_time for client in network.clients]
    return Timing(network, network.among_stops(instance.leg_times), service, opens, closes)
