"""The model for each policy."""

from collections.abc import Sequence

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from irp_pyomo.formulations.arcs import ArcCosts, named_arcs
from irp_pyomo.formulations.calendar import declare_calendar
from irp_pyomo.formulations.flows import declare_flow_per_site, declare_single_flow
from irp_pyomo.formulations.frequency_choice import frequency_choice
from irp_pyomo.formulations.monotone_pcst import monotone_pcst
from irp_pyomo.formulations.nonperiodic import nonperiodic
from irp_pyomo.graphs.arcs import every_arc
from irp_pyomo.reductions.days import DayChoice
from irp_pyomo.reductions.frequencies import FrequencyChoice
from irp_pyomo.reductions.reduction import Reduction

CONNECTIVITY = {"cuts": None, "flow": declare_flow_per_site, "single-flow": declare_single_flow}


def formulate(
    reduction: Reduction, arcs: Sequence[ArcCosts], *, every_choice: bool = False
) -> pyo.ConcreteModel:
    """The relaxation on these arcs. Unless asked, without choices that cannot be in an optimum."""
    if isinstance(reduction, DayChoice):
        return nonperiodic(reduction, arcs, reduction.shares(every_choice))
    assert isinstance(reduction, FrequencyChoice)
    choice = reduction if every_choice else reduction.with_capped_holding()
    return monotone_pcst(choice, arcs) if choice.nested else frequency_choice(choice, arcs)


def complete_model(reduction: Reduction, connectivity: str, relax: bool) -> pyo.ConcreteModel:
    """Every arc and every choice, since a user's constraints can make any of them the best."""
    network = reduction.network
    arcs = network.legs_among(every_arc(network.size))
    with PauseGC():
        costs = named_arcs(network.ids, arcs, network.costs[arcs])
        model = formulate(reduction, [costs] * len(reduction.weights), every_choice=True)
        declare_calendar(model, reduction)
        if (declare_flows := CONNECTIVITY[connectivity]) is not None:
            for block in model.route.values():
                declare_flows(block)
        for variable in model.component_data_objects(pyo.Var):
            name = variable.parent_component().local_name
            if relax and variable.is_integer():
                variable.domain = pyo.NonNegativeReals
            elif not relax and name in ("arc", "visited", "served", "chosen"):
                variable.domain = pyo.Binary if variable.ub == 1 else pyo.NonNegativeIntegers
    return model


def complete_size(reduction: Reduction, connectivity: str) -> int:
    """About how many variables `complete_model` would have."""
    routes, nodes = reduction.shape
    per_arc = {"cuts": 1, "flow": nodes, "single-flow": 2}[connectivity]
    shares = nodes * routes**2 // 2 if isinstance(reduction, DayChoice) else 0
    return routes * nodes * nodes * per_arc + shares
