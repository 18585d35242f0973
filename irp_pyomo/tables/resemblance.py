"""Headers that hold a field's name among other words, such as "Consumption per day in kg"."""

from collections.abc import Set
from itertools import pairwise

from irp_pyomo.tables.units import CURRENCIES, LENGTHS, TIMES, UNITS, names_other_step
from irp_pyomo.tables.vocabulary import BRACKETED, RANKS, STOCKS, words_in

_PERIODS = {"day", "d", "week", "wk", "month", "year", "yr", "annum", "hour", "h"}
_HOW_OFTEN = {"per", "daily", "weekly", "monthly", "yearly", "annual", "hourly", *_PERIODS}
_MEASURE = {"in", "%", *UNITS, *LENGTHS}
_OWNERS = {"site", "client", "customer", "retailer", "shop", "store", "station", "location"}
_ESTIMATE = {"average", "avg", "mean", "expected", "forecast"}
_OF_A_TIME = {"in", "delivery", *TIMES, *_OWNERS}
_OF_A_POSITION = {"pos", "position", "coord", "coords", "coordinate", "utm", "map"}

# The words that may stand beside a field's name without making it something else.
_HARMLESS: dict[str, Set[str]] = {
    **dict.fromkeys(("x", "y"), _MEASURE | _OWNERS | _OF_A_POSITION),
    **dict.fromkeys(STOCKS, _MEASURE),
    "demand": _MEASURE | _HOW_OFTEN | _OWNERS | _ESTIMATE,
    "supply": _MEASURE | _HOW_OFTEN,
    "holding_cost": _MEASURE | _HOW_OFTEN | _OWNERS | CURRENCIES | {"and"},
    "order_cost": _OWNERS | CURRENCIES | {"in"},
    "length": _MEASURE | {"road", "driving", "travel"},
    "capacity": _MEASURE,
    **dict.fromkeys(("service_time", "opens", "closes"), _OF_A_TIME),
    **dict.fromkeys(("max_duration", "duration"), frozenset(("in", *TIMES))),
    "vehicle": frozenset(("truck", "vehicle", "van", "licence", "license", "number", "no")),
    "count": frozenset(),
    "depot": frozenset(("home", "base", "name", "code")),
}
_ANYWHERE = {
    "lat": {"lat", "latitude"},
    "lon": {"lon", "lng", "longitude"},
    "day": {"date", "timestamp", "datetime"},
}
# Alone, these could as well be the name of a client.
_ONLY_AMONG_OTHERS = {"demand": ("use", "sales"), "service_time": ("service", "unloading")}
# Less sure than a field's own names, so read only where no column has one of those.
_LIKELY_NAMES = {
    "opens": ("timewindowfrom", "windowfrom"),
    "closes": ("timewindowto", "windowto", "windowuntil"),
    "depot": ("warehouse",),
    "count": tuple(
        f"{n}of{what}" for n in ("no", "number") for what in ("vehicles", "trucks", "vans")
    ),
}


def resembles(title: str, field: str) -> bool:
    words = words_in(BRACKETED.sub(" ", title))
    if field == "lon" and words[-1:] == ["long"]:
        return True
    if field == "day" and names_other_step(title):
        return True
    if field in _ANYWHERE:
        return not _ANYWHERE[field].isdisjoint(words)
    if field not in _HARMLESS:
        return False
    divisors = {after for word, after in pairwise(words) if word == "per"}
    if field != "holding_cost" and not divisors <= _PERIODS:
        return False  # "Quantity per pallet" is no demand.
    rest = [word for word in words if word not in _HARMLESS[field]]
    if "".join(rest) in _LIKELY_NAMES.get(field, ()):
        return True
    names = (*RANKS[field], *_ONLY_AMONG_OTHERS.get(field, ()))
    return len(rest) < len(words) and "".join(rest) in names
