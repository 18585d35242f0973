"""The option that makes another site the depot."""

from irp_pyomo.errors import InputError, listing, note, suggestion
from irp_pyomo.tables.entries import OF_THE_PLACE, Document, id_of, place_of


def move_depot(document: Document, name: str) -> None:
    """Make another site the depot. Its supply, hours and vehicles move with it.

    The old place becomes a junction; or a further depot, if the new one was that.
    """
    old = document["depot"]
    if id_of(old) == name:
        return
    further = document.get("depots") or []
    if promoted := next((site for site in further if id_of(site) == name), None):
        note(f"{name!r} is the depot of every type that names none, in place of {old.get('id')!r}")
        document["depot"] = promoted
        document["depots"] = [old if site is promoted else site for site in further]
        return
    clients, junctions = document["clients"], document.get("junctions") or []
    ids = [id_of(site) for site in (*clients, *junctions)]
    if name not in ids:
        raise InputError(f"the depot {name!r} is not among the sites{suggestion(name, ids)}")
    new = [*clients, *junctions][ids.index(name)]
    dropped = [key for key in new if key not in OF_THE_PLACE]
    note(
        f"{name!r} is the depot, and {old.get('id')!r} becomes a junction"
        + (f"; the new depot's own {listing(dropped)} are left out" if dropped else "")
    )
    stock = {key: value for key, value in old.items() if key not in OF_THE_PLACE}
    document["depot"] = place_of(new) | stock
    for kind in document.get("fleet") or ():
        if str(kind.get("depot")) == id_of(old):
            kind["depot"] = name
    document["clients"] = [site for site in clients if site is not new]
    document["junctions"] = [site for site in junctions if site is not new] + [place_of(old)]
