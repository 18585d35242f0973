"""A fleet's plan, under any policy."""

from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.graphs.arcs import Arcs
from irp_pyomo.graphs.spanning import depth_first


class Trip(NamedTuple):
    """One vehicle's route, which it drives on every day of a group.

    Attributes:
        legs: in the order driven; a tour's last one returns to the depot.
        stops: the nodes that it serves.
        quantities: a row per stop, and a column per day of the group.
        kind: of the vehicle. Node 0 stands for its depot.
    """

    legs: Arcs
    stops: Ints
    quantities: Floats
    kind: int = 0


class FleetPlan(NamedTuple):
    """The trips of each group of days; and each node's pattern, if the policy has patterns."""

    trips: list[list[Trip]]
    patterns: Ints | None = None


def tour_trip(stops: Ints, loads: Floats, kind: int = 0) -> Trip:
    """`loads` has a row for every node."""
    return Trip(Arcs(np.append(0, stops), np.append(stops, 0)), stops, loads[stops], kind)


def tree_trip(parent: Ints, served: Bools, loads: Floats) -> Trip:
    heads = np.array(depth_first(parent), dtype=np.int64)
    stops = heads[served[heads]]
    return Trip(Arcs(parent[heads], heads), stops, loads[stops])


def parents_of(trips: list[Trip], nodes: int) -> Ints:
    """Trips that share no site, as the one array of parents that `Router` works on."""
    parent = np.full(nodes, -1)
    for trip in trips:
        parent[trip.legs.heads] = trip.legs.tails
    parent[0] = -1
    return parent


def loads_of(trips: list[Trip], nodes: int) -> Floats:
    """What some trips of one group bring: a row per node, and a column per day."""
    loads = np.zeros((nodes, trips[0].quantities.shape[1]))
    for trip in trips:
        loads[trip.stops] += trip.quantities
    return loads
