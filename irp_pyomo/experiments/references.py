"""Known values to measure a batch against."""

import re
from pathlib import Path
from typing import NamedTuple

from irp_pyomo.errors import InputError, listing
from irp_pyomo.io.table_files import read_table
from irp_pyomo.problem.instance import POLICIES, ROUTINGS
from irp_pyomo.tables.cells import as_id
from irp_pyomo.tables.vocabulary import folded

_NAMES = ("instance", "file", "name")
_VALUES = ("reference", "optimum", "bestknown", "value", "cost")


class _Entry(NamedTuple):
    folders: tuple[str, ...]
    policy: str
    routing: str
    value: float


class References:
    """A table with a name and a value on each row; a `policy` or `routing` narrows the row."""

    def __init__(self, path: Path) -> None:
        table = read_table(path, "references")
        header, body = table.split_header()
        columns = {folded(title): column for column, title in enumerate(header.cells)}
        name, value = (
            next((columns[title] for title in titles if title in columns), None)
            for titles in (_NAMES, _VALUES)
        )
        if name is None or value is None:
            raise table.fault(header, "a column named instance, and one named optimum, are needed")
        self._path = path
        self._entries: dict[str, list[_Entry]] = {}
        for row in body:
            if (known := table.number(row, value, "the reference value")) is not None:
                *folders, stem = _parts(as_id(row.cells[name]))
                policy, routing = (
                    folded(as_id(row.cells[columns[title]])) if title in columns else ""
                    for title in ("policy", "routing")
                )
                if policy not in ("", *POLICIES) or routing not in ("", *ROUTINGS):
                    raise table.fault(
                        row,
                        f"the policy is one of {listing(POLICIES)}, and the routing tree or tour",
                    )
                entry = _Entry(tuple(folders), policy, routing, known)
                self._entries.setdefault(stem, []).append(entry)

    def value_for(self, name: str, policy: str, routing: str) -> float | None:
        """Names match without their extension. Folders count as far as both names have them."""
        *folders, stem = _parts(name)
        values = {
            entry.value
            for entry in self._entries.get(stem, ())
            if entry.policy in ("", policy)
            and entry.routing in ("", routing)
            and all(a == b for a, b in zip(entry.folders[::-1], folders[::-1], strict=False))
        }
        if len(values) > 1:
            raise InputError(
                f"{self._path}: {name!r} could have the value {listing(sorted(values))}; keep one"
            )
        return values.pop() if values else None


def _parts(name: str) -> list[str]:
    *folders, file = re.split(r"[/\\]", re.sub(r"\.[A-Za-z]{3,4}$", "", name))
    return [*(folder for folder in folders if folder not in ("", ".", "..")), file]
