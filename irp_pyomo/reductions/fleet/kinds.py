"""The fleet's vehicle types, in the network's numbers and units."""

from dataclasses import dataclass

import numpy as np

from irp_pyomo.arrays import Bools, Floats
from irp_pyomo.problem.fleet import VehicleType
from irp_pyomo.reductions.fleet.timing import Timing
from irp_pyomo.reductions.network import Network


@dataclass(frozen=True, eq=False)
class Kind:
    """Limits that cannot bind are infinite.

    Attributes:
        id: `None` where the instance has no `fleet`.
        counts: the most routes on each day; 0 while its depot is closed.
        admitted: the nodes at which it may stop, and which it may reach in time.
        depot: its position in `Instance.all_depots`.
        rate: multiplies the problem's `lengths`.
        working_day: the longest that a route can take, by `max_duration` or its depot's window.
    """

    id: str | None
    capacity: float
    counts: Floats
    admitted: Bools
    depot: int = 0
    rate: float = 1.0
    fixed_cost: float = 0.0
    max_duration: float = np.inf
    working_day: float = np.inf


def kinds_of(network: Network, timing: Timing | None, heaviest_load: float) -> tuple[Kind, ...]:
    instance = network.instance
    depots = [depot.id for depot in instance.all_depots]
    capacities = np.array([network.capacity_of(given) for given in instance.vehicle_types])
    # Where one kind has a capacity all have, so that loads can be counted in vehicles.
    ample = 2 * heaviest_load if capacities.min() < heaviest_load else np.inf
    kinds = []
    for given, capacity in zip(instance.vehicle_types, capacities.tolist(), strict=True):
        depot, max_duration = depots.index(str(given.depot)), given.max_duration or np.inf
        admitted = network.admitting(given)
        if timing is not None:
            admitted &= timing.within_reach(depot, max_duration)
        opens, closes = instance.all_depots[depot].window or (0, np.inf)
        kinds.append(
            Kind(
                id=given.id if instance.fleet else None,
                capacity=capacity if capacity < heaviest_load else ample,
                counts=_counts(network, given, instance.all_depots[depot].closed),
                admitted=admitted,
                depot=depot,
                rate=1.0 if network.lengths is None else float(given.cost_per_distance or 0),
                fixed_cost=float(given.fixed_cost),
                max_duration=float(max_duration),
                working_day=float(min(max_duration, closes - opens)),
            )
        )
    return tuple(kinds)


def _counts(network: Network, given: VehicleType, closed: tuple[int, ...]) -> Floats:
    counts = np.full(network.instance.days, np.inf if given.count is None else given.count, float)
    if not network.instance.split_deliveries:
        counts[counts >= len(network.clients)] = np.inf
    counts[list(closed)] = 0
    return counts
