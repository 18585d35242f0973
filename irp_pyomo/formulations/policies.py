"""The model for each policy."""

from collections.abc import Sequence
from dataclasses import replace

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from irp_pyomo.formulations.arcs import ArcCosts, named_arcs
from irp_pyomo.formulations.calendar import declare_calendar
from irp_pyomo.formulations.daily_vehicles import with_daily_vehicles
from irp_pyomo.formulations.flows import declare_flow_per_site, declare_single_flow
from irp_pyomo.formulations.frequency_choice import frequency_choice
from irp_pyomo.formulations.monotone_pcst import monotone_pcst
from irp_pyomo.formulations.nonperiodic import nonperiodic
from irp_pyomo.formulations.vehicles import Vehicle, with_vehicles
from irp_pyomo.graphs.arcs import every_arc
from irp_pyomo.reductions.days import DayChoice
from irp_pyomo.reductions.free_days import FreeDays
from irp_pyomo.reductions.frequencies import FrequencyChoice
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.occasions import Occasions
from irp_pyomo.reductions.reduction import Reduction

CONNECTIVITY = {"cuts": None, "flow": declare_flow_per_site, "single-flow": declare_single_flow}


def formulate(
    reduction: Reduction, arcs: Sequence[ArcCosts], *, every_choice: bool = False
) -> pyo.ConcreteModel:
    """The relaxation on these arcs. Unless asked, without choices that cannot be in an optimum."""
    if isinstance(reduction, DayChoice):
        return nonperiodic(reduction, arcs, reduction.shares(every=every_choice))
    assert isinstance(reduction, FrequencyChoice)
    choice = reduction if every_choice else reduction.with_capped_holding(reduction.direct_total)
    return monotone_pcst(choice, arcs) if choice.nested else frequency_choice(choice, arcs)


def complete_model(reduction: Reduction, connectivity: str, relax: bool) -> pyo.ConcreteModel:
    """Every arc and every choice, since a user's constraints can make any of them the best."""
    with PauseGC():
        costs = _every_leg(reduction.network)
        model = formulate(reduction, [costs] * len(reduction.weights), every_choice=True)
        declare_calendar(model, reduction)
        if (declare_flows := CONNECTIVITY[connectivity]) is not None:
            for block in model.route.values():
                declare_flows(block)
        _set_domains(model, relax)
    return model


def vehicle_model(problem: Occasions, vehicles: Sequence[Vehicle]) -> pyo.ConcreteModel:
    """The MIP under a vehicle capacity, on every arc."""
    capped = problem
    if not {"vehicles", "supply"} & set(problem.network.instance.limits):
        capped = replace(problem, choice=problem.choice.with_capped_holding(problem.direct_total))
    with PauseGC():
        model = with_vehicles(capped, vehicles, _every_leg(problem.network))
        _set_domains(model, relax=False)
    return model


def daily_vehicle_model(problem: FreeDays) -> pyo.ConcreteModel:
    """The non-periodic MIP with limits, on every arc."""
    with PauseGC():
        model = with_daily_vehicles(problem, _every_leg(problem.network))
        _set_domains(model, relax=False)
    return model


def _every_leg(network: Network) -> ArcCosts:
    arcs = network.legs_among(every_arc(network.size))
    return named_arcs(network.ids, arcs, network.costs[arcs])


def _set_domains(model: pyo.ConcreteModel, relax: bool) -> None:
    for variable in model.component_data_objects(pyo.Var):
        name = variable.parent_component().local_name
        if relax and variable.is_integer():
            variable.domain = pyo.NonNegativeReals
        elif not relax and name in ("arc", "visited", "served", "chosen"):
            variable.domain = pyo.Binary if variable.ub <= 1 else pyo.NonNegativeIntegers


def complete_size(reduction: Reduction, connectivity: str) -> int:
    """About how many variables `complete_model` would have."""
    routes, nodes = reduction.shape
    per_arc = {"cuts": 1, "flow": nodes, "single-flow": 2}[connectivity]
    shares = nodes * routes**2 // 2 if isinstance(reduction, DayChoice) else 0
    return routes * nodes * nodes * per_arc + shares
