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
    """The first result is the rounded one, and the last the non-periodic one."""

    results: Sequence[Result]
    lp_solved: bool


def comparison_table(comparison: Comparison) -> "pd.DataFrame":
    import pandas as pd

    results = comparison.results
    rounded, *others = results
    # A bound that meets a schedule's cost has the LP's value squeezed between the two.
    status = "bound" if comparison.lp_solved or rounded.status == "optimal" else "unfinished"
    relaxation = {"policy": rounded.policy, "method": "lp", "status": status}
    rows = [relaxation | _relaxation(rounded), _row(rounded)]
    rows += [_row(result) | _price(result, free=results[-1]) for result in others[:-1]]
    table = pd.DataFrame([*rows, _row(results[-1])], columns=[*_LABELS, *_NUMBERS])
    return table.astype(dict.fromkeys(_NUMBERS, float))


def _relaxation(rounded: Result) -> dict[str, Any]:
    seconds = rounded.rounds[-1].seconds if rounded.rounds else None
    return {"bound": rounded.lower_bound, "seconds": seconds}


def _row(result: Result) -> dict[str, Any]:
    row = {name: getattr(result, name) for name in (*_LABELS, "gap", "guarantee", "seconds")}
    if (cost := result.cost) is not None:
        row |= {"cost": cost.total, "routing": cost.routing, "holding": cost.holding}
    return row | {"bound": result.lower_bound}


def _price(regular: Result, free: Result) -> dict[str, float]:
    if regular.cost is None or free.cost is None:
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
