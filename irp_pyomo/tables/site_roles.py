"""Which sites of a table are depots, clients and junctions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from irp_pyomo.errors import listing, note, suggestion
from irp_pyomo.tables.cells import as_compared, as_id, matching
from irp_pyomo.tables.columns import IdError
from irp_pyomo.tables.distances import places_beyond
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.table import Row, Table
from irp_pyomo.tables.vocabulary import DEPOT_NAMES, folded, names_field

_ROLES = dict.fromkeys(("depot", "warehouse", "base"), "depot") | dict.fromkeys(
    ("junction", "steiner", "waypoint"), "junction"
)
_CLIENT_WORDS = ("", "client", "customer", "retailer", "store", "shop")


class Roles(NamedTuple):
    """The first depot, each site's role, and the clients whose type leaves theirs open."""

    depot: str
    of_site: dict[str, str]
    unclear: list[str]


def names_a_role(cell: object) -> bool:
    kind = folded(as_id(cell))
    return kind in _ROLES or kind in _CLIENT_WORDS


def site_roles(
    table: Table,
    rows: Mapping[str, Row],
    found: Mapping[str, int],
    options: TableOptions,
    listed: Sequence[str],
    homes: Sequence[str],
    distances: Table | None,
) -> Roles:
    """`listed` are the ids in a table of depots, and `homes` the depots that the fleet names."""
    kinds = {
        name: folded(as_id(row.cells[found["type"]])) if "type" in found else ""
        for name, row in rows.items()
    }
    roles = {name: _ROLES.get(kind, "client") for name, kind in kinds.items()}
    marked = [name for name in rows if roles[name] == "depot"] or _called_depot(table, rows, found)
    by_name = {as_compared(home) for home in homes if home not in rows and home not in listed}
    at_home = (n for n in marked if n in homes or by_name & _names_in(n, rows[n], found))
    further = [*listed, *at_home]
    chosen = _first_depot(table, [*rows, *listed], marked, further, listed, options, distances)
    if demoted := [name for name in marked if name != chosen and name not in further]:
        note(f"{table.source}: {chosen!r} is the depot, so {listing(demoted)} becomes a junction")
    roles |= dict.fromkeys(demoted, "junction") | dict.fromkeys([chosen, *further], "depot")
    unclear = [n for n in rows if roles[n] == "client" and kinds[n] not in _CLIENT_WORDS]
    return Roles(chosen, roles, unclear)


def _called_depot(table: Table, rows: Mapping[str, Row], found: Mapping[str, int]) -> list[str]:
    titles = enumerate(table.header.cells)
    naming = {found["id"], *(column for column, title in titles if names_field(title, "id"))}
    return [
        name
        for name, row in rows.items()
        if any(folded(row.cells[column]) in DEPOT_NAMES for column in naming)
    ]


def _names_in(name: str, row: Row, found: Mapping[str, int]) -> set[str]:
    """A site's id, and the text in its columns that are not read."""
    spare = (cell for column, cell in enumerate(row.cells) if column not in found.values())
    names = [name, *(cell for cell in spare if isinstance(cell, str) and not cell.isdigit())]
    return set(map(as_compared, names))


def _first_depot(
    table: Table,
    ids: list[str],
    marked: list[str],
    further: list[str],
    listed: Sequence[str],
    options: TableOptions,
    distances: Table | None,
) -> str:
    """With `depot_at`, it need not be in any table; and it may be only in the distances."""
    may_be_new = options.depot_at is not None and not marked and not listed
    if options.depot is not None:
        chosen = matching(as_id(options.depot), ids)
        if chosen not in ids and not may_be_new:
            beyond = places_beyond(distances, ids) if distances else []
            if (chosen := matching(chosen, beyond)) in beyond:
                return chosen
            raise IdError(
                f"{table.source}: the depot {chosen!r} is not among the sites"
                f"{suggestion(chosen, [*ids, *beyond])}; correct --depot"
            )
        # A listed one swaps with the marked one later, once each has its own supply.
        return marked[0] if marked and chosen in listed and chosen not in marked else chosen
    if len(marked) == 1 or further:
        return [*marked, *listed][0]
    if may_be_new and "depot" not in ids:
        return "depot"
    if not marked and distances and (beyond := places_beyond(distances, ids)):
        raise IdError(
            f"{table.source}: no site is the depot, but the distances also have {listing(beyond)}; "
            "pass --depot ID for one of those, or for a site"
        )
    problem = f"{listing(marked)} could each be the depot" if marked else "no site is the depot"
    elsewhere = "" if marked else ". If it is not among them, pass --depots FILE or --depot-at A,B"
    raise IdError(
        f"{table.source}: {problem}; pass --depot ID, or mark one in a type column{elsewhere}"
    )
