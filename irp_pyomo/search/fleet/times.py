"""How late a route is, and how late one more stop would make it, in constant time.

A run of stops is summed up by four numbers, and two runs can be joined from those alone (Vidal,
Crainic, Gendreau and Prins, 2013). A vehicle that comes after a window has closed is set back to
its closing, and the time that it is set back by counts as lateness.
"""

from typing import NamedTuple

from irp_pyomo.arrays import Floats
from irp_pyomo.compiled import inner, lean
from irp_pyomo.search.fleet.data import Clock
from irp_pyomo.search.fleet.state import Changes, Routes, note


class Run(NamedTuple):
    """It takes `duration` and is `late` by that much if it starts from `earliest` to `latest`."""

    duration: float
    late: float
    earliest: float
    latest: float


@inner
def lateness_with(
    clock: Clock, routes: Routes, group: int, vehicle: int, node: int, after: int
) -> float:
    """Of the vehicle's route, if the node came after that place."""
    home, onward = routes.site[group, vehicle], routes.following[group, after]
    before = _at(clock, home) if after == vehicle else _read(routes.up_to[group, after])
    rest = _at(clock, home) if onward == vehicle else _read(routes.from_on[group, onward])
    run = _joined(before, clock.travel[routes.site[group, after], node], _at(clock, node))
    run = _joined(run, clock.travel[node, routes.site[group, onward]], rest)
    return _lateness(clock, run, routes.kind[group, vehicle])


@lean
def retime(clock: Clock, routes: Routes, changes: Changes, group: int, vehicle: int) -> None:
    """After the vehicle's stops have changed."""
    home = routes.site[group, vehicle]
    run, site, place = _at(clock, home), home, routes.preceding[group, vehicle]
    while place != vehicle:
        note(changes, group, place)
        run = _joined(_at(clock, place), clock.travel[place, site], run)
        _write(routes.from_on[group, place], run)
        site, place = place, routes.preceding[group, place]
    run = _joined(_at(clock, home), clock.travel[home, site], run)
    routes.late[group, vehicle] = _lateness(clock, run, routes.kind[group, vehicle])
    run, site, place = _at(clock, home), home, routes.following[group, vehicle]
    while place != vehicle:
        run = _joined(run, clock.travel[site, place], _at(clock, place))
        _write(routes.up_to[group, place], run)
        site, place = place, routes.following[group, place]


@inner
def _lateness(clock: Clock, route: Run, kind: int) -> float:
    late = route.late + max(route.duration - route.late - clock.max_duration[kind], 0.0)
    return late + clock.least_breach if late > clock.rounding else 0.0


@inner
def _joined(first: Run, travel: float, second: Run) -> Run:
    offset = first.duration - first.late + travel
    wait = max(second.earliest - offset - first.latest, 0.0)
    late = max(first.earliest + offset - second.latest, 0.0)
    return Run(
        first.duration + travel + wait + second.duration,
        first.late + late + second.late,
        max(second.earliest - offset, first.earliest) - wait,
        min(second.latest - offset, first.latest) + late,
    )


@inner
def _at(clock: Clock, site: int) -> Run:
    return Run(clock.service[site], 0.0, clock.opens[site], clock.closes[site])


@inner
def _read(row: Floats) -> Run:
    return Run(row[0], row[1], row[2], row[3])


@inner
def _write(row: Floats, run: Run) -> None:
    row[0], row[1], row[2], row[3] = run
