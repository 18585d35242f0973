"""A client's plan as any deliveries that keep its stock within bounds. Group t is day t.

s[v,t]   spare   the evening's stock above the least that v may have, as a share of L[v]

s[v,t] = s[v,t-1] + b[v,t,t] + (what is lost) - (what day t adds to v's needs) / L[v]
0 <= s[v,t] <= S[v,t]         the tank's size sets S
s[v,t] >= S[v,t] Y[v,t]       only under the order-up-to rule
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from irp_pyomo.formulations.fleet.holding_tables import declare_holding_tables
from irp_pyomo.formulations.fleet.loads import by_client, largest_of
from irp_pyomo.formulations.fleet.shortage import declare_shortage
from irp_pyomo.formulations.sums import weighted
from irp_pyomo.reductions.fleet.problem import FleetProblem


def declare_stock(model: Any, problem: FleetProblem, ceiling: float) -> None:
    stock, scale = problem.network.stock, largest_of(problem)
    largest = by_client(problem, scale)
    need = by_client(problem, stock.need / scale[:, None])
    most = by_client(problem, (problem.highest - stock.lowest) / scale[:, None])
    rate = by_client(problem, np.minimum(stock.rates * scale, ceiling))
    model.spare = pyo.Var(
        model.CLIENTS, model.DAYS, bounds=lambda _, v, t: (0, most[v][t]), doc="s[v,t]"
    )
    declare_shortage(model, problem, ceiling)

    @model.Constraint(model.CLIENTS, model.DAYS)
    def stock_balance(model: Any, client: str, day: int) -> Any:
        """s[v,t] = s[v,t-1] + b[v,t,t] + o[v,t] - need[v,t]."""
        morning = (model.spare[client, day - 1] if day else 0) + model.brought[client, day, day]
        lost = model.lost[client, day] if client in model.MAY_RUN_SHORT else 0
        return model.spare[client, day] == morning + lost - need[client][day]

    if problem.network.instance.order_up_to:

        @model.Constraint(model.CLIENTS, model.DAYS)
        def filled_up(model: Any, client: str, day: int) -> Any:
            """s[v,t] >= S[v,t] Y[v,t]."""
            return model.spare[client, day] >= most[client][day] * model.called[client, day]

    @model.Expression(model.CLIENTS, model.DAYS)
    def received(model: Any, client: str, day: int) -> Any:
        """q[v,t]."""
        return largest[client] * model.brought[client, day, day]

    unavoidable = float(stock.client_holding(stock.lowest).sum()) + stock.idle_holding
    by_rates = weighted((rate[client] for client, _ in model.spare), model.spare.values())
    by_tables = declare_holding_tables(model, problem, ceiling)
    model.client_holding = pyo.Expression(expr=unavoidable + by_rates + by_tables)
