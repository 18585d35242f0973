"""Words that hint at what a sheet or a column holds.

They are too loose for the reader to act on, so whatever follows from them is shown as a guess.
"""

import re

from irp_pyomo.io.inspection.sheet import Sheet, has_word
from irp_pyomo.tables.vocabulary import words_in


def _stems(text: str) -> tuple[str, ...]:
    return tuple(text.split())


OF_SHEETS = {
    "sites": _stems(
        "site client customer location store station node shop outlet school tank stop address "
        "account retailer machine atm bin kunde filiale standort klant magasin tienda"
    ),
    "demand": _stems(
        "demand forecast consumption order usage sales requirement transaction withdrawal bedarf "
        "auftrag bestell verbrauch commande pedido"
    ),
    "depots": _stems(
        "depot warehouse dc plant terminal hub base yard factory factories kitchen distribution "
        "lager entrepot almacen deposito"
    ),
    "fleet": _stems(
        "fleet vehicle truck lorry lorries van tanker trailer fuhrpark fahrzeug lkw camion "
        "vehicul flotte flota"
    ),
    "history": _stems("history historic past verlauf historie historique historial"),
    "stock": _stems("stock level gauge reading inventory telemetry bestand fullstand niveau"),
    "distances": _stems("distance matrix road km mile entfernung distanz distancia"),
    "durations": _stems("duration time minute min hour second fahrzeit duree tiempo"),
}
OUT_OF_DATE = _stems("old archive backup copy former previous last closed lost prospect alt")
NOT_DEMAND = _stems("invoice payment price complaint history log rechnung")
NOT_HISTORY = _stems("invoice payment price complaint rechnung delivery deliveries service change")
OF_A_VEHICLE = (*OF_SHEETS["fleet"], *_stems("plate payload registration kennzeichen nutzlast"))

_POSITION = {
    "lat": _stems("breite latitud gpslat"),
    "lon": _stems("long lange laenge langengrad longitud gpslon"),
    "x": _stems("x east"),
    "y": _stems("y north"),
}
_AMOUNT = _stems(
    "demand quantity qty amount volume weight usage consumption ordered litre liter kg pallet "
    "case crate unit menge bedarf verbrauch quantite cantidad"
)
# Among the sites, an amount with only these words may as well be the size of a tank.
_MEASURES = _stems("volume weight litre liter kg")
_RATE = re.compile(
    r"\b(daily|weekly|monthly|(per|pro|par|por) (day|d|week|month|tag|woche|jour))\b"
)
_MONEY = _stems("cost price rate hire rent fee kosten preis")
_NOT_AN_AMOUNT = _stems("cost price hire rent fee kosten preis visit deliveries stop hour")
_OF_TIMES = _stems("time service unload setup dwell window")
_LIMITS = _stems("max maximum capacity min minimum dead")
_OPENS = _stems("from open opens earliest start von")
_CLOSES = _stems("to until close closes latest end bis")
# In this order, each field takes the first column that fits it alone.
OF_COLUMNS = {
    "sites": {
        **_POSITION,
        "min_stock": _stems("min minimum safety reserve dead heel mindest"),
        "initial_stock": _stems("level current opening initial stock inventory bestand"),
        "max_stock": _stems("tank tankgr capacity size storage silo max maximum kapazitat"),
        "service_time": _stems("service unload setup dwell"),
        "opens": _OPENS,
        "closes": _CLOSES,
        "demand": _AMOUNT,
    },
    "demand": {"demand": _AMOUNT},
    "history": {"demand": _AMOUNT},
    "depots": {**_POSITION, "opens": _OPENS, "closes": _CLOSES},
    "fleet": {
        "capacity": _stems(
            "capacity payload load volume size litre liter kg tonne pallet nutzlast kapazitat "
            "capacite capacidad"
        ),
        "count": _stems("of available anzahl"),
        "max_duration": _stems("shift hour driving working duration schicht"),
        "fixed_cost": _stems("fixed hire rent fixkosten"),
        "cost_per_distance": _stems("km mile distance variable"),
    },
    "legs": {
        "from": _stems("from origin von"),
        "to": _stems("to destination nach"),
        "duration": OF_SHEETS["durations"],
        "length": OF_SHEETS["distances"],
    },
}
_VEHICLES = rf"({'|'.join(OF_SHEETS['fleet'])})\w*"
_COUNT = re.compile(
    rf"anzahl|((no|nr|number) of|anzahl|available) {_VEHICLES}( available)?"
    rf"|(no|nr|number|qty|quantity|units|{_VEHICLES}) available"
)
_TIMES = ("opens", "closes", "service_time", "max_duration")
_LONGEST_TIME = len("12:00:00 AM")


def hinted_columns(sheet: Sheet, role: str, found: dict[str, int]) -> dict[str, list[int]]:
    """For each field that is not `found`, the spare columns that could hold it."""
    taken, hinted = {*found.values(), *sheet.day_columns}, {}
    for field in OF_COLUMNS.get(role, {}):
        fitting = [
            column
            for column, title in enumerate(sheet.titles)
            if column not in taken and _fits(title, role, field) and _can_hold(sheet, column, field)
        ]
        fitting.sort(key=lambda column: field == "demand" and not _is_a_rate(sheet.titles[column]))
        if field not in found and fitting:
            hinted[field] = fitting
            taken.update(fitting if len(fitting) == 1 else ())
    return hinted


def _fits(title: str, role: str, field: str) -> bool:
    if (role, field) == ("sites", "demand") and _is_a_rate(title):
        return True
    if field == "min_stock" and words_in(title)[-1:] == ["min"] and has_word(title, _OF_TIMES):
        return False  # It stands for minutes.
    if field == "initial_stock" and has_word(title, _LIMITS):
        return False
    if field == "cost_per_distance" and not has_word(title, _MONEY):
        return False
    if field == "fixed_cost" and has_word(title, OF_COLUMNS[role]["cost_per_distance"]):
        return False
    return has_word(title, OF_COLUMNS[role][field])


def _is_a_rate(title: str) -> bool:
    return bool(_RATE.search(" ".join(words_in(title)))) and not has_word(title, _NOT_AN_AMOUNT)


def is_surely_demand(title: str) -> bool:
    """For a column of the sites that could be."""
    return has_word(title, tuple(stem for stem in _AMOUNT if stem not in _MEASURES))


def has_positions(sheet: Sheet) -> bool:
    found = sheet.columns_for("lat", "lon", "x", "y")
    fields = found.keys() | hinted_columns(sheet, "depots", found).keys()
    return fields >= {"lat", "lon"} or fields >= {"x", "y"}


def _can_hold(sheet: Sheet, column: int, field: str) -> bool:
    if field in ("from", "to"):
        return True
    if field == "count" and not _COUNT.fullmatch(" ".join(words_in(sheet.titles[column]))):
        return False
    if sheet.holds_numbers(column):
        return True
    first = next(iter(sheet.texts(column)), "")
    return field in _TIMES and ":" in first and len(first) <= _LONGEST_TIME
