"""Look up a `Risk`. With certain demand, there is no cost and no reserve."""

from irp_pyomo.compiled import inner
from irp_pyomo.reductions.fleet.risk import HIGHEST_STEP, LOWEST_STEP
from irp_pyomo.search.fleet.data import Tanks


@inner
def risk_on(tanks: Tanks, node: int, filled: int, day: int, arrived: float) -> float:
    """For one evening, after a last delivery on the day `filled`."""
    risk = tanks.risk
    if not len(risk.reserve):
        return 0.0
    stock = arrived - tanks.used[node, day]
    steps = min(max(stock / risk.steps[node, filled, day], LOWEST_STEP), HIGHEST_STEP)
    below = min(int(steps - LOWEST_STEP), HIGHEST_STEP - LOWEST_STEP - 1)
    cost = risk.costs[node, filled, day, below]
    cost += (steps - LOWEST_STEP - below) * (risk.costs[node, filled, day, below + 1] - cost)
    if day == tanks.used.shape[1] - 1 and stock > 0:
        cost -= (risk.worth[node] - risk.ageing[node] * stock) * stock
    return float(cost)


@inner
def enough_for(tanks: Tanks, node: int, filled: int, until: int) -> float:
    """What should have arrived by the day `filled`, to last until the evening of another."""
    if not len(tanks.risk.reserve):
        return float(tanks.lowest[node, until])
    return float(max(tanks.used[node, until] + tanks.risk.reserve[node, filled, until], 0.0))
