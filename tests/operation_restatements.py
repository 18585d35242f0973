"""An instance with the rules of real operations, put differently."""

import copy
import itertools
from decimal import Decimal

from tests.rational.problem import exact_time
from tests.strategies import (
    NO_LIMIT,
    as_json,
    in_other_money,
    in_other_units,
    rename_in_tables,
    reordered,
)


def restated_operation(document, pick):
    """The same problem put differently, and the ratio of its optimum to the original's."""
    document = copy.deepcopy(document)
    changes = [in_other_units, in_other_money, reordered, _with_a_slack_rule]
    if any(key in entry for entry in _parts(document) for key in ("window", "max_duration")):
        changes += [_in_other_time] * 2
    if "fleet" in document:
        changes += [_with_other_vehicles_and_depots] * 2
    if document["policy"] == "cyclic":
        changes += [_begun_a_day_later] * 2
    return document, pick(changes)(document, pick)


def _depots(document):
    return [document["depot"], *document.get("depots", ())]


def _parts(document):
    return [*_depots(document), *document["clients"], *document.get("fleet", ())]


def _in_other_time(document, pick):
    """Times on the clock become minutes."""
    keys = ("window", "service_time", "max_duration")
    places = [(entry, key) for entry in _parts(document) for key in keys if key in entry]
    on_the_clock = any(":" in str(entry[key]) for entry, key in places)
    factor = 60 if on_the_clock else Decimal(10) ** pick((-6, -3, 2, 6))

    def scaled(time):
        if isinstance(time, list):
            return [scaled(entry) for entry in time]
        if time is None:
            return None
        time = exact_time(time)
        return as_json(time.numerator * Decimal(factor) / time.denominator)

    if "durations" in document:
        places.append((document["durations"], "matrix"))
    else:
        document["speed"] = as_json(Decimal(str(document.get("speed", 1))) / factor)
    for entry, key in places:
        entry[key] = scaled(entry[key])
    return 1


def _with_other_vehicles_and_depots(document, pick):
    """Both change places and names. Another depot may come first, and a type take a site's id."""
    depots = pick(list(itertools.permutations(_depots(document))))
    fleet = document["fleet"] = list(pick(list(itertools.permutations(document["fleet"]))))
    homes = dict(zip((depot["id"] for depot in depots), ("north yard", "2", "A"), strict=False))
    types = dict(zip((kind["id"] for kind in fleet), ("7.5 t", "c1", "0"), strict=False))
    for kind in fleet:
        kind |= {
            "id": types[kind["id"]],
            "depot": homes[kind.get("depot", document["depot"]["id"])],
        }
    for depot in depots:
        depot["id"] = homes[depot["id"]]
    document["depot"], *further = depots
    if further:
        document["depots"] = further
    for client in document["clients"]:
        if "vehicle_types" in client:
            client["vehicle_types"] = [types[name] for name in client["vehicle_types"]]
    rename_in_tables(document, homes)
    return 1


def _begun_a_day_later(document, _):
    """No day of a cycle is special."""
    for entry in _parts(document):
        for key in ("demand", "count"):
            if isinstance(series := entry.get(key), list):
                entry[key] = [*series[1:], series[0]]
        for days in (entry.get("closed", []), *entry.get("patterns", ())):
            days[:] = [(day - 1) % document["days"] for day in days]
    return 1


def _with_a_slack_rule(document, pick):
    client, days = pick(document["clients"]), document["days"]
    unset = [(client, "closed", []), (client, "visit_cost", 0)]
    if fleet := document.get("fleet"):
        kind = pick(fleet)
        unset += [(kind, "capacity", NO_LIMIT), (client, "vehicle_types", [k["id"] for k in fleet])]
        if not document.get("split_deliveries"):
            unset += [(kind, "count", [len(document["clients"])] * days)]
        if pick((False, True)):
            fleet.insert(0, {"id": "sold", "count": 0, "cost_per_distance": 0})
    if document["policy"] == "cyclic":
        unset += [(client, "interval", [1, days])]
    entry, key, value = pick(unset)
    entry.setdefault(key, value)
    return 1
