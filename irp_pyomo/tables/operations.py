"""Add vehicles, travel times and the rules of each site to an instance document."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from irp_pyomo.errors import InputError, note
from irp_pyomo.sizes import MOST_DAYS
from irp_pyomo.tables.day_lists import FIRST_WEEKDAY, Calendar
from irp_pyomo.tables.days import WEEKDAYS
from irp_pyomo.tables.durations import read_durations
from irp_pyomo.tables.entries import Document, depots_and_clients, depots_of
from irp_pyomo.tables.fleet import Fleet
from irp_pyomo.tables.home_depots import types_at_their_depots
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.plan_steps import RULES_BY_DAY, require_no_days
from irp_pyomo.tables.site_rules import SiteRules
from irp_pyomo.tables.table import Table
from irp_pyomo.tables.time_units import HHMM, TimeColumn, common_unit, converted


def with_operations(
    document: Document,
    rules: Sequence[SiteRules],
    fleet: Fleet,
    durations: Table | None,
    order: list[str],
    options: TableOptions,
) -> Document:
    require_no_days(_rules_by_day(rules, fleet, options), options)
    depots = depots_of(document)
    columns = [column for table in rules for column in table.time_columns.values()]
    if _has_other_times(document, replaces_fleet=bool(fleet.types), has_legs=bool(durations)):
        columns.append(TimeColumn(None, "a time that it holds", "the instance"))
    if fleet.types:
        document["fleet"] = types_at_their_depots(fleet, depots)
    travel = None
    if durations is not None:
        document["durations"], travel = read_durations(durations, order, options)
    columns += filter(None, (fleet.time_column, travel))
    unit = common_unit(columns, options.time_unit, options.overrides)
    if unit is not None:
        document["time_unit"] = unit
        _convert(document, fleet.time_column, travel, unit)
    is_hhmm = options.time_unit == HHMM
    if is_hhmm and not any(table.bare_window_fields for table in rules):
        raise InputError(
            "--time-unit hhmm says how to read windows such as 830 in a table, and this input "
            "has none; leave it out"
        )
    calendar = _calendar(document, options)
    for table in rules:
        replace(table, time_unit=unit, is_hhmm=is_hhmm).add_to(document, calendar, fleet.names)
        if options.time_unit is None:
            table.note_hhmm(document)
    return document


def _calendar(document: Document, options: TableOptions) -> Calendar:
    start, weekday = document.get("start_date") or options.start_date, document.get(FIRST_WEEKDAY)
    if isinstance(start, date) and weekday not in (None, start.weekday()):
        note(
            f"the demand of {WEEKDAYS[document[FIRST_WEEKDAY]].capitalize()} is day 0, but that "
            f"is dated {start:%A}, {start}; check --today or the start_date"
        )
    days = options.days or document.get("days") or MOST_DAYS
    return Calendar(days, start, options.days_passed(start), weekday)


def _rules_by_day(rules: Sequence[SiteRules], fleet: Fleet, options: TableOptions) -> list[str]:
    stated = [field for field in RULES_BY_DAY if any(table.sites_with(field) for table in rules)]
    if any(isinstance(kind.get("count"), list) for kind in fleet.types):
        stated.append("a count for each day")
    if "closed" in options.overrides and str(options.overrides["closed"]) != "none":
        stated.append("--closed")
    return stated


def _has_other_times(document: Document, replaces_fleet: bool, has_legs: bool) -> bool:
    """A file that the tables complete has times of its own, in a unit that it does not state."""
    sites = depots_and_clients(document)
    fleet = () if replaces_fleet else document.get("fleet") or ()
    return bool(
        any(site.get(key) is not None for site in sites for key in ("window", "service_time"))
        or any(kind.get("max_duration") for kind in fleet)
        or (not has_legs and (document.get("speed") or document.get("durations")))
    )


def _convert(
    document: Document, limits: TimeColumn | None, travel: TimeColumn | None, unit: str
) -> None:
    if limits is not None:
        for kind in document["fleet"]:
            if kind.get("max_duration"):
                kind["max_duration"] = converted(kind["max_duration"], limits.unit, unit)
    if travel is not None and travel.unit not in (None, unit):
        legs = document["durations"]
        legs["matrix"] = converted(np.asarray(legs["matrix"], dtype=float), travel.unit, unit)
