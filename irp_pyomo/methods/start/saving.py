"""Whether the cost of a start is a fair measure of what the new plan saves."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from irp_pyomo.errors import listing, note
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.problem.schedule import Cost, Schedule, delivery_rows

# A repair that changes more than this is our plan rather than the user's.
_MOST_REPLACED = 1 / 3
# Where clients may run out, even a fragment of a plan is feasible. It delivers less than this
# share of what the new plan does.
_FRAGMENT = 2 / 3
# Delivering this many times as much as the new plan leaves stock that is worth a remark.
_SURPLUS = 1.05
_SO_ONLY_A_PART = "so the start seems to be only a part of a plan"


class PricedStart(NamedTuple):
    """`schedule` and `cost` are after any repair. With a `doubt`, no saving is stated."""

    schedule: Schedule
    cost: Cost | None
    faults: tuple[str, ...]
    doubt: str | None


def doubt_about_repair(start: Schedule, repaired: Schedule) -> str | None:
    before, after = _visits(start), _visits(repaired)
    shared = before.keys() & after.keys()
    kept = {
        "visits": (len(shared), max(len(before), len(after))),
        "quantities": (
            sum(min(before[visit], after[visit]) for visit in shared),
            max(sum(before.values()), sum(after.values())),
        ),
    }
    for what, (part, whole) in kept.items():
        if whole and (replaced := (whole - part) / whole) > _MOST_REPLACED:
            return f"the repair had to add or replace {replaced:.0%} of the {what}"
    return None


def beside_the_start(instance: Instance, result: Result, start: PricedStart) -> Result:
    """Where there is no `start_cost`, the first of the `start_faults` says why."""
    doubt = start.doubt
    if doubt is None and start.cost is not None and result.schedule is not None:
        doubt = _doubt_about_omissions(instance, start.schedule, result.schedule)
        doubt = doubt or _doubt_about_amounts(start.schedule, start.cost, result.schedule)
    if doubt is not None:
        note(f"no saving is stated: {doubt}")
        return replace(result, start_faults=(doubt, *start.faults))
    cost = None if start.cost is None else start.cost.total
    return replace(result, start_cost=cost, start_faults=start.faults)


def _doubt_about_omissions(instance: Instance, start: Schedule, plan: Schedule) -> str | None:
    """Last week's plan is not to blame for the lost demand of a client who is new this week."""
    before, after = ({name for _, name in _visits(schedule)} for schedule in (start, plan))
    omitted = [
        client.id
        for client, demand in zip(instance.clients, instance.daily_demand, strict=True)
        if client.id in after and client.id not in before
        if client.shortage_cost is not None and demand.sum() > client.initial_stock
    ]
    if not omitted:
        return None
    return f"the start lets {listing(omitted)} run out without a visit, {_SO_ONLY_A_PART}"


def _doubt_about_amounts(start: Schedule, cost: Cost, plan: Schedule) -> str | None:
    before, after = (sum(_visits(schedule).values()) for schedule in (start, plan))
    amounts = f"the start delivers {before:.8g} in all, and this plan {after:.8g}"
    if cost.shortage and before < _FRAGMENT * after:
        return f"{amounts}, {_SO_ONLY_A_PART}"
    if cost.shortage:
        note(f"the start's cost includes {cost.shortage:.8g} for demand that it does not meet")
    if before > _SURPLUS * after:
        note(f"{amounts}; the saving puts no value on the stock that is left after the last day")
    return None


def _visits(schedule: Schedule) -> dict[tuple[int, str], float]:
    brought: dict[tuple[int, str], float] = defaultdict(float)
    for day, _, client, quantity in delivery_rows(schedule):
        brought[day, client] += quantity
    return brought
