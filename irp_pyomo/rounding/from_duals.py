"""A first plan, read off a dual ascent."""

import numpy as np

from irp_pyomo.arrays import Bools
from irp_pyomo.reductions.dual_bound import DualBound
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction


def plan_from_duals(reduction: Reduction, duals: DualBound) -> Plan:
    """On levels, serve whom the tight arcs reach. Elsewhere, let clients choose by their prices."""
    reached = np.array([ascent.connected for ascent in duals.ascents])
    if reduction.nested:
        return sketched(reduction, reduction.served_within(reached, duals.prices), reached)
    return sketched(reduction, reduction.served_at(duals.prices), reached)


def sketched(reduction: Reduction, served: Bools, through: Bools) -> Plan:
    sketch = reduction.network.router.sketch
    return Plan(served, np.array([sketch(*rows) for rows in zip(served, through, strict=True)]))
