"""TSPLIB and VRPLIB files, as one day's demand.

The `vrplib` package reads neither the ATT and GEO distances nor most layouts of explicit weights.
"""

from pathlib import Path
from typing import Any

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.errors import InputError, listing, located
from irp_pyomo.io.dimacs import number_in
from irp_pyomo.limits import MOST_SITES
from irp_pyomo.problem import values
from irp_pyomo.tables.decoding import read_text

_KEYS = (
    "NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE", "NODE_COORD_SECTION",
    "DISPLAY_DATA_SECTION", "EDGE_WEIGHT_SECTION", "DEMAND_SECTION", "DEPOT_SECTION", "EOF",
)  # fmt: skip
# Whether the entries, read row by row, fill the upper triangle; and whether they have the diagonal.
_TRIANGLES = {
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (True, False)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (False, False)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (True, True)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (False, True)),
}


def tsplib_document(path: Path) -> dict[str, Any]:
    """Demand is 1 where none is given, holding is free, and a TSP has one vehicle."""
    header, sections = _parse(path)
    with located(path):
        kind = values.choice(
            (header.get("TYPE") or "CVRP").split()[0], "TYPE", ("TSP", "ATSP", "CVRP")
        )
        size = values.whole(number_in(header.get("DIMENSION", "")), "DIMENSION", most=MOST_SITES)
        ids = [str(number) for number in range(1, size + 1)]
        drawn = "NODE_COORD_SECTION" if "NODE_COORD_SECTION" in sections else "DISPLAY_DATA_SECTION"
        points, demand = (
            _by_node(sections, drawn, size, 2),
            _by_node(sections, "DEMAND_SECTION", size, 1),
        )
        depots = [f"{number:g}" for number in sections.get("DEPOT_SECTION", [1]) if number != -1]
        if len(depots) != 1 or depots[0] not in ids:
            raise InputError(f"DEPOT_SECTION must name one of the nodes, not {listing(depots)}")
        sites: dict[str, dict[str, Any]] = {name: {"id": name} for name in ids}
        for node, site in enumerate(sites.values()):
            if points is not None:
                site["x"], site["y"] = points[node].tolist()
            if site["id"] != depots[0]:
                site.update(demand=1 if demand is None else float(demand[node, 0]), holding_cost=0)
        vehicles = number_in(header["VEHICLES"]) if "VEHICLES" in header else None
        return {
            "format": "irp-instance",
            "version": 1,
            "name": header.get("NAME", path.stem),
            "days": 1,
            "routing": "tour",
            "vehicle_capacity": number_in(header["CAPACITY"]) if "CAPACITY" in header else None,
            "vehicles": vehicles if kind == "CVRP" else 1,
            "depot": sites.pop(depots[0]),
            "clients": list(sites.values()),
            "distances": _distances(header, sections, points, ids),
        }


def _parse(path: Path) -> tuple[dict[str, str], dict[str, list[float]]]:
    header: dict[str, str] = {}
    sections: dict[str, list[float]] = {}
    numbers: list[float] | None = None
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        key, _, value = (part.strip() for part in line.partition(":"))
        with located(f"{path}, line {number}"):
            if key.upper() in _KEYS:
                header[key.upper()] = value.strip('"')
                numbers = (
                    sections.setdefault(key.upper(), [])
                    if key.upper().endswith("_SECTION")
                    else None
                )
            elif key[:1].isalpha() or (key and numbers is None):
                raise InputError(
                    f"{key[:40]!r} is not understood; only plain TSP and CVRP files are read"
                )
            elif numbers is not None:
                numbers += map(number_in, line.split())
    return header, sections


def _by_node(sections: dict[str, list[float]], name: str, size: int, width: int) -> Floats | None:
    if name not in sections:
        return None
    numbers = sections[name]
    if len(numbers) != size * (width + 1) or sorted(numbers[:: width + 1]) != list(
        range(1, size + 1)
    ):
        raise InputError(f"{name} must have a line for each node from 1 to {size}")
    rows = np.array(numbers).reshape(size, -1)
    return np.asarray(rows[rows[:, 0].argsort(), 1:])


def _distances(
    header: dict[str, str], sections: dict[str, list[float]], points: Floats | None, ids: list[str]
) -> Any:
    kinds = ("EUC_2D", "CEIL_2D", "ATT", "GEO", "EXPLICIT")
    kind = values.choice(header.get("EDGE_WEIGHT_TYPE"), "EDGE_WEIGHT_TYPE", kinds)
    if kind == "EXPLICIT":
        matrix = _explicit(header, sections.get("EDGE_WEIGHT_SECTION", []), len(ids))
    elif points is None or "NODE_COORD_SECTION" not in sections:
        raise InputError(f"{kind} distances need a NODE_COORD_SECTION")
    elif kind == "EUC_2D":
        return "euclidean-rounded"
    elif kind == "GEO":
        matrix = _geographical(points)
    else:
        squares = ((points[:, None] - points) ** 2).sum(axis=2)
        matrix = np.ceil(np.sqrt(squares / (10 if kind == "ATT" else 1)))
    np.fill_diagonal(matrix, 0)
    return {"ids": ids, "matrix": matrix}


def _explicit(header: dict[str, str], weights: list[float], size: int) -> Floats:
    layout = values.choice(
        header.get("EDGE_WEIGHT_FORMAT"), "EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *_TRIANGLES)
    )
    given = np.ones((size, size), dtype=np.bool_)
    if layout in _TRIANGLES:
        upper, diagonal = _TRIANGLES[layout]
        given = np.triu(given, k=1 - diagonal) if upper else np.tril(given, k=diagonal - 1)
    if len(weights) != given.sum():
        raise InputError(
            f"EDGE_WEIGHT_SECTION has {len(weights)} numbers, and {layout} needs {given.sum()}"
        )
    matrix = np.zeros((size, size))
    matrix[given] = weights
    return np.where(given, matrix, matrix.T)


def _geographical(points: Floats) -> Floats:
    """By TSPLIB's own rule: degrees and minutes, its value of pi, and its radius of the earth."""
    degrees = np.trunc(points)
    lat, lon = (3.141592 * (degrees + 5 * (points - degrees) / 3) / 180).T
    across, apart, together = (
        np.cos(lon[:, None] - lon),
        np.cos(lat[:, None] - lat),
        np.cos(lat[:, None] + lat),
    )
    cosine = np.clip(((1 + across) * apart - (1 - across) * together) / 2, -1, 1)
    return np.asarray(np.floor(6378.388 * np.arccos(cosine) + 1))
