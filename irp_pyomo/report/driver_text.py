"""The drivers' sheets as plain text, for the terminal."""

import textwrap

from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.report.driver_sheets import DriverSheet, cell_text, driver_sheets
from irp_pyomo.report.plan_view import view_of
from irp_pyomo.report.text_tables import table_lines

_WIDTH = 100


def driver_text(instance: Instance, result: Result, day: int | None = None) -> str:
    """The routes of one `day`, or of all. The result must have a schedule that passes the check."""
    days = driver_sheets(view_of(instance, result))
    sheets = [sheet for sheets in days for sheet in sheets] if day is None else days[day]
    return "\n\n".join(map(_sheet_text, sheets)) or "No deliveries."


def _sheet_text(sheet: DriverSheet) -> str:
    facts = [f"{title}: {fact}" for title, fact in sheet.facts.items()]
    header = ["Stop", "Site", *sheet.columns]
    rows = [
        [line.stop, line.site, *(cell_text(line.cells.get(title, "")) for title in sheet.columns)]
        for line in sheet.lines
    ]
    alignments = "".join("<" if title in ("Site", "Reached from") else ">" for title in header)
    _, first, *table = table_lines(header, rows, alignments)
    text = [sheet.title, *_wrapped(facts, 0), *_wrapped(sheet.vehicle_details, 0), first]
    for row, line in zip(table, sheet.lines, strict=True):
        text += [row, *_wrapped(line.details, first.index("Site") + 2)]
    return "\n".join(text)


def _wrapped(parts: list[str], indent: int) -> list[str]:
    margin = " " * indent
    return textwrap.wrap("; ".join(parts), _WIDTH, initial_indent=margin, subsequent_indent=margin)
