"""One annealing walk, and the way between its arrays and plans."""

import math
from collections.abc import Callable

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.deadline import Deadline
from irp_pyomo.reductions.fleet.plan import FleetPlan
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.rounding.into_vehicles import with_full_trips
from irp_pyomo.search.fleet.adopting import NO_STOPS, stops_of
from irp_pyomo.search.fleet.annealing import States, Stops, walk
from irp_pyomo.search.fleet.cycles import empty_round
from irp_pyomo.search.fleet.data import Data
from irp_pyomo.search.fleet.levels import empty_levels
from irp_pyomo.search.fleet.prices import empty_prices
from irp_pyomo.search.fleet.rebuild import Work
from irp_pyomo.search.fleet.scales import first_penalties, near_leg, way_out_and_back
from irp_pyomo.search.fleet.state import State, empty_state, no_changes
from irp_pyomo.tolerances import FITS

# In legs to a near neighbour, which is the natural size of a step uphill.
_START_HEAT, _END_HEAT = 2.0, 0.04
# Until there is a plan: how fast, and how far, overloads get cheaper in a group that has none.
_EASING, _LEAST_STRICT = 0.7, 0.05
# Steps between two looks at the clock, times the days; about a twentieth of a second.
_WORK_PER_LOOK = 12_000

_NONE = np.empty(0, dtype=np.int64)


