"""An instance from files."""

from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from irp_pyomo.errors import InputError, UnsupportedError, located
from irp_pyomo.io.dimacs import dimacs_document
from irp_pyomo.io.json_files import read_json
from irp_pyomo.io.tsplib import tsplib_document
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.overrides import Overrides, has_site_records, overridden, requested_days
from irp_pyomo.problem.values import require_format
from irp_pyomo.tables.delimited import read_delimited
from irp_pyomo.tables.document import completed_by_tables, document_from_tables
from irp_pyomo.tables.table import Table

FilePath = str | PathLike[str]

_NOT_READ_YET = {
    ".xlsx": "workbooks",
    ".xls": "workbooks",
}
_DOCUMENT_READERS = {
    ".json": read_json,
    ".dat": dimacs_document,
    **dict.fromkeys((".tsp", ".atsp", ".vrp"), tsplib_document),
}


def read(
    path: FilePath,
    *,
    demand: FilePath | None = None,
    distances: FilePath | None = None,
    missing_demand: str = "error",
    **overrides: Unpack[Overrides],
) -> Instance:
    """Read instance JSON, a CSV with a row per site, or a DIMACS, TSPLIB or VRPLIB file.

    Args:
        demand, distances: tables that supply or replace those parts.
        missing_demand: `"zero"` reads a blank demand as none; by default it is an error.
        overrides: `depot`, `days`, `holding_cost`, `routing`, `frequencies`, `cost_per_distance`,
            `capacity`, `vehicles`, `split_deliveries` and `order_up_to`, as on the command line.

    Whatever is left out, or read under another name, is reported as an `InputWarning`.
    """
    file = as_path(path)
    tables = [None if given is None else _table(as_path(given)) for given in (demand, distances)]
    depot, days = overrides.pop("depot", None), requested_days(overrides)
    if file.suffix.lower() in _DOCUMENT_READERS:
        document = _document(file, depot)
        if has_site_records(document):
            document = completed_by_tables(document, tables[0], tables[1], missing_demand, days)
    else:
        sites = _table(file)
        document = document_from_tables(sites, tables[0], tables[1], missing_demand, depot, days)
    with located(file):
        return Instance.from_dict(document, **overrides)


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | PathLike):
        hint = "; for DataFrames use Instance.from_frames" if hasattr(path, "columns") else ""
        raise InputError(f"a file's path is needed, not {type(path).__name__}{hint}")
    return Path(path)


def _document(file: Path, depot: object) -> dict[str, Any]:
    document = _DOCUMENT_READERS[file.suffix.lower()](file)
    with located(file):
        require_format(document, "irp-instance")
        return overridden(document, {"depot": depot})


def _table(file: Path) -> Table:
    suffix = file.suffix.lower()
    if suffix in _NOT_READ_YET:
        raise UnsupportedError(
            f"{file}: not supported yet: {_NOT_READ_YET[suffix]}; save it as CSV"
        )
    if suffix in _DOCUMENT_READERS:
        raise InputError(f"{file}: a table is needed here; save it as CSV")
    return read_delimited(file)
