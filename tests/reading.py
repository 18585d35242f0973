"""Tables given as text, read from CSV files, from a workbook or from DataFrames."""

import csv
import io
import re
import warnings
from pathlib import Path

import openpyxl
import pandas as pd

import irp_pyomo as irp

FORMS = ("csv", "workbook", "frames")


def cells_of(text):
    def typed(cell):
        if re.fullmatch(r"-?\d+(\.\d+)?", cell):
            return float(cell) if "." in cell else int(cell)
        return cell or None

    return [[typed(cell) for cell in row] for row in csv.reader(io.StringIO(text))]


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in cells_of(text):
            sheet.append(row)
    book.save(path)


def read_as(form, folder, sites, demand=None, distances=None, **options):
    tables = {"sites": sites, "demand": demand, "distances": distances}
    others = [role for role in ("fleet", "depots", "durations") if type(options.get(role)) is str]
    tables |= {role: options.pop(role) for role in others}
    tables = {role: text for role, text in tables.items() if text is not None}
    if form == "frames":
        rows = {role: cells_of(text) for role, text in tables.items()}
        frames = {role: pd.DataFrame(rows[role][1:], columns=rows[role][0]) for role in rows}
        return irp.Instance.from_frames(**frames, **options)
    if form == "workbook":
        save_workbook(folder / "book.xlsx", **tables)
        return irp.read(folder / "book.xlsx", **options)
    paths = {role: Path(folder, f"{role}.csv") for role in tables}
    for role, text in tables.items():
        paths[role].write_text(text, encoding="utf-8")
    return irp.read(paths.pop("sites"), **paths, **options)


def with_notes(function, *arguments, **keywords):
    """What the function returns, and its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", irp.InputWarning)
        answer = function(*arguments, **keywords)
    return answer, "\n".join(str(entry.message) for entry in caught)
