"""A result as a workbook: its tables, and then the drivers' sheets, set up for printing."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.page import PageMargins
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties

from irp_pyomo.io.worksheets import add_table, cell_of, set_widths
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.report.driver_sheets import Cell, DriverSheet, driver_sheets
from irp_pyomo.report.plan_view import view_of
from irp_pyomo.report.sheets import result_sheets

_MOST_PAGES = 1000  # Excel allows 1,026 page breaks on a worksheet.
_WIDTHS = {"Stop": 12, "Site": 42, "Reached from": 30, "Window": 15}  # In letters.
_USUAL_WIDTH = 11
_LINE_HEIGHT, _TALLEST_ROW = 15, 409  # In points.
_TO_FILL_IN = "Delivered"


class _Row(NamedTuple):
    """`across` is the column, from 1, whose cell is merged with all to its right."""

    cells: Sequence[tuple[Cell | None, str]]
    height: float = _LINE_HEIGHT
    across: int | None = None


def write_result_workbook(instance: Instance, result: Result, path: Path) -> None:
    view = None if result.schedule is None else view_of(instance, result)
    book = openpyxl.Workbook(write_only=True)
    for title, rows in result_sheets(instance, result, view).items():
        add_table(book, title, rows)
    for style in _styles():
        book.add_named_style(style)
    # A worksheet for each day, so that printing the one in view prints that day.
    for day, sheets in enumerate(driver_sheets(view) if view else ()):
        for part, first in enumerate(range(0, len(sheets), _MOST_PAGES), start=1):
            title = f"drivers day {day}" + (f" ({part})" if first else "")
            _add_pages(book.create_sheet(title), sheets[first : first + _MOST_PAGES])
    book.save(path)


def _add_pages(worksheet: Any, sheets: list[DriverSheet]) -> None:
    header = ["Stop", "Site", *sheets[0].columns, _TO_FILL_IN]
    widths = [_WIDTHS.get(title, _USUAL_WIDTH) for title in header]
    set_widths(worksheet, widths)
    _set_up_printing(worksheet)
    number = 0
    for sheet in sheets:
        if number:
            worksheet.row_breaks.append(Break(id=number))
        for row in _rows(sheet, header, sum(widths[1:])):
            number += 1
            worksheet.row_dimensions[number].height = min(row.height, _TALLEST_ROW)
            if row.across:
                merged = CellRange(None, row.across, number, len(header), number)
                worksheet.merged_cells.ranges.add(merged)
            worksheet.append([_styled(worksheet, *cell) for cell in row.cells])
    worksheet.close()  # Each holds a file open, and a plan may have thousands of days.


def _set_up_printing(worksheet: Any) -> None:
    """One page wide and any number long, which keeps the breaks. The paper is the printer's."""
    worksheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    worksheet.page_setup.orientation = "portrait"
    worksheet.page_setup.fitToWidth, worksheet.page_setup.fitToHeight = 1, 0
    worksheet.page_margins = PageMargins(left=0.5, right=0.5, top=0.6, bottom=0.8, footer=0.4)
    worksheet.oddFooter.center.text = "&A, page &P of &N"  # &A is the worksheet's title.
    worksheet.sheet_view.showGridLines = False


def _rows(sheet: DriverSheet, header: list[str], full_width: int) -> Iterator[_Row]:
    yield _Row([(sheet.title, "sheet title")], 2 * _LINE_HEIGHT, across=1)
    for title, fact in sheet.facts.items():
        yield _Row([(title, "sheet note"), (fact, "sheet fact")], _height(fact, full_width), 2)
    if sheet.vehicle_details:
        yield _note(sheet.vehicle_details, full_width)
    yield _Row([])
    styles = ["sheet text" if title in _WIDTHS else "sheet number" for title in header]
    yield _Row([(title, f"{style} header") for title, style in zip(header, styles, strict=True)])
    for line in sheet.lines:
        cells = {"Stop": line.stop, "Site": line.site} | line.cells
        height = max(_height(str(cells.get(title, "")), _WIDTHS[title]) for title in _WIDTHS)
        yield _Row(list(zip(map(cells.get, header), styles, strict=True)), height + 4)
        if line.details:
            yield _note(line.details, full_width)
    yield _Row([])


def _note(details: list[str], width: int) -> _Row:
    text = "; ".join(details)
    return _Row([(None, "sheet note"), (text, "sheet note")], _height(text, width), across=2)


def _height(text: str, width: int) -> float:
    """Spreadsheets do not fit a row to a merged cell. Wrapping at words wastes about a tenth."""
    return _LINE_HEIGHT * max(1, math.ceil(1.1 * len(text) / width))


def _styled(worksheet: Any, value: Cell | None, style: str) -> Any:
    cell = cell_of(worksheet, value)
    cell.style = style
    return cell


def _styles() -> Iterator[NamedStyle]:
    def font(size: int = 11, bold: bool = False) -> Font:
        return Font("Calibri", size, bold=bold)

    left = Alignment("left", "center", wrap_text=True)
    right = Alignment("right", "center")
    rule, shade = Border(top=Side("thin", "999999")), PatternFill("solid", "E8E8E8")
    yield NamedStyle("sheet title", font(16, bold=True), alignment=left)
    yield NamedStyle("sheet fact", font(bold=True), alignment=left)
    yield NamedStyle("sheet note", font(10), alignment=left)
    for name, alignment in (("sheet text", left), ("sheet number", right)):
        yield NamedStyle(name, font(), border=rule, alignment=alignment)
        yield NamedStyle(f"{name} header", font(bold=True), shade, alignment=alignment)
