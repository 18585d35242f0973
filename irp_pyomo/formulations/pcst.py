"""The rooted prize-collecting Steiner tree problem: one tree block, and penalties.

minimise     w(x)  +  sum_v p[v] (1 - z[v])
subject to   z[v] = 1    for each required node
"""

import math
from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo

from irp_pyomo.formulations.arcs import ArcCosts
from irp_pyomo.formulations.tree import declare_tree


def pcst(prizes: Mapping[str, float], arcs: ArcCosts, constant: float) -> pyo.ConcreteModel:
    """`prizes` has every node but the root; a required node's is infinite."""
    model = pyo.ConcreteModel("prize-collecting Steiner tree")
    model.REQUIRED = pyo.Set(initialize=[node for node in prizes if math.isinf(prizes[node])])
    model.PRIZED = pyo.Set(initialize=[node for node in prizes if 0 < prizes[node] < math.inf])

    model.tree = pyo.Block()
    declare_tree(model.tree, list(prizes), arcs)

    @model.Constraint(model.REQUIRED)
    def required(model: pyo.ConcreteModel, node: str) -> Any:
        return model.tree.visited[node] == 1

    @model.Objective()
    def total_cost(model: pyo.ConcreteModel) -> Any:
        left_out = sum(prizes[node] * (1 - model.tree.visited[node]) for node in model.PRIZED)
        return model.tree.cost + left_out + constant

    return model
