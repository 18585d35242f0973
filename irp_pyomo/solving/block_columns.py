"""Where a routing block's variables are among the columns of an `ArrayMip`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.graphs.matrices import read_only
from irp_pyomo.graphs.router import Router
from irp_pyomo.graphs.spanning import depth_first
from irp_pyomo.graphs.tours import Tours
from irp_pyomo.graphs.trees import Trees
from irp_pyomo.solving.array_mip import ArrayMip
from irp_pyomo.solving.edited import EditedRelaxation

ABSENT = -1


class Vehicles(NamedTuple):
    """A block's: its group of days, the most that it holds, and `fills[v]`, which is L[v] / C."""

    group: int
    most: float = np.inf
    fills: Floats | None = None


class BlockColumns(NamedTuple):
    """Tables by node, which hold a column or `ABSENT`.

    Attributes:
        arc: from row to column. An edge stands in both directions.
        loads: a row of `load_share` for each peak day, if there is a capacity.
        departures: the column of k, in a fleet's model.
        costs: of the arcs, by the user's objective; prohibitive for those that are ruled out.
        router: for one vehicle, at those costs.
    """

    arc: Ints
    visited: Ints
    served: Ints
    loads: Ints
    departures: int
    vehicles: Vehicles
    closed: bool
    costs: Floats
    router: Router

    @property
    def arc_columns(self) -> Ints:
        return np.asarray(self.arc[self.arc != ABSENT])

    def is_served(self, values: Floats) -> Bools:
        return np.asarray((self.served != ABSENT) & (values[self.served] > 0.5))

    def legs(self, parent: Ints) -> Ints:
        """The columns of the arcs that one vehicle drives."""
        stops = stops_of(parent)
        back = self.arc[stops[-1:], 0] if self.closed else stops[:0]
        return np.append(self.arc[parent[stops], stops], back)


def stops_of(parent: Ints) -> Ints:
    """Each comes after its parent, so a tour's are in the order driven."""
    return np.array(depth_first(parent), dtype=np.int64)


def path_along(stops: Ints, nodes: int) -> Ints:
    parent = np.full(nodes, -1)
    parent[stops] = np.append(0, stops)[:-1]
    return parent


def block_columns(
    relaxation: EditedRelaxation, mip: ArrayMip, vehicles: Sequence[Vehicles]
) -> list[BlockColumns]:
    model, columns, blocks = relaxation.model, relaxation.columns, []
    is_fleet = hasattr(model, "ROUTES_ON") and hasattr(model, "load_share")

    def by_node(variables: Sequence[object]) -> Ints:
        table = np.full(relaxation.routes[0].nodes, ABSENT)
        table[1 : len(variables) + 1] = columns.of(variables)
        return table

    for index, (route, own) in enumerate(zip(relaxation.routes, vehicles, strict=True)):
        arc = np.full((route.nodes, route.nodes), ABSENT)
        arc[route.arcs] = columns.of(route.arc_variables)
        arc = np.maximum(arc, arc.T) if route.undirected else arc
        peaks = [] if own.fills is None else [t for r, t in model.ROUTE_PEAKS if r == index]
        loads = [by_node([model.load_share[v, index, t] for v in model.CLIENTS]) for t in peaks]
        costs = _costs(mip, arc, route.closed)
        into, symmetric = read_only(costs.T.copy()), np.array_equal(costs, costs.T)
        blocks.append(
            BlockColumns(
                arc=arc,
                visited=by_node(route.node_variables),
                served=by_node(route.served_variables),
                loads=np.array(loads, dtype=np.int64).reshape(-1, route.nodes),
                departures=int(columns.of([model.vehicles[index]])[0]) if is_fleet else ABSENT,
                vehicles=own,
                closed=route.closed,
                costs=costs,
                router=Tours(costs, into, symmetric, several=False)
                if route.closed
                else Trees(costs, into, symmetric),
            )
        )
    return blocks


def _costs(mip: ArrayMip, arc: Ints, closed: bool) -> Floats:
    is_open = (arc != ABSENT) & (mip.upper[arc] > 0)
    costs = np.where(is_open, np.maximum(mip.costs[arc], 0), 0)
    costs[~is_open] = len(arc) * (costs.max() or 1)
    np.fill_diagonal(costs, 0)
    if not closed:  # No tree enters the depot.
        costs[:, 0] = costs[0]
    return read_only(costs)
