"""Columns that the reader would not find by itself, or that it would join wrongly."""

from irp_pyomo.errors import listing
from irp_pyomo.io.inspection.clues import hinted_columns
from irp_pyomo.io.inspection.draft import COLUMN, Draft, Standing
from irp_pyomo.io.inspection.links import column_among, column_naming, leg_columns, link, places_in
from irp_pyomo.io.inspection.roles import Chosen
from irp_pyomo.io.inspection.sheet import Sheet
from irp_pyomo.tables.vocabulary import FIELDS_OF_TABLE, names_field

_POSITION = ("lat", "lon", "x", "y")

Named = dict[tuple[str, str], tuple[int, str]]


def guess_named_columns(chosen: Chosen, draft: Draft) -> None:
    """A column without which there is no plan is filled in; any other is offered."""
    joining = _joining_columns(chosen)
    for role in filter(chosen.__contains__, FIELDS_OF_TABLE):
        sheet = chosen[role]
        found = sheet.columns_for(*FIELDS_OF_TABLE[role])
        if role == "sites":
            found.pop("day", None)  # "Weekly demand" resembles a column of steps.
        for (table, field), (column, reason) in joining.items():
            if table == role and column != found.get(field, 0 if field == "id" else None):
                draft.add(f"{COLUMN}{role}.{field}", sheet.titles[column], Standing.GUESSED, reason)
                found[field] = column
        if role == "sites" and "distances" in chosen:
            _name_positions(sheet, found, draft)
        needed = _needed_fields(role, found, chosen)
        for field, columns in hinted_columns(sheet, role, found).items():
            if field in (*_POSITION, "demand") and field not in needed:
                continue
            for place, title in enumerate(sheet.titles[column] for column in columns):
                standing, reason = Standing.OFFERED, f"{title!r} could be {field}"
                if field in needed and len(columns) == 1:
                    standing, reason = Standing.GUESSED, f"{title!r} looks like {field}"
                elif field in needed and place == 0:
                    titles = listing(sheet.titles[column] for column in columns)
                    standing, reason = Standing.MISSING, f"Which of {titles} is the {field}"
                draft.add(f"{COLUMN}{role}.{field}", title, standing, reason)
    for role, measure in (("distances", "length"), ("durations", "duration")):
        if role in chosen:
            _name_leg_columns(chosen[role], ("from", "to", measure), Standing.GUESSED, draft)
    legs = chosen.get("distances")
    if legs and "durations" not in chosen and "duration" in leg_columns(legs):
        draft.add("durations", legs.source, Standing.OFFERED, "It has travel times too")
        _name_leg_columns(legs, ("duration",), Standing.OFFERED, draft)


def _name_positions(sites: Sheet, found: dict[str, int], draft: Draft) -> None:
    """Beside a table of distances, the reader needs no positions and so guesses none."""
    for axis in ("lat", "lon") if found.keys() >= {"lat", "lon"} else ():
        if not names_field(title := sites.titles[found[axis]], axis):
            draft.add(f"{COLUMN}sites.{axis}", title, Standing.GUESSED, "for the map")


def _name_leg_columns(
    sheet: Sheet, fields: tuple[str, ...], standing: Standing, draft: Draft
) -> None:
    found, known = leg_columns(sheet), sheet.columns_for(*fields)
    for field in fields:
        if field in found and field not in known and COLUMN + field not in draft:
            title = sheet.titles[found[field]]
            draft.add(COLUMN + field, title, standing, f"{title!r} looks like {field}")


def _needed_fields(role: str, found: dict[str, int], chosen: Chosen) -> set[str]:
    needed = {"capacity", "count"}
    is_placed = found.keys() >= {"lat", "lon"} or found.keys() >= {"x", "y"}
    if not is_placed and "distances" not in chosen:
        needed.update(_POSITION)
    holds_demand = role in ("demand", "history") or (
        role == "sites" and not chosen.keys() & {"demand", "history"}
    )
    if holds_demand and not chosen[role].day_columns and not _heads_clients(role, chosen):
        needed.add("demand")
    return needed


def _heads_clients(role: str, chosen: Chosen) -> bool:
    return role != "sites" and column_naming(chosen["sites"], chosen[role].titles[1:]) is not None


def _joining_columns(chosen: Chosen) -> Named:
    named: Named = {}
    sites, demand, legs = chosen["sites"], chosen.get("demand"), chosen.get("distances")
    if legs and (column := column_naming(sites, set(places_in(legs) or ()))) is not None:
        named["sites", "id"] = column, "the distances use these names"
    if demand and (ends := link(demand, sites, "sites")):
        named["demand", "id"] = ends[0], "these are the names of sites"
        named["sites", "id"] = ends[1], "the demand uses these names"
    elif demand and (column := column_naming(sites, demand.titles[1:])) is not None:
        named["sites", "id"] = column, "the demand uses these names"
    if demand and not demand.day_columns and not demand.columns_for("day"):
        named |= _day_column("demand", demand)
    if (past := chosen.get("history")) and not past.day_columns and not past.columns_for("day"):
        named |= _day_column("history", past)
    fleet, depots = chosen.get("fleet"), chosen.get("depots")
    if legs and depots and (column := column_among(depots, places_in(legs) or ())) is not None:
        named["depots", "id"] = column, "the distances use these names"
    if fleet and depots and (ends := link(fleet, depots, "depots")):
        named["fleet", "depot"] = ends[0], "these are the names of depots"
        if legs is None:
            named["depots", "id"] = ends[1], "the fleet uses these names"
    return named


def _day_column(role: str, demand: Sheet) -> Named:
    dated = [column for column in range(len(demand.titles)) if demand.holds_dates(column)]
    return {(role, "day"): (dated[0], "it holds days")} if len(dated) == 1 else {}
