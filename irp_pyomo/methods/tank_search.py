"""Two annealing walks side by side, whose results are polished and recombined after each cycle."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.spanning import depth_first
from irp_pyomo.methods.run import DaysRun
from irp_pyomo.reductions.free_days import DayPlan
from irp_pyomo.reductions.occasions import Trip
from irp_pyomo.search.tanks.chain import Chain, search_data
from irp_pyomo.search.vrp import better_tours
from irp_pyomo.solving.recombining import recombine

_CHAINS = 2
# Steps in a cycle, for each client and day. Cycles double from the first length to the last.
_FIRST_CYCLE, _LONGEST_CYCLE = 10, 320
_FRUITLESS_CYCLES = 6
_PLANS_IN_THE_POOL = 5
_VRP_ITERATIONS = 150


class TankSearch:
    """The number of threads changes the speed only, so a seed fixes the sequence of plans."""

    def __init__(self, run: DaysRun) -> None:
        self._run, self._problem = run, run.problem
        data = search_data(run.problem)
        self._chains = [Chain(run.problem, data, rng) for rng in run.rng.spawn(_CHAINS)]
        self._pool: list[DayPlan] = []
        self._length, self._fruitless = _FIRST_CYCLE, 0
        for chain in self._chains:
            chain.construct()
            if (plan := chain.best_plan()) is not None:
                run.offer(plan)

    def run(self, deadline: Deadline, cycles: float) -> None:
        """Until that many cycles are done or several in a row gain nothing. It may be resumed."""
        run, network = self._run, self._problem.network
        size = len(network.clients) * network.instance.days + 20
        with ThreadPoolExecutor(min(run.options.threads or _CHAINS, _CHAINS)) as threads:
            while cycles > 0 and self._fruitless < _FRUITLESS_CYCLES:
                if deadline.passed or run.bounds.closed:
                    return
                run.bounds.report("search")
                before, steps, walking = run.bounds.upper, size * self._length, deadline.share(0.97)
                # One walk starts hot and roams, and the other stays nearer to the best plan.
                walks = zip(self._chains, (1.0, 0.25), strict=True)
                for walk in [
                    threads.submit(c.anneal, steps, warmth, walking) for c, warmth in walks
                ]:
                    walk.result()
                self._gather(deadline)
                gained = run.bounds.upper < before * (1 - 1e-9)
                self._fruitless = (
                    0 if gained else self._fruitless + (self._length > 4 * _FIRST_CYCLE)
                )
                self._length, cycles = min(2 * self._length, _LONGEST_CYCLE), cycles - 1

    def _gather(self, deadline: Deadline) -> None:
        run = self._run
        found = [plan for chain in self._chains if (plan := chain.best_plan()) is not None]
        found = [self._with_better_routes(plan, deadline) for plan in found]
        for plan in found:
            run.offer(plan)
        if run.bounds.upper == np.inf:
            return
        by_cost = {round(self._problem.cost(plan), 9): plan for plan in (*self._pool, *found)}
        self._pool = [by_cost[cost] for cost in sorted(by_cost)[:_PLANS_IN_THE_POOL]]
        settings = run.options.solver_settings
        if best := recombine(self._problem, [run.plan, *self._pool], settings, deadline.share(0.2)):
            run.offer(best)
        self._chains[1].adopt(run.plan)

    def _with_better_routes(self, plan: DayPlan, deadline: Deadline) -> DayPlan:
        router, rng = self._problem.network.router, self._run.rng
        improved = []
        for trips in plan:
            trips = trips if deadline.passed else self._by_pyvrp(trips, deadline)
            for index, trip in enumerate(trips if not deadline.passed else ()):
                stops = np.isin(np.arange(len(trip.parent)), list(trip.deliveries))
                trips[index] = trip._replace(parent=router.improve(trip.parent.copy(), stops, rng))
            improved.append(trips)
        return improved

    def _by_pyvrp(self, trips: list[Trip], deadline: Deadline) -> list[Trip]:
        network, capacity = self._problem.network, self._problem.capacity
        quantities = {node: load for trip in trips for node, load in trip.deliveries.items()}
        unsplit = len(quantities) == sum(len(trip.deliveries) for trip in trips)
        if network.routing == "tree" or len(trips) < 2 or len(quantities) < 12 or not unsplit:
            return trips
        loads = np.zeros((network.size, 1))
        loads[list(quantities)] = list(quantities.values())
        tours = [np.array(depth_first(trip.parent)) for trip in trips]
        vehicles = network.instance.vehicles or len(trips) + 1
        tours = better_tours(
            network.costs,
            tours,
            loads,
            capacity,
            vehicles,
            _VRP_ITERATIONS,
            self._run.rng,
            deadline,
        )
        found = [Trip(network.route_along(t), {v: loads[v] for v in t.tolist()}) for t in tours]
        return min(trips, found, key=lambda day: sum(network.router.length(t.parent) for t in day))
