"""The fleet's vehicle types, in the network's numbers and units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from irp_pyomo.arrays import Bools, Floats
from irp_pyomo.problem.fleet import VehicleType
from irp_pyomo.reductions.fleet.timing import Timing
from irp_pyomo.reductions.network import Network


@dataclass(frozen=True, eq=False)
class Kind:
    """Limits that cannot bind are infinite.

    Attributes:
        id: that of the first of its `types`; `None` where the instance has no `fleet`.
        counts: the most routes on each day; 0 while its depot is closed.
        admitted: the nodes at which it may stop, and which it may reach in time.
        depot: its position in `Instance.all_depots`.
        rate: multiplies the problem's `lengths`.
        working_day: the longest that a route can take, by `max_duration` or its depot's window.
        types: those of the instance that it stands for.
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
    types: tuple[VehicleType, ...] = ()

    def roster(self, day: int) -> Iterator[str | None]:
        """The type that drives each of its routes on this day."""
        for given in self.types[:-1]:
            count = given.count[day] if isinstance(given.count, tuple) else given.count
            yield from repeat(given.id) if count is None else repeat(given.id, count)
        yield from repeat(self.id and self.types[-1].id)


def kinds_of(
    network: Network, timing: Timing | None, heaviest_load: float, pooled: bool
) -> tuple[Kind, ...]:
    """If `pooled`, types that differ only in name and count are one kind. A fleet is often listed
    truck by truck, and each further kind slows the search and weakens the model."""
    instance = network.instance
    depots = [depot.id for depot in instance.all_depots]
    smallest = min(map(network.capacity_of, instance.vehicle_types))
    # Where one kind has a capacity all have, so that loads can be counted in vehicles.
    ample = 2 * heaviest_load if smallest < heaviest_load else np.inf
    kinds = []
    for types in _alike(network) if pooled else [(given,) for given in instance.vehicle_types]:
        given = types[0]
        depot, max_duration = depots.index(str(given.depot)), given.max_duration or np.inf
        admitted, capacity = network.admitting(given), float(network.capacity_of(given))
        if timing is not None:
            admitted &= timing.within_reach(depot, max_duration)
        opens, closes = instance.all_depots[depot].window or (0, np.inf)
        kinds.append(
            Kind(
                id=given.id if instance.fleet else None,
                capacity=capacity if capacity < heaviest_load else ample,
                counts=_counts(network, types, instance.all_depots[depot].closed),
                admitted=admitted,
                depot=depot,
                rate=1.0 if network.lengths is None else float(given.cost_per_distance or 0),
                fixed_cost=float(given.fixed_cost),
                max_duration=float(max_duration),
                working_day=float(min(max_duration, closes - opens)),
                types=types,
            )
        )
    return tuple(kinds)


def _alike(network: Network) -> list[tuple[VehicleType, ...]]:
    by_traits: dict[object, list[VehicleType]] = {}
    for given in network.instance.vehicle_types:
        nameless = replace(given, id="any", count=None, details={})
        by_traits.setdefault((nameless, network.admitting(given).tobytes()), []).append(given)
    return [tuple(types) for types in by_traits.values()]


def _counts(network: Network, types: tuple[VehicleType, ...], closed: tuple[int, ...]) -> Floats:
    counts = np.zeros(network.instance.days)
    for given in types:
        counts += np.inf if given.count is None else given.count
    if not network.instance.split_deliveries:
        counts[counts >= len(network.clients)] = np.inf
    counts[list(closed)] = 0
    return counts
