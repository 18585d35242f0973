"""Frequencies and capacitated routes under revision.

Every occasion has a fixed run of rows, one for each vehicle that it may use. A load above the
capacity is first served by full trips of its own, so the rows carry only what remains.
"""

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.compiled import compiled
from irp_pyomo.graphs.splitting import FITS
from irp_pyomo.reductions.occasions import FleetPlan, Occasions
from irp_pyomo.search.route_table import LEAST_GAIN, RouteTable


class FleetDraft(RouteTable):
    """
    Attributes:
        first_row: occasion o has the rows from `first_row[o]` up to `first_row[o + 1]`.
        carried: for each row, its load on each of the occasion's binding days.
    """

    _OWN = (*RouteTable._OWN, "choices", "carried", "_fixed")

    def __init__(self, problem: Occasions, plan: FleetPlan) -> None:
        """The plan's trips must be whole routes, followed by any full trips."""
        self.problem, self.choices = problem, plan.choices.copy()
        self._tabulate_options()
        routes = [
            trips[: len(trips) - problem.full_trips(occasion.loads_at(plan.choices)).sum()]
            for occasion, trips in zip(problem.occasions, plan.trips, strict=True)
        ]
        usual = max(map(len, routes))
        self.first_row = np.cumsum([0, *(len(trips) + usual // 2 + 2 for trips in routes)])
        self._occasion_of = np.repeat(np.arange(len(routes)), np.diff(self.first_row))
        weights = np.array([float(len(o.days)) for o in problem.occasions])[self._occasion_of]
        shape = (self.first_row[-1], problem.network.size)
        nobody = np.zeros(shape, dtype=np.bool_)
        super().__init__(problem.network.router, weights, nobody, np.full(shape, -1))
        self.carried = np.zeros((shape[0], self._loads.shape[2]))
        self._fixed = self._fixed_costs[np.arange(shape[1]), self.choices]
        self._fleet = problem.network.instance.vehicles or np.inf
        self._shipped = problem.arrivals[np.arange(shape[1]), self.choices].sum(axis=0)
        # Going beyond the fleet or the supply is allowed, at more than any saving could be.
        self._route_penalty = problem.direct_total or 1.0
        for occasion, trips in enumerate(routes):
            self.set_routes(occasion, [(t.parent, np.array(list(t.deliveries))) for t in trips])

    @property
    def plan(self) -> FleetPlan:
        trips = [
            self.problem.trips_for(occasion.loads_at(self.choices), self.routes_of(index))
            for index, occasion in enumerate(self.problem.occasions)
        ]
        return FleetPlan(self.choices.copy(), trips)

    @property
    def cost(self) -> float:
        excess = np.maximum(self._routes_by_day() - self._fleet, 0).sum()
        penalty = self._route_penalty * excess + self._supply_penalty(self._shipped)
        return float(self.routing_cost + self._fixed.sum() + penalty)

    def routes_of(self, occasion: int) -> list[tuple[Ints, Ints]]:
        rows = range(self.first_row[occasion], self.first_row[occasion + 1])
        stops = {row: np.flatnonzero(self.served[row]) for row in rows}
        return [(self.parents[row].copy(), stops[row]) for row in rows if len(stops[row])]

    def loads_of(self, occasion: int) -> Floats:
        """What each node takes from a vehicle, on the occasion's binding days."""
        pairs = self._pair_of[self.choices, occasion]
        return np.asarray(self._loads[np.arange(len(pairs)), pairs] * (pairs >= 0)[:, None])

    def set_routes(self, occasion: int, routes: list[tuple[Ints, Ints]]) -> None:
        rows = slice(self.first_row[occasion], self.first_row[occasion + 1])
        self.served[rows], self.parents[rows], self._lengths[rows] = False, -1, 0
        for row, (parent, stops) in enumerate(routes, start=rows.start):
            self.served[row, stops], self.parents[row] = True, parent
            self._lengths[row] = self._router.length(parent)
        self.carried[rows] = self.served[rows] @ self.loads_of(occasion)

    def withdraw(self, node: int) -> None:
        super().withdraw(node)
        self._fixed[node] = np.inf

    def replan(self, node: int, only: int | None = None) -> bool:
        """Move a client to its cheapest frequency and vehicles; true if that changed anything.

        With `only`, that frequency is taken if it can be, even at a loss.
        """
        aboard = self.served[:, node].copy()
        used = np.asarray(self.served.any(axis=1))
        # One empty row of each occasion stands for them all.
        spare = ~used & (np.append(True, used[:-1]) | (np.diff(self._occasion_of, prepend=-1) > 0))
        lengths = self._try_flips(node, used | spare)
        prices = np.where(used | spare, (lengths - self._lengths) * self._weights, np.inf)
        prices[aboard] *= -1
        if self._fleet < np.inf:
            alone = self.served.sum(axis=1) == aboard
            others = self.problem.calendar[self._occasion_of[~alone]].sum(axis=0)
            full_days = self.problem.calendar @ (others >= self._fleet)
            prices[alone] += self._route_penalty * full_days[self._occasion_of[alone]]
        room = self.problem.capacity * FITS - self.carried + self._own_loads(node, aboard)
        arrivals = self.problem.arrivals[node]
        shipped = self._shipped + arrivals - arrivals[self.choices[node]]
        shortfalls = self._supply_penalty(shipped)
        fixed = self._fixed_costs[node] + shortfalls
        if only is not None:
            fixed = np.where(np.arange(len(fixed)) == only, fixed, np.inf)
        option, rows, total = _cheapest(
            fixed, self._pair_of, self._loads[node], self.first_row, prices, room
        )
        before = self._fixed[node] + shortfalls[self.choices[node]] + prices[aboard].sum()
        if total == np.inf or (only is None and total >= before - LEAST_GAIN * abs(total)):
            return False
        self.carried -= self._own_loads(node, aboard & rows)
        self._take_flips(node, aboard & ~rows, lengths)
        self.choices[node], self._fixed[node] = option, self._fixed_costs[node, option]
        self._shipped = shipped[option]
        self._take_flips(node, rows & ~aboard, lengths)
        self.carried += self._own_loads(node, aboard & rows)
        return True

    def vehicles_free_for(self, occasion: int) -> int:
        """How many routes the occasion may have, given the others on its days."""
        own, rows = len(self.routes_of(occasion)), int(np.diff(self.first_row)[occasion])
        busiest = (self._routes_by_day() * self.problem.calendar[occasion]).max()
        return int(min(rows, own + max(self._fleet - busiest, 0)))

    def _routes_by_day(self) -> Floats:
        return np.asarray(
            self.problem.calendar[self._occasion_of[self.served.any(axis=1)]].sum(axis=0)
        )

    def _supply_penalty(self, shipped: Floats) -> Floats:
        stock = self.problem.network.stock
        short = stock.shortfall(shipped)
        return np.asarray(self._route_penalty * ((short > 0) + short / (stock.need.max() or 1)))

    def _take_flips(self, node: int, routes: Bools, lengths: Floats) -> None:
        super()._take_flips(node, routes, lengths)
        self.carried += self._own_loads(node, routes) * np.where(self.served[:, node, None], 1, -1)

    def _own_loads(self, node: int, rows: Bools) -> Floats:
        pairs = self._pair_of[self.choices[node], self._occasion_of]
        return np.asarray(self._loads[node, pairs] * rows[:, None])

    def _tabulate_options(self) -> None:
        """Number the pairs of a frequency and an occasion on which it is due."""
        problem, network = self.problem, self.problem.network
        binding = [occasion.binding_days for occasion in problem.occasions]
        pairs = [(due, o) for o, occasion in enumerate(problem.occasions) for due in occasion.loads]
        self._pair_of = np.full((len(problem.choice.frequencies), len(binding)), -1)
        self._loads = np.zeros((network.size, len(pairs), max(map(len, binding))))
        self._fixed_costs = problem.choice.holding.copy()
        for pair, (due, index) in enumerate(pairs):
            occasion, days = problem.occasions[index], binding[index]
            self._pair_of[due, index] = pair
            self._loads[:, pair, : len(days)] = problem.remainder(occasion.loads[due])[:, days]
            alone = problem.full_trips(occasion.loads[due]) * network.direct_costs
            self._fixed_costs[:, due] += len(occasion.days) * alone


@compiled
def _cheapest(
    fixed: Floats, pair_of: Ints, loads: Floats, first_row: Ints, prices: Floats, room: Floats
) -> tuple[int, Bools, float]:
    """The frequency of least cost, the row that it takes on each occasion, and that cost."""
    best, best_total = 0, np.inf
    taken = np.empty(pair_of.shape, np.int64)
    for option in range(len(fixed)):
        total = fixed[option]
        for occasion in range(pair_of.shape[1]):
            pair, cheapest = pair_of[option, occasion], np.inf
            if pair < 0 or total == np.inf:
                continue
            for row in range(first_row[occasion], first_row[occasion + 1]):
                fits = prices[row] < cheapest
                for day in range(loads.shape[1] if fits else 0):
                    fits = fits and loads[pair, day] <= room[row, day]
                if fits:
                    cheapest, taken[option, occasion] = prices[row], row
            total += cheapest
        if total <= best_total:
            best, best_total = option, total
    rows = np.zeros(len(prices), np.bool_)
    for occasion in range(pair_of.shape[1] if best_total < np.inf else 0):
        if pair_of[best, occasion] >= 0:
            rows[taken[best, occasion]] = True
    return best, rows, best_total
