"""Each vehicle's depot, which a fleet may call by its name where the depots have codes."""

from collections import Counter
from collections.abc import Mapping, Sequence

from irp_pyomo.errors import InputError, listing, note, suggestion
from irp_pyomo.tables.cells import as_compared, matching
from irp_pyomo.tables.entries import Entry, id_of
from irp_pyomo.tables.fleet import Fleet


def types_at_their_depots(fleet: Fleet, depots: Sequence[Entry]) -> list[Entry]:
    """If no name is a depot's, they are kept, so that building the instance names one."""
    ids = [id_of(depot) for depot in depots]
    homes = {kind["depot"]: matching(kind["depot"], ids) for kind in fleet.with_a_depot}
    if unknown := {home for home, name in homes.items() if name not in ids}:
        title, id_by_name = _best_names(unknown, depots)
        if id_by_name and (lost := sorted(unknown - id_by_name.keys())):
            names = [_texts_of(depot).get(title, "") for depot in depots]
            hint = suggestion(lost[0], names) or f"; the depots are {listing(filter(None, names))}"
            raise InputError(f"{fleet.source}: there is no depot {lost[0]!r}{hint}")
        if id_by_name:
            note(f"{fleet.source}: the vehicles' depots are found by their {title!r}")
        elif fleet.guessed_depot and len(unknown) == len(homes):
            return _without_depots(fleet)
        homes |= id_by_name
    return [kind | {"depot": homes.get(kind.get("depot"))} for kind in fleet.types]


def _best_names(homes: set[str], depots: Sequence[Entry]) -> tuple[str, dict[str, str]]:
    """The column of the depots that tells the most of these apart, and the id of each."""
    columns: dict[str, dict[str, str]] = {}
    for depot in depots:
        for title, text in _texts_of(depot).items():
            columns.setdefault(title, {})[id_of(depot)] = as_compared(text)
    matches = {}
    for title, text_of in columns.items():
        uses = Counter(text_of.values())
        id_by_name = {text: name for name, text in text_of.items() if uses[text] == 1}
        matches[title] = {
            h: id_by_name[as_compared(h)] for h in homes if as_compared(h) in id_by_name
        }
    title, best = max(matches.items(), key=lambda match: len(match[1]))
    rivals = (other for other in matches.values() if len(other) == len(best))
    return title, best if all(other == best for other in rivals) else {}


def _texts_of(depot: Entry) -> dict[str, str]:
    details = depot.get("details")
    texts = {**(details if isinstance(details, Mapping) else {}), "id": depot.get("id")}
    return {title: str(text) for title, text in texts.items()}


def _without_depots(fleet: Fleet) -> list[Entry]:
    title = fleet.guessed_depot
    note(
        f"{fleet.source}: {title!r} names none of the depots, so it is only text for the driver, "
        "and every vehicle starts at the first"
    )
    return [
        kind | {"depot": None, "details": kind["details"] | {title: kind["depot"]}}
        if kind.get("depot")
        else kind
        for kind in fleet.types
    ]
