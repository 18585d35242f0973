"""The non-periodic problem where distances are a tree's, so that a route is a set of its edges.

y[v,t]   served   day t's route reaches node v, a client or a cluster

minimise     sum_v,t length[v] y[v,t]  +  holding_cost
subject to   y[v,t] <= y[parent of v, t]
             the shares of nonperiodic.py
"""

from typing import Any

import pyomo.core as pyo

from irp_pyomo.formulations.nonperiodic import declare_shares
from irp_pyomo.graphs.embedding import TreeMetric
from irp_pyomo.reductions.days import DayChoice


def nonperiodic_on_a_tree(days: DayChoice, tree: TreeMetric) -> pyo.ConcreteModel:
    """Nodes go by their numbers."""
    parent, length = tree.parent.tolist(), tree.length.tolist()

    model = pyo.ConcreteModel("non-periodic inventory routing on a tree")
    model.NODES = pyo.Set(initialize=range(1, len(parent)))
    model.DAYS = pyo.Set(initialize=range(len(days.weights)))
    model.served = pyo.Var(model.NODES, model.DAYS, domain=pyo.Binary, doc="y[v,t]")

    @model.Constraint(model.NODES, model.DAYS)
    def connected(model: pyo.ConcreteModel, node: int, day: int) -> Any:
        if parent[node] == 0:
            return pyo.Constraint.Skip
        return model.served[node, day] <= model.served[parent[node], day]

    declare_shares(model, days.shares(trips=tree.depth))
    routing_cost = sum(length[node] * edge for (node, _), edge in model.served.items())
    model.total_cost = pyo.Objective(expr=routing_cost + model.holding_cost)
    return model