class Chain:
    """The compiled code releases the interpreter, so chains can walk in threads of their own.

    Attributes:
        was_hurried: the clock has changed a walk, so that a seed no longer fixes its plans.
    """

    def __init__(self, problem: FleetProblem, data: Data, rng: np.random.Generator) -> None:
        self._problem, self._data, self._rng = problem, data, rng
        fleet, groups, days = data.fleet, len(problem.groups), len(data.supply)
        self._nodes = len(data.roads.neighbours)
        most = min(fleet.limit.sum(axis=1).max(), self._nodes + len(fleet.capacity))
        self._vehicles = max(int(most), 1)
        self._clear()
        self._has_had_a_plan = self.was_hurried = False
        self._work = Work(
            no_changes(self._states.trial),
            empty_prices(groups, self._nodes, self._vehicles, len(fleet.supply)),
            empty_levels(days, self._vehicles, len(fleet.supply)),
            empty_round(days if data.has_cycle else 0),
            chosen=np.zeros(self._nodes, np.int64),
            loads=np.zeros(len(problem.peaks)),
        )
        self._leg = near_leg(problem, data)
        self._full_heat = max(_START_HEAT, way_out_and_back(problem, self._leg) / self._leg)
        self._for_load, self._for_time = first_penalties(problem, data)

    def construct(self, surcharge: Floats | None = None) -> None:
        """Insert the clients one by one, the neediest first.

        `surcharge` is added to the price of each stop, by group and node.
        """
        self._clear()
        self._work.prices.surcharge[:] = 0 if surcharge is None else surcharge[:, : self._nodes]
        needs = self._data.tanks.lowest[1 : self._nodes, -1]
        self._walk(missing=np.argsort(-needs, kind="stable") + 1)
        self._work.prices.surcharge[:] = 0

    def adopt(self, plan: FleetPlan, unplanned: Bools | None = None) -> None:
        """Go on from this plan. The `unplanned` nodes, and those that it serves where it may not,
        are put in afresh."""
        self._clear()
        self._walk(*stops_of(self._problem, self._data, plan, self._vehicles, unplanned))

    def anneal(
        self, steps: int, warmth: float, deadline: Deadline, is_needless: Callable[[], bool] = bool
    ) -> None:
        """Cool from this share of the full heat; with 0, only descend.

        The clock has a say only if the steps would not fit into the time. It then cools faster.
        """
        self._best_cost = math.inf
        self._walk()
        first, last = max(warmth * self._full_heat, _END_HEAT), _END_HEAT
        looks = 1 + steps * len(self._data.supply) // _WORK_PER_LOOK
        cooled, stride, timer = 0.0, 1 / looks, deadline.share(1)
        for look in range(1, looks + 1):
            self.was_hurried |= deadline.passed
            if cooled >= 1 or deadline.passed or is_needless():
                break
            progress = np.linspace(cooled, min(cooled + stride, 1), steps // looks + 1)
            heats = self._leg * first * (last / first) ** progress
            self._walk(heats=heats if warmth else 0 * heats)
            self._move_overloads_on()
            cooled, per_look = progress[-1], timer.elapsed / look
            if per_look * (looks - look) > deadline.remaining:
                self.was_hurried = True
                stride = (1 - cooled) * per_look / max(deadline.remaining, per_look)

    @property
    def best_cost(self) -> float:
        """That of `best_plan`, but for a constant; infinite unless it keeps the limits."""
        return self._best_cost

    @property
    def keeps_the_limits(self) -> bool:
        return self._best_cost < math.inf

    def best_plan(self) -> FleetPlan:
        """The best since it last set out; if none kept the limits, the one that it has now."""
        problem = self._problem
        state = self._states.best if self.keeps_the_limits else self._states.current
        patterns = None
        if problem.patterns is not None:
            patterns = np.zeros(problem.network.size, dtype=np.int64)
            patterns[1 : self._nodes] = state.plans.pattern[1:]
        trips = []
        for group in range(len(problem.groups)):
            if patterns is None:
                loads = np.zeros((problem.network.size, 1))
                loads[: self._nodes, 0] = state.plans.load[group, : self._nodes]
            else:
                loads = problem.loads_on(group, patterns)
            rest, full_trips = with_full_trips(problem, loads, self._data.fleet.bulk_kind[group])
            routes = self._stops_by_vehicle(state, group)
            trips.append([problem.trip_along(stops, rest, kind) for stops, kind in routes])
            trips[-1] += full_trips
        return FleetPlan(trips, patterns)

    def _move_overloads_on(self) -> None:
        """An overload can be days away from a spare vehicle, and be as dear on each day between.
        So until a plan is found, it is made cheaper in the groups that do not have it."""
        strictness, fleet = self._work.prices.strictness, self._data.fleet
        self._has_had_a_plan = self._has_had_a_plan or self.keeps_the_limits
        if self._has_had_a_plan:
            strictness[:] = 1
            return
        routes, plans = self._states.current
        heaviest = np.maximum.reduceat(plans.load[:, self._nodes :], fleet.first_peak[:-1])
        capacities = fleet.capacity[routes.kind[:, self._nodes :]]
        is_overloaded = (heaviest > capacities * FITS).any(axis=1)
        strictness[:] = np.where(is_overloaded, 1, np.maximum(_EASING * strictness, _LEAST_STRICT))

    def _clear(self) -> None:
        self._states = States(*(empty_state(self._data, self._vehicles) for _ in States._fields))
        self._best_cost = math.inf

    def _walk(
        self, given: Stops = NO_STOPS, missing: Ints = _NONE, heats: Floats | None = None
    ) -> None:
        self._for_load, self._for_time, self._best_cost = walk(
            self._data, self._states, self._work, given, missing,
            np.empty(0) if heats is None else heats,
            self._for_load, self._for_time, self._best_cost, int(self._rng.integers(2**31)),
        )  # fmt: skip

    def _stops_by_vehicle(self, state: State, group: int) -> list[tuple[Ints, int]]:
        """Each with its kind."""
        following, routes = state.routes.following[group].tolist(), []
        for vehicle in range(self._nodes, self._nodes + state.routes.opened[group]):
            stops = [following[vehicle]]
            while stops[-1] != vehicle:
                stops.append(following[stops[-1]])
            if len(stops) > 1:
                routes.append((np.array(stops[:-1]), int(state.routes.kind[group, vehicle])))
        return routes
