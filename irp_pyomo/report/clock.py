"""Times as people read them: 08:30 where the unit is stated or evident, and otherwise a number."""

from collections.abc import Iterable
from dataclasses import dataclass

from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.sites import Client, Depot, Window
from irp_pyomo.tables.time_units import IN_AN_HOUR

_DAY = 24
# All in hours, and generous: they only have to tell hours from minutes, days and bare distances.
_EARLIEST_OPENING, _LATEST_CLOSING, _LONGEST_SERVICE = 4, 36, 4
_KILOMETRES_AN_HOUR = (4, 130)


@dataclass(frozen=True)
class Clock:
    """`in_hours` says whether times are shown as hours and minutes. `hour` is in the instance's
    own unit."""

    in_hours: bool
    hour: int = 1

    def read(self, time: float) -> str | float:
        """A time of day, or the number rounded for showing."""
        if not self.in_hours:
            return round(time, 2) if time >= 1 else float(f"{time:.3g}")
        hours, minutes = divmod(round(time * 60 / self.hour), 60)
        if (hours, minutes) <= (_DAY, 0):
            return f"{hours:02}:{minutes:02}"
        return f"{hours % _DAY:02}:{minutes:02} +{hours // _DAY}d"

    def text(self, time: float) -> str:
        """A number keeps no trailing zero, since 11.50 would pass for 11:50."""
        shown = self.read(time)
        return shown if isinstance(shown, str) else f"{shown:,.12g}"

    def span(self, start: float, end: float) -> str:
        return f"{self.text(start)} to {self.text(end)}"


def clock_of(instance: Instance) -> Clock:
    """A wrong time of day is worse than a number, so without a stated unit all must agree."""
    if instance.time_unit is not None:
        has_windows = any(d.window for d in instance.all_depots) or any(
            client.window for client in instance.clients
        )
        return Clock(has_windows, IN_AN_HOUR[instance.time_unit])
    return Clock(_has_opening_hours(instance) and _lengths_suit_hours(instance))


def _has_opening_hours(instance: Instance) -> bool:
    """Only windows tie the times to a clock. Those that open near 0 may count from a shift's
    start, or be fractions of a day."""
    at_depots = _windows(instance.all_depots)
    windows = at_depots + _windows(instance.clients)
    return (
        all(closes <= _LATEST_CLOSING for _, closes in windows)
        and all(opens > 0 for opens, _ in at_depots)
        and sum(opens >= _EARLIEST_OPENING for opens, _ in windows) > len(windows) / 2
    )


def _windows(sites: Iterable[Client | Depot]) -> list[Window]:
    """Without those from 00:00 to 23:59 or 24:00, which say nothing either way."""
    stated = [site.window for site in sites if site.window is not None]
    return [(opens, closes) for opens, closes in stated if opens or not 23.9 < closes <= _DAY]


def _lengths_suit_hours(instance: Instance) -> bool:
    if any(client.service_time > _LONGEST_SERVICE for client in instance.clients):
        return False
    if any((kind.max_duration or 0) > _DAY for kind in instance.fleet):
        return False
    if instance.durations is not None:
        return True
    if instance.speed is None:  # Time is then only distance by another name.
        return False
    slowest, fastest = _KILOMETRES_AN_HOUR
    return instance.distances != "haversine" or slowest <= instance.speed <= fastest
