"""Trees and tours for the deliveries of a start that has none."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import note
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.start.routing import routes_for
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.schedule import Route, Schedule

# What some clients get on one day.
Due = dict[str, float]


def shaped_days(
    instance: Instance, start: Schedule, options: Options, deadline: Deadline
) -> list[Sequence[Route]]:
    """Where trees are wanted, a route with `stops` says which clients share one."""
    days = [list(routes) for routes in start.days]
    jobs: dict[tuple[frozenset[str], str | int], list[tuple[int, Due]]] = defaultdict(list)
    one_tree = None
    for day, routes in enumerate(start.days):
        if all(_has_shape(instance, route) or route.stops for route in routes):
            days[day] = [route for route in routes if _has_shape(instance, route)]
            for route in routes:
                if not _has_shape(instance, route):
                    jobs[frozenset(route.deliveries), "tree"].append((day, dict(route.deliveries)))
            continue
        days[day] = []
        repeats = options.policy == "partition" and day > 0
        for due in _due_by_frequency(start, routes) if repeats else [_due(routes)]:
            is_reused = repeats and not instance.split_deliveries
            jobs[frozenset(due), "repeated" if is_reused else day].append((day, due))
    if jobs:
        note(f"the start lacks {instance.routing}s, so its deliveries are routed day by day")
    for turn, ((_, kind), alike) in enumerate(jobs.items()):
        within = instance
        if kind == "tree":
            within = one_tree = one_tree or _without_vehicle_limits(instance)
        heaviest = max(alike, key=lambda job: sum(job[1].values()))
        found = routes_for(within, *heaviest, options, deadline.share(1 / (len(jobs) - turn)))
        for day, due in alike:
            days[day] += found if due is heaviest[1] else [_carrying(r, due) for r in found]
    return list(days)


def _has_shape(instance: Instance, route: Route) -> bool:
    return (route.edges if instance.routing == "tree" else route.stops) is not None


def _without_vehicle_limits(instance: Instance) -> Instance:
    """An overloaded tree stays whole, so that the check names it."""
    return replace(instance, vehicle_capacity=None, vehicles=None, split_deliveries=False)


def _due(routes: Sequence[Route]) -> Due:
    due: Due = defaultdict(int)
    for route in routes:
        for name, quantity in route.deliveries.items():
            due[name] += quantity
    return dict(due)


def _due_by_frequency(start: Schedule, routes: Sequence[Route]) -> list[Due]:
    groups: dict[int | None, Due] = defaultdict(dict)
    for name, quantity in _due(routes).items():
        groups[(start.frequencies or {}).get(name)][name] = quantity
    return list(groups.values())


def _carrying(route: Route, due: Due) -> Route:
    return replace(route, deliveries={name: due[name] for name in route.deliveries})
