"""An instance from files."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from irp_pyomo.errors import InputError, located
from irp_pyomo.io.cordeau import cordeau_document, is_cordeau
from irp_pyomo.io.dimacs import dimacs_document
from irp_pyomo.io.json_files import read_json
from irp_pyomo.io.tsplib import tsplib_document
from irp_pyomo.io.zero_demand import with_every_customer_visited
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.overrides import Overrides, has_site_records, overridden, requested_days
from irp_pyomo.problem.values import require_format
from irp_pyomo.tables.decoding import decoding_as
from irp_pyomo.tables.delimited import read_delimited
from irp_pyomo.tables.document import completed_by_tables, document_from_tables
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.sheets import read_sheets
from irp_pyomo.tables.table import Table
from irp_pyomo.tables.workbook import document_from_workbook, sheets_by_role

FilePath = str | PathLike[str]

_WORKBOOKS = (".xlsx", ".xlsm")
_TSPLIB = (".tsp", ".atsp", ".vrp")
_DOCUMENT_READERS = {
    ".json": read_json,
    ".dat": dimacs_document,
    **dict.fromkeys(_TSPLIB, tsplib_document),
}


def read(
    path: FilePath,
    *,
    demand: FilePath | None = None,
    distances: FilePath | None = None,
    missing_demand: str = "error",
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    **overrides: Unpack[Overrides],
) -> Instance:
    """Read instance JSON, a workbook, a CSV of sites, or a DIMACS, Cordeau or VRPLIB file.

    Args:
        demand, distances: tables that supply or replace those parts.
        missing_demand: `"zero"` reads a blank demand as none; by default it is an error.
        columns: which header holds a field, as in `{"max_stock": "Tank"}`; `""` for none.
        encoding: for text files that are not UTF-8 or UTF-16, such as `"cp1250"`.
        overrides: `depot`, `days`, `holding_cost`, `routing`, `frequencies`, `cost_per_distance`,
            `capacity`, `vehicles`, `split_deliveries`, `order_up_to` and `zero_distance`, as on
            the command line.

    Whatever is left out, or read under another name, is reported as an `InputWarning`.
    """
    file = as_path(path)
    depot, days = overrides.pop("depot", None), requested_days(overrides)
    zeros = overrides.get("zero_distance")
    options = TableOptions(depot, days, missing_demand, columns=columns or {}, zero_distance=zeros)
    with decoding_as(encoding):
        demand_table = None if demand is None else read_table(as_path(demand), "demand")
        distance_table = None if distances is None else read_table(as_path(distances), "distances")
        document = _document(file, demand_table, distance_table, options)
    with located(file):
        instance = Instance.from_dict(document, **overrides)
    if _document_reader(file) in (tsplib_document, cordeau_document) and demand is None:
        return with_every_customer_visited(instance)
    return instance


def read_table(file: Path, role: str) -> Table:
    suffix, holds_sites = file.suffix.lower(), role == "sites"
    if suffix in _WORKBOOKS:
        return sheets_by_role(read_sheets(file, holds_sites), role, file)[role]
    if suffix in (".xls", ".ods", ".numbers"):
        raise InputError(f"{file}: this kind of workbook is not read; save it as .xlsx or CSV")
    if suffix == ".json":
        raise InputError(f"{file}: a table is needed here; save it as CSV")
    return read_delimited(file, holds_sites)


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | PathLike):
        hint = "; for DataFrames use Instance.from_frames" if hasattr(path, "columns") else ""
        raise InputError(f"a file's path is needed, not {type(path).__name__}{hint}")
    return Path(path)


def _document_reader(file: Path) -> Callable[[Path], Any] | None:
    return cordeau_document if is_cordeau(file) else _DOCUMENT_READERS.get(file.suffix.lower())


def _document(
    file: Path, demand: Table | None, distances: Table | None, options: TableOptions
) -> dict[str, Any]:
    suffix = file.suffix.lower()
    if suffix in _WORKBOOKS:
        sheets = sheets_by_role(read_sheets(file, holds_sites=True), "sites", file)
        return document_from_workbook(sheets, demand, distances, options)
    if (reader := _document_reader(file)) is None:
        return document_from_tables(read_table(file, "sites"), demand, distances, options)
    document = reader(file)
    with located(file):
        require_format(document, "irp-instance")
        moved = overridden(document, {"depot": options.depot})
    return (
        completed_by_tables(moved, demand, distances, options) if has_site_records(moved) else moved
    )
