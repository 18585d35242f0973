"""The sheets of an `.xlsx` workbook as tables."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from irp_pyomo.errors import InputError
from irp_pyomo.limits import MOST_BYTES
from irp_pyomo.tables.decoding import require_readable
from irp_pyomo.tables.table import Table, make_table


def read_sheets(path: Path) -> dict[str, Table]:
    """By title, without the empty ones. A formula counts by the value that was saved with it."""
    require_readable(path)
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > MOST_BYTES:
            raise InputError(f"{path}: unpacked, the workbook is larger than the limit of 1 GB")
        # openpyxl warns of styles and extensions, which we do not read.
        with warnings.catch_warnings(action="ignore"):
            sheets = _cells_by_sheet(path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip, XML or openpyxl.
        raise InputError(
            f"{path}: this is not a workbook that can be read ({type(error).__name__}); "
            "open it, and save it again as .xlsx without a password"
        ) from error
    return {
        title: make_table(f"{path}, sheet {title!r}", rows)
        for title, rows in sheets.items()
        if rows
    }


def _cells_by_sheet(path: Path) -> dict[str, list[tuple[str, list[object]]]]:
    import openpyxl

    with (
        closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as saved,
        closing(openpyxl.load_workbook(path, read_only=True)) as typed,
    ):
        pairs = zip(saved.worksheets, typed.worksheets, strict=True)
        return {sheet.title: list(_rows(path, sheet, formulas)) for sheet, formulas in pairs}


def _rows(path: Path, sheet: Any, formulas: Any) -> Iterator[tuple[str, list[object]]]:
    # The size that a sheet states of itself is often wrong.
    sheet.reset_dimensions()
    formulas.reset_dimensions()
    for number, (cells, typed) in enumerate(zip(sheet.rows, formulas.rows, strict=True), start=1):
        for cell, source in zip(cells, typed, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{path}, sheet {sheet.title!r}, cell {source.coordinate}: the formula has no "
                    "saved value; open the workbook in a spreadsheet program and save it"
                )
        if any(cell.value is not None and str(cell.value).strip() for cell in cells):
            yield f"row {number}", [cell.value for cell in cells]
