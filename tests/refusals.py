"""What the contract leaves out, by the names of the rules that a refusal must give."""

import copy

from tests.rational.problem import Problem

TOUR_RULES = (
    *("fleet", "depots", "vehicle_types"),
    *("speed", "durations", "service_time", "window", "max_duration"),
)
CYCLE_RULES = ("patterns", "visits", "interval", "per_visit")
PAPER_METHODS = ("round", "primal-dual", "embed")


def rules_against(document, method):
    """Empty if the method must take the instance."""
    policy = document.get("policy", "periodic")
    against = []
    if document.get("routing", "tree") == "tree" or policy == "partition":
        against += _stated(document, *TOUR_RULES)
    if policy != "nonperiodic":
        against += _stated(document, "shortage_cost", "order_up_to")
    if policy != "cyclic":
        against += _stated(document, *CYCLE_RULES)
    else:
        against += _stated(document, "supply")
        against += ["holding table"] * any(client.table for client in Problem(document).clients)
    if method in PAPER_METHODS:
        against += _stated(document, *TOUR_RULES, "shortage_cost")
        against += ["cyclic"] * (policy == "cyclic")
    return against


def outside_the_contract(document, pick):
    """The instance under a policy or routing that it does not combine with, if there is one."""
    changes = [{"policy": policy} for policy in ("periodic", "partition", "nonperiodic", "cyclic")]
    changed = [copy.deepcopy(document) | change for change in (*changes, {"routing": "tree"})]
    return pick([other for other in changed if rules_against(other, "auto")] or [None])


def _stated(document, *rules):
    parts = (*document["clients"], *document.get("depots", ()), *document.get("fleet", ()))
    entries = (document, document["depot"], *parts)
    return [rule for rule in rules if any(rule in entry for entry in entries)]
