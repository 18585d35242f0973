"""Solve the non-periodic problem on a tree metric."""

import numpy as np
from pyomo.common.gc_manager import PauseGC

from irp_pyomo.arrays import Bools
from irp_pyomo.deadline import Deadline
from irp_pyomo.formulations.on_a_tree import nonperiodic_on_a_tree
from irp_pyomo.graphs.embedding import TreeMetric
from irp_pyomo.reductions.days import DayChoice
from irp_pyomo.solving.relaxation import SECONDS_PER_VARIABLE, cost_unit
from irp_pyomo.solving.solvers.opening import open_session
from irp_pyomo.solving.solvers.settings import SolverSettings

# The embedding loses far more than this, and the last percents take most of the time.
_GAP = 0.03


def visits_on_a_tree(
    days: DayChoice, tree: TreeMetric, settings: SolverSettings, deadline: Deadline
) -> Bools | None:
    """Who is served on which day, or `None` if there was no time to find out."""
    if days.visit_variables * SECONDS_PER_VARIABLE >= deadline.remaining:
        return None
    with PauseGC():
        model = nonperiodic_on_a_tree(days, tree)
        session = open_session(model, settings, cost_unit(float(tree.length.mean())))
    if session.find_best(deadline, _GAP) is None:
        return None
    served = np.zeros(days.shape, dtype=np.bool_)
    for node in days.network.client_nodes.tolist():
        served[:, node] = session.values([model.served[node, day] for day in model.DAYS]) > 0.5
    return served
