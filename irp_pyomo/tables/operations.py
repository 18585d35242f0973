"""Add vehicles, travel times and the rules of each site to an instance document."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from irp_pyomo.sizes import MOST_DAYS
from irp_pyomo.tables.day_lists import Calendar
from irp_pyomo.tables.durations import read_durations
from irp_pyomo.tables.fleet import Fleet
from irp_pyomo.tables.home_depots import types_at_their_depots
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.plan_steps import RULES_BY_DAY, require_no_days
from irp_pyomo.tables.site_rules import SiteRules
from irp_pyomo.tables.table import Table
from irp_pyomo.tables.time_units import TimeColumn, need_hours, note_long_stops

Document = dict[str, Any]


def with_operations(
    document: Document,
    rules: Sequence[SiteRules],
    fleet: Fleet,
    durations: Table | None,
    order: list[str],
    options: TableOptions,
) -> Document:
    require_no_days(_rules_by_day(rules, fleet, options), options)
    depots = [document["depot"], *(document.get("depots") or ())]
    columns = [column for table in rules for column in table.time_columns.values()]
    if _has_other_times(document, replaces_fleet=bool(fleet.types), has_legs=bool(durations)):
        columns.append(TimeColumn(None, "a time that it holds", "the instance"))
    if fleet.types:
        document["fleet"] = types_at_their_depots(fleet, depots)
    travel = None
    if durations is not None:
        document["durations"], travel = read_durations(durations, order, options)
    columns += filter(None, (fleet.time_column, travel))
    if in_hours := need_hours(columns, options.overrides):
        _convert_to_hours(document, fleet.time_column, travel)
    start_date = document.get("start_date") or options.start_date
    days = options.days or document.get("days") or MOST_DAYS
    calendar = Calendar(days, start_date, options.days_passed(start_date))
    for table in rules:
        replace(table, in_hours=in_hours).add_to(document, calendar, fleet.names)
    note_long_stops(columns, document["clients"])
    return document


def _rules_by_day(rules: Sequence[SiteRules], fleet: Fleet, options: TableOptions) -> list[str]:
    stated = [field for field in RULES_BY_DAY if any(table.sites_with(field) for table in rules)]
    if any(isinstance(kind.get("count"), list) for kind in fleet.types):
        stated.append("a count for each day")
    if "closed" in options.overrides and str(options.overrides["closed"]) != "none":
        stated.append("--closed")
    return stated


def _has_other_times(document: Document, replaces_fleet: bool, has_legs: bool) -> bool:
    """A file that the tables complete has times of its own, in a unit that it does not state."""
    sites = [document["depot"], *(document.get("depots") or ()), *document["clients"]]
    fleet = () if replaces_fleet else document.get("fleet") or ()
    return bool(
        any(site.get(key) is not None for site in sites for key in ("window", "service_time"))
        or any(kind.get("max_duration") for kind in fleet)
        or (not has_legs and (document.get("speed") or document.get("durations")))
    )


def _convert_to_hours(
    document: Document, limits: TimeColumn | None, travel: TimeColumn | None
) -> None:
    if limits is not None:
        for kind in document["fleet"]:
            if kind.get("max_duration"):
                kind["max_duration"] /= limits.in_an_hour
    if travel is not None:
        legs = document["durations"]
        legs["matrix"] = np.asarray(legs["matrix"], dtype=float) / travel.in_an_hour
