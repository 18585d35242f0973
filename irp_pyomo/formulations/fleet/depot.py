"""A depot's stock, as a share of all that the clients could take.

D[t]   depot_stock   on the evening of day t

D[t] = D[t-1] + (day t's supply) - (what its routes deliver on day t),   D[t] >= 0

Where several depots have a stock, each has these in its own block, `depot[id]`.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from irp_pyomo.formulations.fleet.loads import by_client, largest_of
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.reductions.stock import DepotStock

# A stock that is a smaller share would be lost in a solver's tolerance, so it is counted finer.
_LEAST_SHARE = 1e-3


def declare_depots(
    model: Any, problem: FleetProblem, kind_of: Sequence[int], ceiling: float
) -> None:
    """`kind_of` has the kind of vehicle for each of the model's routes."""
    stock = problem.network.stock
    wanted = (problem.highest if problem.patterns is None else stock.lowest[:, -1:]).sum(axis=0)
    if not problem.keeps_depots_apart:
        shipped = {t: [model.received[client, t] for client in model.CLIENTS] for t in model.DAYS}
        _declare_stock(model, stock.pooled, wanted, shipped, ceiling)
        return

    ids = [depot.id for depot in problem.network.instance.all_depots]
    largest = by_client(problem, largest_of(problem))
    leaving: dict[str, Any] = {name: defaultdict(list) for name in ids}
    for (client, route, day), share in model.load_share.items():
        leaving[ids[problem.kinds[kind_of[route]].depot]][day].append(largest[client] * share)
    model.DEPOTS = pyo.Set(initialize=ids)

    @model.Block(model.DEPOTS)
    def depot(block: Any, name: str) -> None:
        _declare_stock(block, stock.depots[ids.index(name)], wanted, leaving[name], ceiling)

    model.depot_holding = pyo.Expression(expr=sum(model.depot[name].depot_holding for name in ids))


def _declare_stock(
    block: Any, depot: DepotStock, wanted: Any, shipped: Any, ceiling: float
) -> None:
    """`shipped` has the quantities that leave on each day."""
    # What no client could take stays at the depot in every plan, so it is left out.
    usable = np.minimum(depot.supply, wanted)
    block.depot_holding = pyo.Expression(expr=depot.holding(usable))
    if not wanted.any() or not depot.is_limited or (not depot.rate and (usable == wanted).all()):
        return
    whole = float(min(wanted.max(), usable.max() / _LEAST_SHARE or np.inf))
    days = block.model().DAYS
    supply = (np.diff(usable, prepend=0) / whole).tolist()
    block.depot_stock = pyo.Var(days, bounds=(0, 1), doc="D[t]")

    @block.Constraint(days)
    def depot_balance(block: Any, day: int) -> Any:
        """D[t] = D[t-1] + supply[t] - sum_v q[v,t]."""
        morning = (block.depot_stock[day - 1] if day else 0) + supply[day]
        return block.depot_stock[day] == morning - sum((1 / whole) * q for q in shipped[day])

    rate = min(depot.rate * whole, ceiling)
    block.depot_holding.expr += rate * sum(block.depot_stock.values())
