"""One annealing walk, and the way between its arrays and plans."""

import math

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.spanning import depth_first
from irp_pyomo.reductions.free_days import DayPlan, FreeDays
from irp_pyomo.reductions.occasions import Trip
from irp_pyomo.search.tanks import rebuild
from irp_pyomo.search.tanks.replan import empty_tables
from irp_pyomo.search.tanks.state import (
    Data,
    empty_state,
    insert,
)

_START_HEAT, _END_HEAT = 2.0, 0.08
# Places times days in the steps between two looks at the clock.
_WORK_PER_LOOK = 100_000


def search_data(problem: FreeDays) -> Data:
    """Trees are searched as paths, which are trees too; `Chain.best_plan` then shortens them."""
    network, stock, instance = problem.network, problem.network.stock, problem.network.instance
    nodes = len(network.clients) + 1
    sites = np.concatenate([np.arange(nodes), np.zeros(_vehicles(problem), dtype=np.int64)])
    costs = network.costs[np.ix_(sites, sites)]
    if network.routing == "tree":
        costs[:, nodes:] = 0
    trips_allowed = problem.splits and instance.vehicles is None
    return Data(
        costs=costs,
        neighbours=np.argsort(costs[:nodes, 1:nodes], axis=1, kind="stable")[:, :200] + 1,
        hungriest=np.argsort(stock.unit_costs[1:nodes], kind="stable") + 1,
        lowest=stock.lowest[:nodes],
        highest=problem.highest[:nodes],
        supply=stock.supply,
        unit_costs=stock.unit_costs,
        table_of=stock.table_of,
        tables=stock.tables,
        demand=stock.demand,
        used=stock.used,
        spare_trip=np.where(trips_allowed, network.direct_costs, np.inf),
        capacity=problem.capacity,
        order_up_to=instance.order_up_to,
        elastic=not (instance.order_up_to or trips_allowed or len(stock.tables)),
    )


def _vehicles(problem: FreeDays) -> int:
    """As many as a day could well use."""
    clients = len(problem.network.clients)
    loads = np.minimum(problem.largest_deliveries[1 : clients + 1], 1e300).sum(axis=0).max()
    plenty = 1 + math.ceil(2 * loads / problem.capacity)
    return min(plenty, clients, problem.network.instance.vehicles or clients)


class Chain:
    """The kernels release the interpreter, so chains can walk in threads of their own."""

    def __init__(self, problem: FreeDays, data: Data, rng: np.random.Generator) -> None:
        self._problem, self._data, self._rng = problem, data, rng
        self._nodes, self._shape = len(data.lowest), (len(data.supply), len(data.costs))
        self._current, self._trial, self._best = (empty_state(*self._shape) for _ in range(3))
        self._work = empty_tables(len(data.supply), self._nodes, len(data.costs) - self._nodes)
        clients = data.costs[1 : self._nodes, : self._nodes]
        # The distance to a near neighbour is the natural size of a step uphill.
        self._leg = float(np.sort(clients, axis=1)[:, min(3, self._nodes - 1)].mean()) or 1.0
        typical_load = float(problem.largest_deliveries[1 : self._nodes].mean()) or 1.0
        dearest = float(data.costs.max()) + np.abs(data.unit_costs).max() * typical_load or 1.0
        self._memory = np.array([dearest / typical_load, np.inf, 1e-3 * dearest / typical_load])

    def construct(self) -> None:
        """Insert the clients one by one, the neediest first."""
        self._walk(np.argsort(-self._data.lowest[1:, -1], kind="stable") + 1, np.empty(0))

    def adopt(self, plan: DayPlan) -> None:
        """Go on from this plan, unless it needs more vehicles or splits than the search has."""
        state = empty_state(*self._shape)
        for day, trips in enumerate(plan):
            stops = [node for trip in trips for node in trip.deliveries]
            if len(trips) > self._shape[1] - self._nodes or len(set(stops)) < len(stops):
                return
            for vehicle, trip in enumerate(trips, start=self._nodes):
                for node in reversed(depth_first(trip.parent)):
                    if node in trip.deliveries:
                        insert(
                            self._data, state, day, node, vehicle, float(trip.deliveries[node][0])
                        )
        self._current = state

    def anneal(self, steps: int, warmth: float, deadline: Deadline) -> None:
        """Cool from this share of the full heat. `best_plan` is then the best of this walk."""
        self._memory[rebuild.BEST_COST] = np.inf
        heats = self._leg * np.geomspace(warmth * _START_HEAT, _END_HEAT, steps)
        for part in np.array_split(heats, 1 + steps * math.prod(self._shape) // _WORK_PER_LOOK):
            if deadline.passed:
                break
            self._walk(np.empty(0, dtype=np.int64), part)

    def best_plan(self) -> DayPlan | None:
        """`None` if no state without excess was met."""
        if self._memory[rebuild.BEST_COST] == np.inf:
            return None
        vehicles = range(self._nodes, self._shape[1])
        return [
            [trip for vehicle in vehicles for trip in self._trips(day, vehicle)]
            for day in range(self._shape[0])
        ]

    def _walk(self, missing: Ints, heats: Floats) -> None:
        states, seed = (self._current, self._trial, self._best), int(self._rng.integers(2**31))
        rebuild.walk(self._data, *states, self._work, self._memory, missing, heats, seed)

    def _trips(self, day: int, vehicle: int) -> list[Trip]:
        state, capacity, deliveries, trips = self._best, self._data.capacity, {}, []
        node = int(state.following[day, vehicle])
        while node != vehicle:
            quantity = float(state.amount[day, node])
            while quantity > capacity * (1 + 1e-12):
                trips.append(
                    Trip(
                        self._problem.network.route_along(np.array([node])),
                        {node: np.array([capacity])},
                    )
                )
                quantity -= capacity
            deliveries[node], node = np.array([quantity]), int(state.following[day, node])
        if deliveries:
            trips.append(
                Trip(self._problem.network.route_along(np.array(list(deliveries))), deliveries)
            )
        return trips
