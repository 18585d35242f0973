"""The model for each policy."""

from collections.abc import Sequence

import pyomo.environ as pyo

from irp_pyomo.formulations.arcs import ArcCosts
from irp_pyomo.formulations.frequency_choice import frequency_choice
from irp_pyomo.formulations.monotone_pcst import monotone_pcst
from irp_pyomo.formulations.nonperiodic import nonperiodic
from irp_pyomo.reductions.days import DayChoice
from irp_pyomo.reductions.frequencies import FrequencyChoice
from irp_pyomo.reductions.reduction import Reduction


def formulate(reduction: Reduction, arcs: Sequence[ArcCosts]) -> pyo.ConcreteModel:
    """The relaxation on these arcs, without the choices that cannot be in an optimum."""
    if isinstance(reduction, DayChoice):
        return nonperiodic(reduction, arcs, reduction.shares())
    assert isinstance(reduction, FrequencyChoice)
    capped = reduction.with_capped_holding()
    return monotone_pcst(capped, arcs) if capped.nested else frequency_choice(capped, arcs)
