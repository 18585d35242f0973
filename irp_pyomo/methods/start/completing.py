"""Give a start what a check asks for and a table lacks: routes, vehicles, times and frequencies."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.start.shaping import shaped_days
from irp_pyomo.problem.check.routes import drive_routes
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.schedule import Route, Schedule
from irp_pyomo.reductions.fleet.timing import Timing, timing_of
from irp_pyomo.reductions.numbering import network_of


def completed(
    instance: Instance, start: Schedule, options: Options, deadline: Deadline
) -> Schedule:
    """The start's days and clients are already those of the instance."""
    timing = timing_of(network_of(instance))
    frequencies = _frequencies(start) if options.policy in ("periodic", "partition") else None
    days = shaped_days(instance, Schedule(start.days, frequencies), options, deadline)
    days = [_with_vehicles(instance, timing, day, routes) for day, routes in enumerate(days)]
    return Schedule(days, frequencies, instance.start_date)


def _with_vehicles(
    instance: Instance, timing: Timing | None, day: int, routes: Sequence[Route]
) -> list[Route]:
    """The heaviest route without a known type first takes the one that suits it best."""
    types = {kind.id: kind for kind in instance.fleet}
    driving = Counter(route.vehicle for route in routes)

    def badness(route: Route) -> tuple[int, float]:
        count = types[str(route.vehicle)].count
        count = count[day] if isinstance(count, tuple) else count
        alone = Schedule([*[()] * day, [route]])
        cost, faults = drive_routes(instance, alone, instance.routing)
        none_left = count is not None and driving[route.vehicle] >= count
        return (len(faults) + 1 if none_left else len(faults)), cost

    staffed = list(routes)
    for index in sorted(range(len(routes)), key=lambda i: -sum(routes[i].deliveries.values())):
        route = routes[index]
        if not types or route.vehicle in types:
            staffed[index] = driven_by(instance, timing, route, route.vehicle if types else None)
        else:
            trials = (driven_by(instance, timing, route, name) for name in types)
            staffed[index] = min(trials, key=badness)
            driving[staffed[index].vehicle] += 1
    return staffed


def driven_by(
    instance: Instance, timing: Timing | None, route: Route, vehicle: str | None
) -> Route:
    """Times cost nothing, so the best ones take the place of any that were given."""
    nodes = {} if timing is None else {name: v for v, name in enumerate(timing.network.ids)}
    if timing is None or not route.stops or not nodes.keys() >= set(route.stops):
        return replace(route, vehicle=vehicle, times=None)
    home = next(kind.depot for kind in instance.vehicle_types if vehicle in (kind.id, None))
    depot = [depot.id for depot in instance.all_depots].index(str(home))
    times = timing.timetable(depot, np.array([nodes[name] for name in route.stops]))
    return replace(route, vehicle=vehicle, times=times)


def _frequencies(start: Schedule) -> dict[str, int | None]:
    """As stated, or else the wait for the second visit."""
    visits: dict[str, list[int]] = defaultdict(list)
    for day, routes in enumerate(start.days):
        for name in dict.fromkeys(name for route in routes for name in route.deliveries):
            visits[name].append(day)
    seen = {name: days[1] - days[0] if days[1:] else None for name, days in visits.items()}
    return seen | dict(start.frequencies or {})
