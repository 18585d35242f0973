"""Drafts to search from. They may still miss rows that have arcs in them, and overload vehicles."""

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.solving.array_mip import ArrayMip
from irp_pyomo.solving.block_columns import ABSENT, BlockColumns, path_along, stops_of
from irp_pyomo.solving.diving import Effort
from irp_pyomo.solving.fixed_orders import Draft

# A visit that the guide makes costs this share of its detour, and one that it does not this many.
_IF_GUIDED, _IF_NOT = 0.0, 3.0
_NEIGHBOURS = 2


def guided_draft(
    mip: ArrayMip, blocks: list[BlockColumns], guide: Floats, effort: Effort
) -> Draft | None:
    """The solver chooses the visits, with a price for each in place of the arcs. Then they are
    routed. `guide` says, by block and node, how much each visit is wanted, from 0 to 1."""
    is_arc, costs = np.zeros(len(mip.costs), np.bool_), mip.costs.copy()
    for block, wanted in zip(blocks, guide, strict=True):
        is_arc[block.arc_columns] = True
        factors = _IF_GUIDED * wanted + _IF_NOT * (1 - wanted)
        costs[block.visited[1:]] += (factors * _detours(block, wanted))[1:]
        if block.departures != ABSENT:
            costs[block.departures] += 2 * np.median(block.costs[0, 1:])
    values = mip._replace(costs=costs).without(is_arc).minimum(effort)
    if values is None:
        return None
    return with_routes(blocks, values, [_routed(block, values) for block in blocks])


def draft_of(blocks: list[BlockColumns], plan: Plan, values: Floats) -> Draft:
    """The plan's routes, and `values` for all else."""
    values, routes = values.copy(), []
    for block, served, parent in zip(blocks, *plan, strict=True):
        is_client, stops = block.served != ABSENT, stops_of(parent)
        values[block.served[is_client]] = served[is_client]
        parts = np.split(stops, np.flatnonzero(parent[stops] == 0)[1:]) if block.closed else [stops]
        nodes = np.arange(len(parent))
        routes.append([np.where(np.isin(nodes, part), parent, -1) for part in parts if len(part)])
    return with_routes(blocks, values, routes)


def with_routes(blocks: list[BlockColumns], values: Floats, routes: list[list[Ints]]) -> Draft:
    values = values.copy()
    for block, own in zip(blocks, routes, strict=True):
        set_routes(block, values, own)
    return Draft(values, routes)


def set_routes(block: BlockColumns, values: Floats, routes: list[Ints]) -> None:
    values[block.arc_columns] = values[block.visited[1:]] = 0
    for parent in routes:
        np.add.at(values, block.legs(parent), 1)
        values[block.visited[parent >= 0]] = 1


def _detours(block: BlockColumns, wanted: Floats) -> Floats:
    """About what each node adds to a route through the wanted ones: the way to the nearest."""
    lengths = np.minimum(block.costs, block.costs.T)
    np.fill_diagonal(lengths, np.inf)
    nearest = np.sort(lengths[np.append(True, wanted[1:] >= 0.5)], axis=0)[:_NEIGHBOURS]
    return np.asarray(np.minimum(nearest, block.costs[0]).mean(axis=0))


def _routed(block: BlockColumns, values: Floats) -> list[Ints]:
    """One route; or for several vehicles, that tour cut into stretches of equal load."""
    served = block.is_served(values)
    if not served.any():
        return []
    rng = np.random.default_rng(0)
    parent = block.router.improve(block.router.sketch(served), served, rng)
    count = 1 if block.departures == ABSENT else round(values[block.departures])
    if count <= 1 or not block.closed:
        return [parent]
    stops, loads = stops_of(parent), np.zeros(len(parent))
    if block.vehicles.fills is not None:
        loads = values[block.loads].max(axis=0) * block.vehicles.fills
    loads = loads[stops] if loads[stops].any() else np.ones(len(stops))
    vehicle = (loads.cumsum() - loads / 2) * count // loads.sum()
    vehicle = np.minimum(vehicle, count - 1)
    return [path_along(stops[vehicle == own], len(parent)) for own in np.unique(vehicle)]
