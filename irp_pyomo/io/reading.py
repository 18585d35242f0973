"""An instance from files."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from irp_pyomo.errors import InputError, located
from irp_pyomo.io.cordeau import cordeau_document, is_cordeau
from irp_pyomo.io.dimacs import dimacs_document
from irp_pyomo.io.json_files import read_json
from irp_pyomo.io.tsplib import tsplib_document
from irp_pyomo.io.zero_demand import with_every_customer_visited
from irp_pyomo.problem.from_tables import instance_from_tables, table_options
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.overrides import Overrides, has_site_records, overridden, start_date_of
from irp_pyomo.problem.unasked_rules import Purpose
from irp_pyomo.problem.values import require_format, whole
from irp_pyomo.sizes import MOST_DAYS, MOST_VEHICLE_TYPES
from irp_pyomo.tables.decoding import decoding_as
from irp_pyomo.tables.delimited import read_delimited
from irp_pyomo.tables.document import completed_by_tables
from irp_pyomo.tables.options import OtherTables, TableOptions
from irp_pyomo.tables.sheets import read_sheets
from irp_pyomo.tables.table import Table, TooManyRowsError
from irp_pyomo.tables.workbook import sheets_by_role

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
    fleet: FilePath | None = None,
    depots: FilePath | None = None,
    durations: FilePath | None = None,
    **overrides: Unpack[Overrides],
) -> Instance:
    """Read instance JSON, a workbook, a CSV of sites, or a DIMACS, Cordeau or VRPLIB file.

    Args:
        demand, distances, fleet, depots, durations: tables that supply or replace those parts.
        missing_demand: `"zero"` reads a blank demand as none; by default it is an error.
        columns: which header holds a field, as in `{"max_stock": "Tank"}`; `""` for none.
        encoding: for text files that are not UTF-8 or UTF-16, such as `"cp1250"`.
        overrides: `depot`, `days`, `holding_cost`, `routing`, `frequencies`, `cost_per_distance`,
            `capacity`, `vehicles`, `split_deliveries`, `order_up_to`, `zero_distance`,
            `shortage_cost`, `closed`, `speed`, `max_duration`, `service_time` and `fixed_cost`,
            as on the command line; and `policy`, which is solved when none is asked for.

    Whatever is left out, or read under another name, is reported as an `InputWarning`.
    """
    files = dict(
        zip(OtherTables._fields, (demand, distances, fleet, depots, durations), strict=True)
    )
    return read_for(Purpose(), path, files, missing_demand, columns, encoding, overrides)


def read_for(
    purpose: Purpose,
    path: FilePath,
    files: Mapping[str, FilePath | None],
    missing_demand: str,
    columns: Mapping[str, str] | None,
    encoding: str | None,
    overrides: Overrides,
) -> Instance:
    """Like `read`, for a caller who knows what will be solved. `files` has the other tables."""

    def build(document: dict[str, Any]) -> Instance:
        with located(file):
            return Instance.from_dict(document, **overrides)

    file = as_path(path)
    with decoding_as(encoding):
        given = {role: as_path(name) for role, name in files.items() if name is not None}
        others = OtherTables(**{role: read_table(name, role) for role, name in given.items()})
        options = table_options(overrides, others, missing_demand, columns)
        if (reader := _document_reader(file)) is None:
            return instance_from_tables(build, _sheets(file), others, options, overrides, purpose)
        instance = build(_completed(reader(file), file, others, options))
    if reader in (tsplib_document, cordeau_document) and others.demand is None:
        return with_every_customer_visited(instance)
    return instance


def read_table(file: Path, role: str) -> Table:
    try:
        return _table(file, role)
    except TooManyRowsError:
        if role != "fleet":
            raise
        raise InputError(
            f"{file}: the table is far over the limit of {MOST_VEHICLE_TYPES} vehicle types; "
            "give vehicles that are alike one row with a count"
        ) from None


def _table(file: Path, role: str) -> Table:
    suffix, holds_sites = file.suffix.lower(), role in ("sites", "depots", "fleet")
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


def _sheets(file: Path) -> dict[str, Table]:
    if file.suffix.lower() in _WORKBOOKS:
        return sheets_by_role(read_sheets(file, holds_sites=True), "sites", file)
    return {"sites": read_table(file, "sites")}


def _completed(
    document: dict[str, Any], file: Path, others: OtherTables, options: TableOptions
) -> dict[str, Any]:
    with located(file):
        require_format(document, "irp-instance")
        moved = overridden(document, {"depot": options.depot})
        if not has_site_records(moved):
            return moved  # Building the instance will name the fault.
        if others.depots is not None:  # Its closed days may be dates or weekdays.
            options = replace(options, start_date=start_date_of(moved))
            if moved.get("days") is not None:
                moved["days"] = whole(moved["days"], "days", most=MOST_DAYS)
    return completed_by_tables(moved, others, options)
