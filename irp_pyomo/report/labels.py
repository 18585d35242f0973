"""What a site or a vehicle type is called, and the further text that it carries."""

import re

from irp_pyomo.problem.fleet import VehicleType
from irp_pyomo.problem.sites import Site
from irp_pyomo.report.words import printable

# A contact's name or a street's is not the site's own.
_OWN_NAME = re.compile(
    r"(site|client|customer|account|company|business|shop|store|station|school|depot|warehouse)?"
    r"[ _]?name|customer|client",
    re.IGNORECASE,
)


def name_of(owner: Site | VehicleType) -> str:
    """The id, which may be a mere code, and beside it any name among the details."""
    title = _title_of_name(owner)
    name = "" if title is None else _one_line(owner.details[title])
    return printable(owner.id) if name in ("", owner.id) else f"{printable(owner.id)} · {name}"


def details_of(owner: Site | VehicleType) -> list[str]:
    """As in "Phone: 555 0100", for all but the name."""
    named_by = _title_of_name(owner)
    return [
        f"{_one_line(title)}: {_one_line(text)}"
        for title, text in owner.details.items()
        if title != named_by and text.strip()
    ]


def _title_of_name(owner: Site | VehicleType) -> str | None:
    titles = [title for title in owner.details if _OWN_NAME.fullmatch(title.strip())]
    # Beside "Customer name", a column "Customer" is more likely a number.
    return min(titles, key=lambda title: "name" not in title.lower(), default=None)


def _one_line(text: str) -> str:
    """An address is often typed on several lines of one cell."""
    return printable(" ".join(text.split()))
