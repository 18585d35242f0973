"""A flow of loads in place of the capacity cuts, so that a model is complete without a cut loop.

    g[r,t,a]   load_flow   the share of a vehicle that is carried over arc a

    g(into v) - g(out of v) = L[v] l[v,r,t] / C
    g[r,t,a] <= x_r[a]       an edge carries half of the load each way round a tour

By max-flow min-cut, such a flow exists just when every load cut holds.
"""

from typing import Any

import pyomo.core as pyo

from irp_pyomo.formulations.fleet.loads import by_client, largest_of
from irp_pyomo.formulations.flows import arcs_for_flow
from irp_pyomo.reductions.fleet.blocks import Block
from irp_pyomo.reductions.fleet.problem import FleetProblem


def declare_load_flow(model: Any, problem: FleetProblem, blocks: list[Block]) -> None:
    fills = [by_client(problem, largest_of(problem) / kind.capacity) for kind in problem.kinds]
    graphs = {route: arcs_for_flow(block) for route, block in model.route.items()}
    share = 0.5 if problem.network_for(0).symmetric else 1
    model.LOADED_ARCS = pyo.Set(
        dimen=4, initialize=[(r, day, *arc) for r, day in model.ROUTE_PEAKS for arc in graphs[r][0]]
    )
    model.load_flow = pyo.Var(model.LOADED_ARCS, bounds=(0, 1), doc="g")

    @model.Constraint(model.ROUTE_PEAKS, model.CLIENTS)
    def load_balance(model: Any, route: int, day: int, client: str) -> Any:
        """g(into v) - g(out of v) = L[v] l[v,r,t] / C."""
        _, entering, leaving = graphs[route]
        arriving = sum(model.load_flow[route, day, *arc] for arc in entering[client])
        passed_on = sum(model.load_flow[route, day, *arc] for arc in leaving[client])
        fill = fills[blocks[route].kind][client]
        return arriving - passed_on == fill * model.load_share[client, route, day]

    @model.Constraint(model.LOADED_ARCS)
    def load_on_route(model: Any, route: int, day: int, tail: str, head: str) -> Any:
        """g[r,t,a] <= x_r[a]."""
        return model.load_flow[route, day, tail, head] <= share * graphs[route][0][tail, head]
