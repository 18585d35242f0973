"""The routing block for trees: the directed-cut relaxation of a Steiner tree.

    x[a]   arc        arc a is on the tree
    z[v]   visited    site v is on the tree, whether or not it is served

    x(into v)  = z[v]    for every site v but the depot
    x(into S) >= z[k]    for every set S without the depot, and k in S

There are too many sets to list and too many arcs to want, so a block starts with a few of each
and the cut loop adds those that matter.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyomo.environ as pyo

Arc = tuple[str, str]


def declare_tree(block: pyo.Block, sites: Sequence[str], arc_costs: Mapping[Arc, float]) -> None:
    """State a tree on `block`. `sites` leaves out the depot."""
    block.SITES = pyo.Set(initialize=sites, doc="every site but the depot")
    block.ARCS = pyo.Set(dimen=2, initialize=list(arc_costs), doc="(from, to)")

    block.arc = pyo.Var(block.ARCS, domain=pyo.UnitInterval, doc="x[a]")
    block.visited = pyo.Var(block.SITES, domain=pyo.UnitInterval, doc="z[v]")

    entering = _by_head(block, arc_costs)

    @block.Constraint(block.SITES)
    def in_degree(block: pyo.Block, site: str) -> Any:
        """x(into v) = z[v]: a site on the tree has one parent."""
        return sum(entering.get(site, ())) - block.visited[site] == 0

    block.cuts = pyo.ConstraintList(doc="x(into S) >= z[k], as the cut loop finds them")
    block.cost = pyo.Expression(expr=_cost(block, arc_costs), doc="w(x)")


def cut_across(entering: Iterable[pyo.Var], anchor: pyo.Var) -> Any:
    """x(into S) >= z[k]: a tree that reaches k enters every set around it."""
    return sum(entering) - anchor >= 0


def cut_inside(within: Iterable[pyo.Var], others: Iterable[pyo.Var]) -> Any:
    """x(inside S) <= z(S - k): the same cut, less the in-degree equations of S."""
    return sum(within) - sum(others) <= 0


def extend_tree(block: pyo.Block, arc_costs: Mapping[Arc, float]) -> list[pyo.Constraint]:
    """Add arcs, and return the in-degree rows that changed. The cuts are the caller's to redo."""
    block.ARCS.update(arc_costs)
    block.cost.expr = block.cost.expr + _cost(block, arc_costs)
    changed = []
    for site, arcs in _by_head(block, arc_costs).items():
        row = block.in_degree[site]
        row.set_value(sum(arcs, start=row.body) == 0)
        changed.append(row)
    return changed


def _cost(block: pyo.Block, arc_costs: Mapping[Arc, float]) -> Any:
    return pyo.quicksum(cost * block.arc[arc] for arc, cost in arc_costs.items())


def _by_head(block: pyo.Block, arcs: Iterable[Arc]) -> dict[str, list[pyo.Var]]:
    entering: dict[str, list[pyo.Var]] = {}
    for arc in arcs:
        entering.setdefault(arc[1], []).append(block.arc[arc])
    return entering
