"""Distances as a matrix, labelled or not, or as a list of from, to and length."""

from typing import Any

import numpy as np

from irp_pyomo.errors import InputError, listing, note
from irp_pyomo.tables.columns import find_columns, is_total, names_field, report_columns
from irp_pyomo.tables.table import Row, Table, as_id, matching


def read_distances(table: Table, order: list[str], roads: bool = False) -> dict[str, Any]:
    """The `distances` of an instance document. `order` labels a matrix that has no labels."""
    width = len(table.rows[0].cells)
    if roads or "from" in table.named_columns or any(map(_is_list_header, table.rows[:20])):
        return _from_list(table, order, roads)
    if len(table.rows) == width == len(order) and not _has_labels(table, order):
        note(f"{table.source} has no labels, so its rows follow the order of the sites")
        return _matrix(table, order, dict(zip(order, table.rows, strict=True)), list(range(width)))
    header, body = table.split_header()
    known = set(order)

    def is_sum(cell: object) -> bool:
        return is_total(as_id(cell)) and as_id(cell) not in known

    if any(map(is_sum, (header.cells[-1], *(row.cells[0] for row in body)))):
        note(f"{table.source}: the totals are left out")
    width -= is_sum(header.cells[-1])
    body = [row for row in body if not is_sum(row.cells[0])]
    columns = list(range(width - len(body), width)) if width - len(body) in (0, 1) else []
    ids = [matching(as_id(header.cells[column]), known) for column in columns]
    names = [matching(as_id(row.cells[0]), known) for row in body] if len(columns) < width else ids
    if not columns:
        raise InputError(
            f"{table.source}: {len(table.rows)} rows of {width} cells are not distances for "
            f"{len(order)} sites; give a square matrix, or the columns from, to and length"
        )
    if differing := sorted(set(ids) ^ set(names)):
        raise table.fault(header, f"{listing(differing)} must label both a row and a column")
    if len(set(ids)) < len(ids):
        twice = sorted({name for name in ids if ids.count(name) > 1})
        raise table.fault(header, f"{listing(twice)} labels two columns; keep one")
    if lacking := sorted(set(order) - set(ids)):
        if not ids == names == [str(position) for position in range(len(order))]:
            raise table.fault(header, f"there is no column for {listing(lacking)}; add one")
        note(f"{table.source} only numbers its rows, so they follow the order of the sites")
        ids = names = order
    return _matrix(table, ids, dict(zip(names, body, strict=True)), columns)


def _is_list_header(row: Row) -> bool:
    return all(any(names_field(cell, end) for cell in row.cells) for end in ("from", "to"))


def _has_labels(table: Table, order: list[str]) -> bool:
    """A labelled matrix that lacks one site has the size of a whole one without labels."""
    corner, *top = table.rows[0].cells
    if corner is not None:
        return any(letter.isalpha() for letter in as_id(corner))
    names = {as_id(cell) for cell in top}
    side = {as_id(row.cells[0]) for row in table.rows[1:]}
    return len(names) == len(top) > 1 and names == side and names <= set(order)


def _matrix(
    table: Table, ids: list[str], rows: dict[str, Row], columns: list[int]
) -> dict[str, Any]:
    lengths = [
        [
            table.number(rows[start], column, f"the distance from {start!r} to {end!r}")
            for end, column in zip(ids, columns, strict=True)
        ]
        for start in ids
    ]
    blanks = [(i, j) for i, row in enumerate(lengths) for j, cell in enumerate(row) if cell is None]
    off_diagonal = [(i, j) for i, j in blanks if i != j]
    triangle = len(off_diagonal) == len(ids) * (len(ids) - 1) // 2
    for i, j in off_diagonal:
        if not triangle or lengths[j][i] is None:
            raise table.fault(
                rows[ids[i]], f"the distance from {ids[i]!r} to {ids[j]!r} is blank; fill it in"
            )
    if off_diagonal:
        note(f"{table.source} holds half a matrix, so distances are the same both ways")
    for i, j in blanks:
        lengths[i][j] = lengths[j][i] or 0
    halves = np.array(lengths, dtype=float)
    if len(ids) > 2 and np.triu(halves, 1).any() != np.tril(halves, -1).any():
        raise InputError(
            f"{table.source}: one half of the matrix is all zeros, which would make every way back "
            "free; leave that half blank, or fill it in"
        )
    return {"ids": ids, "matrix": lengths}


def _from_list(table: Table, order: list[str], roads: bool) -> dict[str, Any]:
    """A list of every ordered pair is a matrix; any other is a network of two-way roads."""
    header, body = table.split_header()
    found = find_columns(table, header, ("from", "to", "length"))
    if len(found) < 3:
        raise table.fault(header, "a list of distances needs the columns from, to and length")
    report_columns(table, header, found)
    lengths: dict[tuple[str, str], float] = {}
    rows, known, edges = {}, set(order), []
    for row in body:
        start, end = (matching(as_id(row.cells[found[key]]), known) for key in ("from", "to"))
        pair = start, end
        if is_total(start) and start not in known and not end:
            note(f"{table.source}, {row.label}: a row of totals is left out")
            continue
        length = table.number(row, found["length"], "the length")
        if length is None or not all(pair):
            raise table.fault(row, "from, to and length must all be filled in")
        edges.append([*pair, length])
        if not roads and pair in lengths and length != lengths[pair]:
            note(f"{table.source}, {row.label}: this pair is listed twice; the shorter counts")
        lengths[pair], rows[pair] = min(length, lengths.get(pair, length)), row
    if roads:
        return {"edges": edges}
    if all((a, b) in lengths for a in order for b in order if a != b):
        ids = list(dict.fromkeys([*order, *(end for pair in lengths for end in pair)]))
        if all((a, b) in lengths for a in ids for b in ids if a != b):
            return {"ids": ids, "matrix": [[lengths.get((a, b), 0) for b in ids] for a in ids]}
    for (start, end), length in lengths.items():
        if lengths.get((end, start), length) != length:
            raise table.fault(
                rows[start, end],
                f"{start!r} to {end!r} differs from the way back; roads are two-way, so make "
                "them equal, or list every pair of sites in both directions",
            )
    return {"edges": [[*pair, length] for pair, length in lengths.items()]}
