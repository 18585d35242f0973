"""The fields of sites and vehicle types as cells, which `tables` reads back unchanged."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from irp_pyomo.problem.fleet import VehicleType
from irp_pyomo.problem.sites import Depot, Site
from irp_pyomo.report.sheets import Rows
from irp_pyomo.tables.cells import is_blank
from irp_pyomo.tables.details import quoted
from irp_pyomo.tables.vocabulary import DETAIL_MARK

_BLANK_AT_ZERO = ("initial_stock", "min_stock", "visit_cost", "service_time")


def site_cell(site: Site, field: str) -> object:
    """Blank at a default, and for what varies by day, since that has a sheet of its own."""
    if field in ("opens", "closes"):
        opens, closes = getattr(site, "window", None) or (None, None)
        return opens if field == "opens" else closes
    value = getattr(site, field, None)
    if isinstance(value, tuple):
        return _list_cell(field, value) if value else None
    has_default = field in _BLANK_AT_ZERO or (field == "holding_cost" and isinstance(site, Depot))
    return None if value == 0 and has_default else value


def type_cell(kind: VehicleType, field: str) -> object:
    value = getattr(kind, field)
    if isinstance(value, tuple):
        return _joined(value) if len(value) > 1 else json.dumps(value)
    return value


def with_details(rows: Rows, parts: Sequence[Site | VehicleType]) -> Rows:
    """The header and each part's row, with a further column for each title in their details."""
    fullest_first = sorted((part.details for part in parts), key=len, reverse=True)
    titles = dict.fromkeys(title for details in fullest_first for title in details)
    header, *body = rows
    return [
        [*header, *(DETAIL_MARK + quoted(title) for title in titles)],
        *(
            [*row, *(quoted(part.details[t]) if t in part.details else None for t in titles)]
            for row, part in zip(body, parts, strict=True)
        ),
    ]


def _list_cell(field: str, entries: tuple[Any, ...]) -> str | None:
    if field == "closed":
        return _joined(entries) if len(entries) > 1 else f"day {entries[0]}"
    if field == "patterns":
        return " | ".join(map(_joined, entries))
    if field == "interval":
        return " to ".join(map(str, entries))
    if field == "vehicle_types":
        are_plain = not any(re.search(r"[,;|\r\n\[]", name) or is_blank(name) for name in entries)
        return _joined(entries) if are_plain else _as_json(entries)
    return None


def _as_json(names: tuple[str, ...]) -> str:
    """A bare no-break space would be read back as a plain one."""
    return json.dumps(names, ensure_ascii=False).replace("\u00a0", "\\u00a0")


def _joined(entries: Iterable[object]) -> str:
    return ", ".join(map(str, entries))
