"""The instance files of Archetti et al. and the DIMACS challenge."""

from pathlib import Path
from typing import Any

from irp_pyomo.errors import InputError, located
from irp_pyomo.io.text_lines import number_in, numbered_lines
from irp_pyomo.sizes import MOST_SITES

_DEPOT = ("x", "y", "initial_stock", "supply", "holding_cost")
_CLIENT = ("x", "y", "initial_stock", "max_stock", "min_stock", "demand", "holding_cost")


def dimacs_document(path: Path) -> dict[str, Any]:
    (number, first_line), *rows = numbered_lines(path)
    header = first_line.split()
    with located(f"{path}, line {number}"):
        if len(header) not in (3, 4):
            raise InputError(
                "the header must be: sites, days, vehicle capacity and, if several, vehicles"
            )
        count, days, capacity, vehicles = (*map(number_in, header), 1)[:4]
        if count > MOST_SITES:
            raise InputError(f"it announces {count:,.0f} sites, and the limit is {MOST_SITES:,}")
        if count != len(rows) or not rows:
            raise InputError(
                f"it announces {count:g} sites, depot included, but {len(rows)} follow"
            )
    sites: list[dict[str, Any]] = []
    for number, line in rows:
        name, *fields = line.split()
        keys = _CLIENT if sites else _DEPOT
        with located(f"{path}, line {number}"):
            if len(fields) != len(keys):
                raise InputError(f"this line must be: id, {', '.join(keys)}")
            sites.append({"id": name} | dict(zip(keys, map(number_in, fields), strict=True)))
    return {
        "format": "irp-instance",
        "version": 1,
        "name": path.stem,
        "days": days,
        "policy": "nonperiodic",
        "routing": "tour",
        "vehicle_capacity": capacity,
        "vehicles": vehicles,
        "depot": sites[0],
        "clients": sites[1:],
        "distances": "euclidean-rounded",
    }
