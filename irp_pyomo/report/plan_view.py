"""A checked schedule, arranged for showing."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.errors import InputError
from irp_pyomo.problem.check import check
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.problem.schedule import Route, Schedule
from irp_pyomo.report.words import counted, how_often

# Okabe and Ito's colours, which stay apart under every common colour blindness.
COLOURS = ("#D55E00", "#E69F00", "#009E73", "#56B4E9", "#0072B2", "#CC79A7", "#F0E442")
_UNSERVED = "#BBBBBB"


class Group(NamedTuple):
    """Clients that are served about equally often, by their place in `Instance.clients`."""

    name: str
    colour: str
    clients: list[int]


def view_of(instance: Instance, plan: Result | Schedule) -> "PlanView":
    """A plan that does not fit the instance would be drawn wrongly, so it is refused."""
    if isinstance(plan, Schedule):
        toured = any(route.stops is not None for routes in plan.days for route in routes)
        verdict = check(instance, plan, policy="nonperiodic", routing="tour" if toured else "tree")
    else:
        verdict = check(instance, plan)
    if not verdict:
        raise InputError(f"the plan cannot be shown with this instance: {verdict.faults[0]}")
    schedule = plan.schedule if isinstance(plan, Result) else plan
    assert schedule is not None
    return PlanView(instance, schedule)


@dataclass(frozen=True)
class PlanView:
    instance: Instance
    schedule: Schedule

    @cached_property
    def place(self) -> dict[str, int]:
        """Each id's place in `Instance.sites`."""
        return {site.id: place for place, site in enumerate(self.instance.sites)}

    @cached_property
    def delivered(self) -> Floats:
        """A row per client and a column per day; NaN without a visit."""
        table = np.full((len(self.instance.clients), self.instance.days), np.nan)
        for day, routes in enumerate(self.schedule.days):
            for name, quantity in (entry for r in routes for entry in r.deliveries.items()):
                before = table[self.place[name] - 1, day]
                table[self.place[name] - 1, day] = quantity + (0 if math.isnan(before) else before)
        return table

    @cached_property
    def evening_stock(self) -> Floats:
        opening = np.array([client.initial_stock for client in self.instance.clients])
        changes = np.nan_to_num(self.delivered) - self.instance.daily_demand
        stock: Floats = opening[:, None] + changes.cumsum(axis=1)
        # What sums of floats leave behind in an empty store is not stock.
        return np.where(stock > 1e-12 * np.abs(changes).sum(axis=1, keepdims=True), stock, 0.0)

    @property
    def depot_stock(self) -> Floats | None:
        """At the end of each day, if it is finite."""
        depot = self.instance.depot
        if depot.supply is None:
            return None
        changes = np.asarray(depot.supply) - np.nansum(self.delivered, axis=0)
        return np.asarray(depot.initial_stock + changes.cumsum())

    @cached_property
    def groups(self) -> list[Group]:
        """By frequency, or else by number of visits; most often first, and one colour each."""
        visits = np.isfinite(self.delivered).sum(axis=1).tolist()
        frequencies, clients = self.schedule.frequencies, self.instance.clients
        members: dict[tuple[float, str], list[int]] = {}
        for row, count in enumerate(visits):
            if frequencies is not None and clients[row].id in frequencies:
                every = frequencies[clients[row].id]
                members.setdefault((every or math.inf, how_often(every)), []).append(row)
            elif count:
                members.setdefault((-count, counted(count, "visit")), []).append(row)
        keys, groups = sorted(members), []
        bands = np.array_split(range(len(keys)), min(len(keys), len(COLOURS))) if keys else []
        for colour, band in zip(COLOURS, bands, strict=False):
            first, last = keys[band[0]][1], keys[band[-1]][1]
            rows = [row for index in band for row in members[keys[index]]]
            name = f"{last.split()[0]} to {first}" if frequencies is None else f"{first} to {last}"
            groups.append(Group(first if first == last else name, colour, rows))
        if idle := [row for row, count in enumerate(visits) if not count]:
            groups.append(Group("never", _UNSERVED, idle))
        return groups

    def legs(self, route: Route) -> list[tuple[int, int]]:
        """As places in `Instance.sites`: in the order driven, or a tree branch by branch."""
        if route.stops is not None:
            return list(itertools.pairwise([0, *(self.place[name] for name in route.stops), 0]))
        children: dict[int, list[int]] = {}
        for parent, child in route.edges or ():
            children.setdefault(self.place[parent], []).append(self.place[child])
        legs, waiting = [], [(0, child) for child in children.get(0, ())]
        while waiting:
            legs.append(waiting.pop())
            reached = legs[-1][1]
            waiting += [(reached, child) for child in children.get(reached, ())]
        return legs

    def cost(self, route: Route) -> float:
        return math.fsum(self.instance.leg_costs[leg] for leg in self.legs(route))
