"""A good order for each tour's own stops, where a table does not say how it was driven."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import note
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.start.completing import driven_by
from irp_pyomo.methods.start.routing import routes_for
from irp_pyomo.problem.check.routes import drive_routes
from irp_pyomo.problem.check.vehicles import types_by_name
from irp_pyomo.problem.fleet import VehicleType
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.schedule import Route, Schedule
from irp_pyomo.problem.sites import Client, Depot
from irp_pyomo.reductions.fleet.timing import timing_of
from irp_pyomo.reductions.numbering import network_of


def in_a_good_order(
    instance: Instance, start: Schedule, options: Options, deadline: Deadline
) -> Schedule:
    """Tours with the same stops and vehicle get the same order: the best listed or found."""
    alike: dict[tuple[frozenset[str], str | None], dict[Sequence[str], Route]] = defaultdict(dict)
    for routes in start.days:
        for route in routes:
            if route.stops and len(route.stops) > 1:
                alike[frozenset(route.stops), route.vehicle][route.stops] = route
    timing = timing_of(network_of(instance))

    def badness(route: Route) -> tuple[int, float]:
        """Without its load, which differs from day to day and has no bearing on the order."""
        empty = replace(route, deliveries=dict.fromkeys(route.deliveries, 0))
        cost, faults = drive_routes(instance, Schedule([[empty]]), "tour")
        return len(faults), cost

    best: dict[tuple[frozenset[str], str | None], Route] = {}
    for turn, (key, listed) in enumerate(alike.items()):
        trials = list(listed.values())
        share = deadline.share(1 / (len(alike) - turn))
        if stops := _searched_order(instance, trials[0], options, share):
            trials.append(driven_by(instance, timing, replace(trials[0], stops=stops), key[1]))
        best[key] = min(trials, key=badness)

    def ordered(route: Route) -> Route:
        model = best.get((frozenset(route.stops or ()), route.vehicle), route)
        deliveries = {name: route.deliveries[name] for name in model.stops or route.deliveries}
        return replace(model, deliveries=deliveries)

    if best:
        note(
            "the start does not say in what order the stops are driven, so each route is priced "
            "in the order of its rows or in the best order found, whichever is cheaper; to price "
            "it as driven, number the stops in a column headed stop"
        )
    return replace(start, days=[list(map(ordered, routes)) for routes in start.days])


def _searched_order(
    instance: Instance, route: Route, options: Options, deadline: Deadline
) -> Sequence[str] | None:
    """From an instance of just these stops and one vehicle."""
    kind = types_by_name(instance)[route.vehicle]
    places = {site.id: place for place, site in enumerate(instance.sites)}
    ids = [str(kind.depot), *route.deliveries]
    chosen = [places[name] for name in ids]
    depot, *clients = (instance.sites[place] for place in chosen)
    assert isinstance(depot, Depot)

    def among_them(legs: Floats) -> Any:
        rows = legs[np.ix_(chosen, chosen)].tolist()
        return {"ids": ids, "matrix": [[None if x == math.inf else x for x in r] for r in rows]}

    alone = Instance(
        days=1,
        policy="nonperiodic",
        routing="tour",
        depot=Depot(depot.id, window=depot.window),
        clients=[
            Client(c.id, demand=1, holding_cost=0, window=c.window, service_time=c.service_time)
            for c in clients
            if isinstance(c, Client)
        ],
        distances=among_them(instance.leg_lengths),
        durations=among_them(instance.leg_times),
        fleet=[VehicleType("one", count=1, max_duration=kind.max_duration)],
    )
    tours = routes_for(alone, 0, dict.fromkeys(route.deliveries, 1), options, deadline)
    stops = [name for tour in tours for name in tour.stops or ()]
    return stops if sorted(stops) == sorted(route.deliveries) else None
