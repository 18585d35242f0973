"""The rules for time: travel, service, windows and the longest route."""

import math
from collections.abc import Iterator, Sequence

from irp_pyomo.problem.fleet import VehicleType
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.sites import Client, Depot, Site
from irp_pyomo.tolerances import CHECKED_QUANTITY

_ALWAYS_OPEN = (0, math.inf)


def time_faults(
    instance: Instance, kind: VehicleType, circuit: Sequence[int], times: Sequence[float] | None
) -> Iterator[str]:
    """`circuit` holds a tour's places in `Instance.sites`, with its depot at both ends."""
    sites = [instance.sites[place] for place in circuit]
    if times is None:
        if kind.max_duration is not None or any(_window(site) != _ALWAYS_OPEN for site in sites):
            yield "a window or a max_duration applies to it, so it needs its times"
        return
    if len(times) != len(circuit):
        yield (
            f"it needs {len(circuit)} times (the departure, each stop and the return), "
            f"and has {len(times)}"
        )
        return
    if not all(0 <= time < math.inf for time in times):
        yield "its times must be finite, and not below 0"
        return
    yield from _window_faults(sites[0], "leaves", times[0])
    for leg in range(1, len(circuit)):
        before = sites[leg - 1]
        ready = times[leg - 1] + (before.service_time if isinstance(before, Client) else 0)
        arrival = ready + float(instance.leg_times[circuit[leg - 1], circuit[leg]])
        yield from _arrival_faults(sites[leg], arrival, times[leg])
    if kind.max_duration is not None and _later(times[-1], times[0] + kind.max_duration):
        taken, allowed = _told_apart(times[-1] - times[0], kind.max_duration)
        yield f"it takes {taken}, and the max_duration of {kind.label} is {allowed}"


def _arrival_faults(site: Site, arrival: float, stated: float) -> Iterator[str]:
    """The vehicle can be there at `arrival`, and may wait until the `stated` time."""
    is_home = isinstance(site, Depot)
    action = "returns to" if is_home else "starts serving"
    if _later(arrival, _window(site)[1]):
        yield from _window_faults(site, "returns to" if is_home else "reaches", arrival)
    elif _later(arrival, stated):
        given, earliest = _told_apart(stated, arrival)
        yield f"it {action} {site.id!r} at {given}, but cannot be there before {earliest}"
    else:
        yield from _window_faults(site, action, stated)


def _window_faults(site: Site, action: str, time: float) -> Iterator[str]:
    opens, closes = _window(site)
    if _later(opens, time):
        given, limit = _told_apart(time, opens)
        yield f"it {action} {site.id!r} at {given}, before its window opens at {limit}"
    elif _later(time, closes):
        given, limit = _told_apart(time, closes)
        yield f"it {action} {site.id!r} at {given}, after its window closes at {limit}"


def _window(site: Site) -> tuple[float, float]:
    return getattr(site, "window", None) or _ALWAYS_OPEN


def _later(time: float, limit: float) -> bool:
    """By more than rounding could explain, in whatever unit."""
    return time > limit * (1 + CHECKED_QUANTITY)


def _told_apart(time: float, limit: float) -> tuple[str, str]:
    """Short, unless "at 12, after 12" would be the result."""
    digits = 6 if f"{time:g}" != f"{limit:g}" else 12
    return f"{time:.{digits}g}", f"{limit:.{digits}g}"
