"""What routes cost, and which of them can carry a day's loads.

A route is a vehicle and the set of client ids that it serves. A layout is the routes of one day.
"""

import functools
import heapq
import itertools
import math

from tests.rational.problem import TooLargeError
from tests.rational.timing import is_in_time

MOST_LAYOUTS = 20_000


def subsets(items):
    items = sorted(items)
    sizes = range(len(items) + 1)
    return [frozenset(part) for size in sizes for part in itertools.combinations(items, size)]


class Routes:
    def __init__(self, problem):
        self.problem = problem
        self._listed, self._layouts_tried = {}, 0
        self._clients = frozenset(c.id for c in problem.clients if c.takes_deliveries)
        # Days with the same vehicles share their answers.
        self._counts = [
            tuple(vehicle.available(day) for vehicle in problem.fleet)
            for day in range(problem.days)
        ]
        self._first_alike = [self._counts.index(counts) for counts in self._counts]
        for method in ("cost", "_at_least", "_cheapest", "_arborescence"):
            setattr(self, method, functools.cache(getattr(self, method)))

    def cost(self, vehicle, served):
        clients = [self.problem.by_id[name] for name in served]
        if not all(client.admits(vehicle) for client in clients):
            return math.inf
        shortest = self._tour if self.problem.routing == "tour" else self._tree
        visits = sum(client.visit_cost for client in clients)
        return vehicle.cost_of_driving(shortest(vehicle, served)) + visits

    def _tour(self, vehicle, served):
        depot, lengths = vehicle.depot.id, self.problem.lengths
        paths = ((depot, *stops, depot) for stops in itertools.permutations(served))
        tours = sorted((sum(map(lengths.get, itertools.pairwise(path))), path) for path in paths)
        drivable = (tour for tour in tours if tour[0] < math.inf)
        timely = (length for length, path in drivable if is_in_time(self.problem, vehicle, path))
        return next(timely, math.inf)

    def _tree(self, vehicle, served):
        depot = vehicle.depot.id
        spare = set(self.problem.sites) - served - {depot}
        return min(self._arborescence(depot, served | passed) for passed in subsets(spare))

    def _arborescence(self, depot, sites):
        """Every tree has a leaf, which hangs from one of the other sites."""
        options = (
            self._arborescence(depot, sites - {leaf})
            + min(self.problem.lengths[parent, leaf] for parent in (depot, *sites - {leaf}))
            for leaf in sites
        )
        return min(options, default=0)

    def at_least(self, day, loads):
        """A bound for the day if it brings these loads. One more stop may shorten a tour."""
        if self.problem.splits:  # Their layouts are too many to list for a mere bound.
            loads = dict.fromkeys(loads, 0)
        return self._at_least(self._first_alike[day], frozenset(loads.items()))

    def _at_least(self, day, drops):
        loads = dict(drops)
        return min(
            self.cheapest(day, loads | dict.fromkeys(others, 0))
            for others in subsets(self._clients - loads.keys())
        )

    def cheapest(self, day, loads):
        return self._cheapest(self._first_alike[day], frozenset(loads.items()))

    def _cheapest(self, day, drops):
        return next(self.fitting(day, [dict(drops)]), (math.inf, None))[0]

    def fitting(self, day, days_of_loads, heaviest=None):
        """(cost, layout), cheapest first, for each layout of the day's vehicles that can carry
        each of these days' loads.

        Layouts with more routes than a total load of `heaviest` can use are left out.
        """
        problem, visited = self.problem, frozenset(days_of_loads[0])
        needs = self._room_needed(visited, days_of_loads)
        if needs.get(visited, 0) > sum(vehicle.room(day) for vehicle in problem.fleet):
            return
        most_routes = len(visited)
        if problem.splits and visited:
            # Loads can be moved until at most one route for each client is not full, and one
            # more for each further depot, whose share of the loads must stay as it is.
            most_routes += len(problem.sources) - 1 if problem.source_matters else 0
            if (smallest := min(vehicle.capacity for vehicle in problem.fleet)) < math.inf:
                if heaviest is None:
                    heaviest = sum(sum(loads.values()) for loads in days_of_loads)
                most_routes += heaviest // smallest
        key = (visited, self._counts[day], min(most_routes, sum(self._counts[day])))
        if key not in self._listed:
            self._listed[key] = self._layouts(*key)
        self._listed[key], layouts = itertools.tee(self._listed[key])
        for cost, layout in layouts:
            if all(_room_for(group, layout) >= load for group, load in needs.items()):
                yield cost, layout

    def _room_needed(self, visited, days_of_loads):
        """By Hall's theorem, the loads fit if the routes that meet each group can carry it."""
        smallest = min(vehicle.capacity for vehicle in self.problem.fleet)
        if smallest == math.inf:
            return {}
        heaviest = {
            group: max(sum(loads[name] for name in group) for loads in days_of_loads)
            for group in subsets(visited)
        }
        return {group: load for group, load in heaviest.items() if load > smallest}

    def _layouts(self, visited, counts, most_routes):
        available = dict(zip(self.problem.fleet, counts, strict=True))
        routes = [
            (vehicle, served)
            for vehicle, served in itertools.product(available, subsets(visited))
            if served and available[vehicle] and self.cost(vehicle, served) < math.inf
        ]
        queue = [(0, 0, ())]
        while queue:
            self._layouts_tried += 1
            if self.problem.splits and self._layouts_tried > MOST_LAYOUTS:
                raise TooLargeError("too many ways to split deliveries")
            cost, count, numbers = heapq.heappop(queue)
            layout = tuple(routes[number] for number in numbers)
            reached = frozenset().union(*(served for _, served in layout))
            if reached == visited:
                yield cost, layout
            if count == most_routes:
                continue
            driven = [vehicle for vehicle, _ in layout]
            free = {vehicle for vehicle, most in available.items() if driven.count(vehicle) < most}
            for number in range(max(numbers, default=0), len(routes)):
                vehicle, served = routes[number]
                if vehicle in free and (self.problem.splits or reached.isdisjoint(served)):
                    longer = (cost + self.cost(vehicle, served), count + 1, (*numbers, number))
                    heapq.heappush(queue, longer)


def _room_for(group, layout):
    return sum(vehicle.capacity for vehicle, served in layout if not served.isdisjoint(group))
