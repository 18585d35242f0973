"""Branch and bound: over each client's calendar, then over each day's routes."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

from tests.rational.calendars import calendars_of
from tests.rational.problem import Problem, TooLargeError
from tests.rational.quantities import cheapest_flow, layers_of
from tests.rational.routes import Routes

MOST_FLOWS = 3000


def optimum(document, policy=None, allows=None):
    """The least cost as a `Fraction`, or `None` if there is no schedule.

    `policy` defaults to the document's. `allows` is given a set of (client id, day), the visits
    of a schedule, and says whether that schedule counts.
    """
    problem = Problem(document, policy)
    kind = _ByFlow if problem.quantities_are_free or problem.source_matters else _FixedQuantities
    search = kind(problem, allows)
    search.choose({})
    return None if search.best == math.inf else Fraction(search.best)


class _Search:
    def __init__(self, problem, allows):
        self.problem, self.allows = problem, allows
        self.routes, self.best = Routes(problem), math.inf
        self.idle_depot = problem.stock_cost({}, {})
        # What each calendar adds to holding and shortage, at least, whatever the others get.
        self.options = {
            client: [
                (holding - self.idle_depot, calendar)
                for calendar in calendars_of(problem, client)
                if (holding := self.holding_alone(client, calendar)) < math.inf
            ]
            for client in problem.clients
        }
        self.least_added = {
            client: min((added for added, _ in options), default=math.inf)
            for client, options in self.options.items()
        }

    def choose(self, chosen, added=0):
        waiting = [client for client in self.problem.clients if client not in chosen]
        if not waiting:
            visits = {(client.id, day) for client in chosen for day in chosen[client].loads}
            if self.allows is None or self.allows(visits):
                self.complete(chosen)
            return
        client, *others = waiting
        together = self.holding_together(chosen)
        rest = self.idle_depot + added + sum(self.least_added[other] for other in others)
        branches = []
        for own, calendar in self.options[client]:
            more = chosen | {client: calendar}
            routing = sum(itertools.starmap(self.routes.at_least, enumerate(self.loads(more))))
            branches.append((routing + max(rest + own, together), own, more))
        for bound, own, more in sorted(branches, key=lambda branch: branch[:2]):
            if bound < self.best:
                self.choose(more, added + own)

    def loads(self, chosen):
        """For each day, client id to load."""
        return [
            {client.id: plan.loads[day] for client, plan in chosen.items() if day in plan.loads}
            for day in range(self.problem.days)
        ]


class _FixedQuantities(_Search):
    def holding_alone(self, client, calendar):
        return self._holding({client: calendar})

    def holding_together(self, chosen):
        return 0

    def _holding(self, chosen):
        received = {client: plan.daily(self.problem.days) for client, plan in chosen.items()}
        shipped = [sum(loads.values()) for loads in self.loads(chosen)]
        return self.problem.stock_cost(received, {self.problem.sources[0]: shipped})

    def complete(self, chosen):
        if (holding := self._holding(chosen)) >= self.best:
            return
        first, *later = enumerate(self.loads(chosen))
        if self.problem.policy == "partition":
            routing = self._standing_routes(chosen)
        else:
            routing = sum(itertools.starmap(self.routes.cheapest, later))
        self.best = min(self.best, holding + self.routes.cheapest(*first) + routing)

    def _standing_routes(self, chosen):
        """After day 0 each frequency keeps its own routes, and all of them share the fleet."""
        groups, days = defaultdict(dict), self.problem.days
        for client, calendar in chosen.items():
            if calendar.frequency:
                groups[calendar.frequency][client] = calendar
        offers, vehicles = [], self.problem.fleet[0].counts[0]
        for every, group in groups.items():
            due, by_size = range(every, days, every), {}
            for cost, layout in self.routes.fitting(every, self.loads(group)[every::every]):
                by_size.setdefault(len(layout), (cost * len(due), len(layout), due))
                if vehicles == math.inf:
                    break
            offers.append(by_size.values())
        costs = (
            sum(cost for cost, _, _ in taken)
            for taken in itertools.product(*offers)
            if all(
                sum(size for _, size, due in taken if day in due) <= vehicles for day in range(days)
            )
        )
        return min(costs, default=math.inf)


class _ByFlow(_Search):
    """For quantities that are free, or that may come from the stock of one depot or another."""

    flows_solved = 0

    def _flow(self, calendars, layouts, tops):
        self.flows_solved += 1
        if self.flows_solved > MOST_FLOWS:
            raise TooLargeError("too many calendars and routes")
        return cheapest_flow(self.problem, calendars, layouts, tops)

    def _bound(self, calendars):
        flow = self._flow(calendars, {}, {})
        return math.inf if flow is None else flow.bound

    def holding_alone(self, client, calendar):
        return self._bound({client: calendar})

    def holding_together(self, chosen):
        if not self.problem.ties_clients_together:
            return 0
        return self._bound({client: chosen.get(client) for client in self.problem.clients})

    def complete(self, chosen):
        routing = list(itertools.starmap(self.routes.cheapest, enumerate(self.loads(chosen))))
        self._settle(chosen, routing, {}, {})

    def _settle(self, chosen, routing, layouts, tops):
        """`routing` is each day's cost: exact where `layouts` has the day, and else a bound."""
        flow = self._flow(chosen, layouts, tops) if sum(routing) < self.best else None
        if flow is None or (bound := sum(routing) + flow.bound) >= self.best:
            return
        least_loads = self.loads(chosen)
        if self.problem.source_matters:
            # Only its routes say which depot a day's goods can come from.
            needed = routing
            unsettled = [d for d, loads in enumerate(least_loads) if loads and d not in layouts]
        else:
            needed = [
                self.routes.cheapest(
                    day, {c.id: flow.received[c][day] for c in chosen if c.id in due}
                )
                for day, due in enumerate(least_loads)
            ]
            unsettled = [day for day, cost in enumerate(needed) if cost > routing[day]]
        if not (unsettled and self.problem.source_matters):
            reached = sum(needed) + self.problem.stock_cost(flow.received, flow.shipped)
            self.best = min(self.best, reached)
        if bound >= self.best:
            return
        if unsettled:
            day = unsettled[0]
            heaviest = self._heaviest_useful(least_loads[day])
            for cost, layout in self.routes.fitting(day, [least_loads[day]], heaviest):
                if bound - routing[day] + cost >= self.best:
                    break
                dearer = [*routing[:day], cost, *routing[day + 1 :]]
                self._settle(chosen, dearer, layouts | {day: layout}, tops)
        else:
            night = flow.misfilled[0]
            for top in range(len(layers_of(*night))):
                self._settle(chosen, routing, layouts, tops | {night: top})

    def _heaviest_useful(self, loads):
        """More than is needed pays only to empty a dear depot."""
        problem = self.problem
        if not problem.quantities_are_free:
            return sum(loads.values())
        clients = [problem.by_id[name] for name in loads]
        needed = sum(sum(client.demand) + client.min_stock for client in clients)
        dear = sum(sum(depot.supply) for depot in problem.sources if depot.rate)
        useful = dear if all(depot.rate for depot in problem.sources) else dear + needed
        return min(useful, sum(client.max_stock for client in clients))
