"""The depot's position, where an option gives it."""

import math
from collections.abc import Mapping
from statistics import median
from typing import Any

from irp_pyomo.errors import InputError, listing, note
from irp_pyomo.tables.entries import Document
from irp_pyomo.tables.vocabulary import AXES, MOST_DEGREES, POSITION

# A depot this many times nearer to its clients with its coordinates swapped has them swapped.
_FAR_NEARER = 20
# In degrees. Any less counts as this, so that a depot in the next town is never refused.
_NEAR = 0.1


def place_depot(document: Document, at: tuple[float, float]) -> None:
    depot, clients = document["depot"], document["clients"]
    if document["depots"]:
        names = listing(site["id"] for site in (depot, *document["depots"]))
        raise InputError(
            f"--depot-at is one position, but the depots are {names}; give theirs in their table"
        )
    axes = _axes_of(document)
    position = dict(zip(axes, at, strict=True))
    described = " and ".join(f"{axis} {value:.10g}" for axis, value in position.items())
    if "lat" in axes:
        placed = [site for site in clients if set(axes) <= site.keys()]
        _require_degrees(position, placed, described)
    replaces = any(depot.get(axis, value) != value for axis, value in position.items())
    instead = ", not where its table says" if replaces else ""
    note(f"the depot {depot['id']!r} is at {described}{instead}")
    elsewhere = {key: depot[key] for key in depot if key not in POSITION}
    document["depot"] = elsewhere | position


def _axes_of(document: Mapping[str, Any]) -> tuple[str, str]:
    preferred_first = AXES if document["distances"] == "haversine" else AXES[::-1]
    for pair in preferred_first:
        if any(set(pair) <= site.keys() for site in document["clients"]):
            return pair
    raise InputError(
        "--depot-at is in the sites' own coordinates, but they have none; leave it out, and name "
        "the depot of the distances with --depot"
    )


def _require_degrees(position: dict[str, float], clients: list[Any], described: str) -> None:
    if any(abs(position[axis]) > limit for axis, limit in MOST_DEGREES.items()):
        raise InputError(f"--depot-at gives {described}; give the latitude, then the longitude")
    centre = [median(site[axis] for site in clients) for axis in MOST_DEGREES]
    lat, lon = position.values()
    if math.dist(centre, (lat, lon)) > _FAR_NEARER * max(math.dist(centre, (lon, lat)), _NEAR):
        raise InputError(
            f"--depot-at gives {described}, far from every site; the latitude comes first, "
            f"so pass {lon:.10g},{lat:.10g}"
        )
