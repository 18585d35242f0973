"""Which clients a step takes out, and in which order it puts them back."""

from random import random

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.compiled import inner
from irp_pyomo.search.fleet.data import Roads
from irp_pyomo.search.fleet.state import Routes

_LARGEST_CLUSTER, _MOST_ROUTES = 10, 3
_USUAL_STRING, _LONG_STRING, _LONG_STRINGS = 7, 25, 0.1
# This share of the clusters is spread out, by taking only some of the neighbours.
_SPREAD_CLUSTERS, _SPREAD_DENSITY = 0.4, 0.3


@inner
def pick(count: int) -> int:
    return int(random() * count)


@inner
def choose_strings(roads: Roads, routes: Routes, group: int, near: int, chosen: Ints) -> int:
    """Runs of successive stops, from a few routes that pass near a client. Returns how many."""
    nodes, vehicle, count = len(roads.neighbours), routes.vehicle[group], 0
    strings = 1 + pick(_MOST_ROUTES)
    for node in roads.neighbours[near]:
        fresh = vehicle[node] >= 0
        for other in chosen[:count]:
            fresh = fresh and vehicle[other] != vehicle[node]
        if not fresh:
            continue
        length = 1 + pick(_LONG_STRING if random() < _LONG_STRINGS else _USUAL_STRING)
        place = node
        for _ in range(pick(length)):
            if routes.preceding[group, place] < nodes:
                place = routes.preceding[group, place]
        while length and place < nodes:
            chosen[count], count, length = place, count + 1, length - 1
            place = routes.following[group, place]
        strings -= 1
        if not strings:
            break
    return count


@inner
def choose_neighbours(roads: Roads, chosen: Ints) -> int:
    wanted, count = 1 + pick(_LARGEST_CLUSTER), 0
    density = _SPREAD_DENSITY if random() < _SPREAD_CLUSTERS else 1.0
    for node in roads.neighbours[1 + pick(len(roads.neighbours) - 1)]:
        if not count or random() < density:
            chosen[count], count = node, count + 1
        if count == wanted:
            break
    return count


@inner
def put_in_order(chosen: Ints, sizes: Floats, distances: Floats) -> None:
    """Half of the time at random, and otherwise the largest or the farthest first."""
    for index in range(len(chosen)):
        other = index + pick(len(chosen) - index)
        chosen[index], chosen[other] = chosen[other], chosen[index]
    if pick(2):
        return
    by_size = pick(2)
    for index in range(len(chosen)):
        for other in range(index + 1, len(chosen)):
            first, second = chosen[index], chosen[other]
            if sizes[second] > sizes[first] if by_size else distances[second] > distances[first]:
                chosen[index], chosen[other] = second, first
