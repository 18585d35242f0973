"""Results of several policies as one table."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from irp_pyomo.problem.result import Result

if TYPE_CHECKING:
    import pandas as pd

_LABELS = ("policy", "method", "status")
_NUMBERS = (
    "cost", "routing", "holding", "bound", "gap", "guarantee", "seconds", "price_low", "price_high",
)  # fmt: skip


class Comparison(NamedTuple):
    """A result for each policy that suits the instance, after the rounded one if there is one."""

    results: Sequence[Result]
    lp_solved: bool


def comparison_table(comparison: Comparison) -> "pd.DataFrame":
    import pandas as pd

    results, rows = list(comparison.results), []
    if _begins_with_rounding(results):
        rounded = results.pop(0)
        rows += [_relaxation(rounded, comparison.lp_solved), _row(rounded)]
    free = next((result for result in results if result.policy == "nonperiodic"), None)
    rows += [_row(result) | _price(result, free) for result in results]
    numbers = list(_NUMBERS)
    if any(row.get("shortage") for row in rows):
        numbers.append("shortage")
    return pd.DataFrame(rows, columns=[*_LABELS, *numbers]).astype(dict.fromkeys(numbers, float))


def _begins_with_rounding(results: Sequence[Result]) -> bool:
    """A model too large to round is searched instead, and its policy still has a second row."""
    first, *others = results
    return first.method == "round" or any(other.policy == first.policy for other in others)


def _relaxation(rounded: Result, lp_solved: bool) -> dict[str, Any]:
    # A bound that meets a schedule's cost has the LP's value squeezed between the two.
    status = "bound" if lp_solved or rounded.status == "optimal" else "unfinished"
    seconds = rounded.rounds[-1].seconds if rounded.rounds else None
    labels = {"policy": rounded.policy, "method": "lp", "status": status}
    return labels | {"bound": rounded.lower_bound, "seconds": seconds}


def _row(result: Result) -> dict[str, Any]:
    row = {name: getattr(result, name) for name in (*_LABELS, "gap", "guarantee", "seconds")}
    if (cost := result.cost) is not None:
        row |= {"cost": cost.total, "routing": cost.routing, "holding": cost.holding}
        row["shortage"] = cost.shortage
    return row | {"bound": result.lower_bound}


def _price(regular: Result, free: Result | None) -> dict[str, float]:
    # A cycle has no first day and no last, so it is not one of the non-periodic schedules.
    if regular.policy not in ("periodic", "partition"):
        return {}
    if regular.cost is None or free is None or free.cost is None:
        return {}
    return {
        "price_low": max(1.0, _ratio(_optimum_at_least(regular), free.cost.total)),
        "price_high": max(1.0, _ratio(regular.cost.total, _optimum_at_least(free))),
    }


def _optimum_at_least(result: Result) -> float:
    if result.status == "optimal" and result.cost is not None:
        return result.cost.total
    return result.lower_bound or 0.0


def _ratio(numerator: float, denominator: float) -> float:
    if denominator > 0:
        return numerator / denominator
    return math.inf if numerator > 0 else 1.0
