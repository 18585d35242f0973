"""Demand that is lost, at the clients that have a price for it.

    o[v,t]   lost   as a share of L[v]; it enters the stock's balance like a delivery
    e[v,t]   dry    v has no stock on the evening of day t

To lose demand while there is stock cannot pay, so that needs no rule. The exception is a tank that
must be filled up, which a loss would make easier. Only then:

    o[v,t] <= need[v,t] e[v,t],   s[v,t] <= S[v,t] (1 - e[v,t]),   e[v,t] + Y[v,t] <= 1
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from irp_pyomo.formulations.fleet.loads import by_client, largest_of
from irp_pyomo.formulations.sums import weighted
from irp_pyomo.reductions.fleet.problem import FleetProblem


def declare_shortage(model: Any, problem: FleetProblem, ceiling: float) -> None:
    stock, scale = problem.network.stock, largest_of(problem)
    need = by_client(problem, stock.need / scale[:, None])
    price = by_client(problem, np.minimum(stock.shortage_costs * scale, ceiling))
    short = [client.id for client in problem.network.clients if client.shortage_cost is not None]
    model.MAY_RUN_SHORT = pyo.Set(initialize=short)
    model.lost = pyo.Var(
        model.MAY_RUN_SHORT, model.DAYS, bounds=lambda _, v, t: (0, need[v][t]), doc="o[v,t]"
    )
    losses = weighted((price[client] for client, _ in model.lost), model.lost.values())
    model.shortage_cost.expr = stock.certain_shortage + (losses if short else 0)
    if problem.network.instance.order_up_to:
        _declare_no_needless_loss(model)


def _declare_no_needless_loss(model: Any) -> None:
    model.dry = pyo.Var(model.MAY_RUN_SHORT, model.DAYS, domain=pyo.UnitInterval, doc="e[v,t]")

    @model.Constraint(model.MAY_RUN_SHORT, model.DAYS)
    def lost_when_dry(model: Any, *at: Any) -> Any:
        """o[v,t] <= need[v,t] e[v,t]."""
        return model.lost[at] <= model.lost[at].ub * model.dry[at]

    @model.Constraint(model.MAY_RUN_SHORT, model.DAYS)
    def empty_when_dry(model: Any, *at: Any) -> Any:
        """s[v,t] <= S[v,t] (1 - e[v,t])."""
        return model.spare[at] <= model.spare[at].ub * (1 - model.dry[at])

    @model.Constraint(model.MAY_RUN_SHORT, model.DAYS)
    def not_dry_when_filled(model: Any, *at: Any) -> Any:
        """e[v,t] + Y[v,t] <= 1."""
        return model.dry[at] + model.called[at] <= 1
