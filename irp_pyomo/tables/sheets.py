"""The sheets of an `.xlsx` workbook as tables."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from irp_pyomo.errors import InputError, note
from irp_pyomo.limits import MOST_BYTES
from irp_pyomo.tables.decoding import require_readable
from irp_pyomo.tables.table import Table, make_table

NumberedRows = Iterator[tuple[int, list[object]]]

_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")


def read_sheets(path: Path) -> dict[str, Table]:
    """By title, without the empty ones. A formula counts by the value that was saved with it."""
    require_readable(path)
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > MOST_BYTES:
            raise InputError(f"{path}: unpacked, the workbook is larger than the limit of 1 GB")
        # openpyxl warns of styles and extensions, which we do not read.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = _cells_by_sheet(path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip, XML or openpyxl.
        raise InputError(
            f"{path}: this is not a workbook that can be read ({type(error).__name__}); "
            "open it, and save it again as .xlsx without a password"
        ) from error
    return {
        title: make_table(f"{path}, sheet {title!r}", rows, point_is_usual=False)
        for title, rows in sheets.items()
        if rows
    }


def _cells_by_sheet(path: Path) -> dict[str, list[tuple[str, list[object]]]]:
    import openpyxl

    with (
        closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as saved,
        closing(openpyxl.load_workbook(path, read_only=True)) as typed,
    ):
        sheets = {}
        for sheet, as_typed in zip(saved.worksheets, typed.worksheets, strict=True):
            source, xml = f"{path}, sheet {sheet.title!r}", _xml_of(sheet)
            cell_rows = _all_rows(sheet)
            if _FORMULA.search(xml):
                cell_rows = _with_saved_values(source, cell_rows, _all_rows(as_typed))
            rows = _unmerged(source, _filled(cell_rows), _merged_ranges(xml))
            sheets[sheet.title] = [(f"row {number}", cells) for number, cells in rows]
        return sheets


def _xml_of(sheet: Any) -> bytes:
    """openpyxl lists merged cells only if it holds the whole sheet as objects, which is slow."""
    with sheet._get_source() as xml:
        return bytes(xml.read())


def _all_rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # The size that a sheet states of itself is often wrong.
    return sheet.rows


def _with_saved_values(source: str, saved: Any, as_typed: Any) -> Iterator[Any]:
    """Passes the saved rows on, unless a formula has no value among them."""
    for cells, entries in zip(saved, as_typed, strict=True):
        for cell, entry in zip(cells, entries, strict=True):
            if entry.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{source}, cell {entry.coordinate}: the formula has no saved value; "
                    "open the workbook in a spreadsheet program and save it"
                )
        yield cells


def _filled(cell_rows: Any) -> NumberedRows:
    for number, cells in enumerate(cell_rows, start=1):
        if any(cell.value is not None and str(cell.value).strip() for cell in cells):
            yield number, [_as_shown(cell) for cell in cells]


def _as_shown(cell: Any) -> object:
    """Two formats change what a number means: 007 is an id, and 50% is not half a unit."""
    if cell.value is None or cell.data_type != "n":
        return cell.value
    shape = cell.number_format or ""
    if "%" in shape:
        return f"{100 * cell.value:g}%"
    is_padded = isinstance(cell.value, int) and len(shape) > 1 and not shape.strip("0")
    return f"{cell.value:0{len(shape)}d}" if is_padded else cell.value


def _merged_ranges(xml: bytes) -> dict[int, list[Any]]:
    """By their top row."""
    from openpyxl.worksheet.cell_range import CellRange

    by_row: dict[int, list[Any]] = {}
    for area in (CellRange(reference.decode()) for reference in _MERGED.findall(xml)):
        by_row.setdefault(area.min_row, []).append(area)
    return by_row


def _unmerged(source: str, rows: NumberedRows, merged: dict[int, list[Any]]) -> NumberedRows:
    """A cell that spans rows counts in each. The upper row of a two-row header is left out."""
    carried: dict[int, tuple[int, object]] = {}
    is_past_header = False
    for number, cells in rows:
        for column, (last_row, value) in carried.items():
            if number <= last_row:
                cells += [None] * (column + 1 - len(cells))
                cells[column] = value
        areas = [area for area in merged.get(number, ()) if area.min_col <= len(cells)]
        tall = [area for area in areas if area.max_row > number]
        if tall and not carried:
            note(f"{source}: a merged cell, such as {tall[0].coord}, counts in each of its rows")
        carried |= {area.min_col - 1: (area.max_row, cells[area.min_col - 1]) for area in tall}
        is_past_header |= not all(isinstance(cell, str | None) for cell in cells)
        groups_columns = any(a.max_row == number and a.max_col > a.min_col for a in areas)
        if is_past_header or not (tall and groups_columns):
            yield number, cells
