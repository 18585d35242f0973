"""Which column holds what."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from irp_pyomo.errors import InputError, listing, note, suggestion
from irp_pyomo.tables.resemblance import resembles
from irp_pyomo.tables.table import Row, Table, as_id
from irp_pyomo.tables.units import StatedUnit, stated_units, unit_fault
from irp_pyomo.tables.vocabulary import DETAIL_MARK, FIELDS, RANKS, folded


class IdError(InputError):
    """A fault that ids from the wrong column would explain."""


def id_fault(table: Table, row: Row, message: str) -> IdError:
    return IdError(str(table.fault(row, message)))


def named_headers(columns: object) -> dict[str, str]:
    if not isinstance(columns, Mapping):
        raise InputError('columns must map fields to headers, as in {"max_stock": "Tank"}')
    return {field: as_id(title) for field, title in columns.items()}


@contextmanager
def with_named_columns(
    columns: Mapping[str, str], *tables: Table | None
) -> Iterator[list[Table | None]]:
    """The tables, told which header the user has named for which field.

    Each of those must have been read by the end. An `IdError` gets to say where the ids came from.
    """
    named = named_headers(columns)
    told = [table and replace(table, named_columns=named, read_as={}) for table in tables]
    present = [table for table in told if table]
    _require_known(named, present)
    try:
        yield told
    except IdError as error:
        raise InputError(f"{error}{_origin_of_ids(present)}") from None
    for field, title in named.items():
        read = {table.read_as.get(field, "").casefold() for table in present}
        if title and title.casefold() not in read:
            holder = next(table for table in present if _position_of(table, title) is not None)
            raise InputError(
                f"{holder.source}: {field} is not read from this table, so naming {title!r} has "
                "no effect; move the column, or leave out that --column"
            )


def _require_known(named: Mapping[str, str], tables: list[Table]) -> None:
    for field, title in named.items():
        if field not in FIELDS:
            hint = suggestion(field, FIELDS) or f"; the fields are {listing(FIELDS, 50)}"
            raise InputError(f"a column cannot be read as {field!r}{hint}")
        if title and all(_position_of(table, title) is None for table in tables):
            titles = [as_id(cell) for table in tables for cell in table.header.cells]
            raise InputError(f"no table has a column {title!r}{suggestion(title, titles)}")


def _origin_of_ids(tables: list[Table]) -> str:
    origins = []
    for table in tables:
        title = table.read_as.get("id", "id")
        if folded(title) != "id":
            column = f"the column {title!r}" if title else "the index or untitled first column"
            origins.append(f"{column} of {table.source}")
    if not origins:
        return ""
    return f". Ids were read from {' and '.join(origins)}; for another, pass --column id=HEADER"


def _position_of(table: Table, title: str) -> int | None:
    titles = [as_id(cell).casefold() for cell in table.header.cells]
    if titles.count(title.casefold()) > 1:
        raise table.fault(table.header, f"two columns are named {title!r}; keep one")
    return titles.index(title.casefold()) if title.casefold() in titles else None


def named_by_user(table: Table, field: str) -> int | None:
    """The position of the column that the user has named for this field, if it is in this table."""
    title = table.named_columns.get(field)
    return _position_of(table, title) if title else None


def _free_titles(table: Table, field: str) -> dict[int, str]:
    """By position, the headers that the user has left open to be read as this field."""
    if table.named_columns.get(field) == "":
        return {}
    taken = {title.casefold() for title in table.named_columns.values()}
    titles = enumerate(map(as_id, table.header.cells))
    return {
        column: title
        for column, title in titles
        if title and title.casefold() not in taken and not title.startswith(DETAIL_MARK)
    }


def likely_titles(table: Table, field: str) -> list[str]:
    """The headers that could be read as this field."""
    titles = _free_titles(table, field).values()
    return [title for title in titles if folded(title) in RANKS[field] or resembles(title, field)]


def find_columns(table: Table, fields: Iterable[str]) -> dict[str, int]:
    """The position of each of these fields that the header names."""
    found: dict[str, int] = {}
    for field in fields:
        column = named_by_user(table, field)
        if column is None:
            column = _best_named(table, field)
        if column is None:
            continue
        if fault := unit_fault(field, table.title_with_unit(column)):
            raise table.fault(table.header, fault)
        found[field] = column
    return found


def _best_named(table: Table, field: str) -> int | None:
    ranks, titles = RANKS[field], _free_titles(table, field)
    names = {column: folded(title) for column, title in titles.items()}
    matches = sorted((ranks[name], column) for column, name in names.items() if name in ranks)
    if len(matches) > 1 and matches[0][0] == matches[1][0]:
        title = titles[matches[0][1]]
        raise table.fault(table.header, f"two columns are named {title!r}; keep one")
    return matches[0][1] if matches else None


def guess_columns(table: Table, found: Mapping[str, int], fields: Iterable[str]) -> dict[str, int]:
    """For each of these fields that is not yet found, the one other column that resembles it."""
    guessed: dict[str, int] = {}
    for field in fields:
        if field in found:
            continue
        taken = {*found.values(), *guessed.values()}
        usable = {}
        for column, title in _free_titles(table, field).items():
            if column in taken or not resembles(title, field):
                continue
            if fault := unit_fault(field, table.title_with_unit(column)):
                note(f"{table.source}: a column is not read as {field}, since {fault}")
            else:
                usable[column] = title
        if len(usable) == 1:
            (guessed[field],) = usable
        elif usable:
            note(
                f"{table.source}: {listing(usable.values())} could each be {field}, so none is "
                f"read; pass --column {field}=HEADER"
            )
    return guessed


def units_of(table: Table, found: Mapping[str, int], fields: Iterable[str]) -> list[StatedUnit]:
    titles = ((field, table.title_with_unit(found[field])) for field in fields if field in found)
    return stated_units(table.source, titles)


def record_columns(table: Table, found: Mapping[str, int]) -> None:
    table.read_as.update({field: as_id(table.header.cells[found[field]]) for field in found})


def _own_names(field: str) -> tuple[str, ...]:
    return folded(field), *{"vehicle": ["id"], "vehicle_type": ["type"]}.get(field, ())


def report_columns(
    table: Table,
    found: Mapping[str, int],
    also_read: Collection[int] = (),
    keeps_details: bool = False,
) -> None:
    """Say which columns were read under another name, and which were not read."""
    record_columns(table, found)
    cells, read = table.header.cells, {*found.values(), *also_read}
    remarks = [
        f"read {cells[column]!r} as {field}"
        for field, column in found.items()
        if cells[column] is not None and folded(cells[column]) not in _own_names(field)
    ]
    unread = [cell for i, cell in enumerate(cells) if i not in read and cell is not None]
    if unread := [cell for cell in unread if not str(cell).startswith(DETAIL_MARK)]:
        kept = ", except as text for the driver" if keeps_details else ""
        remarks.append(f"ignored {listing(unread, most=10)}{kept}")
    if remarks:
        note(f"{table.source}: {', '.join(remarks)}")
