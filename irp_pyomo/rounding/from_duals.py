"""A first plan, read off the arcs that dual ascent makes tight."""

import numpy as np

from irp_pyomo.reductions.dual_bound import DualBound
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction


def plan_from_duals(reduction: Reduction, duals: DualBound) -> Plan:
    """Serve clients on the routes that reach them. A route without an ascent reaches everyone."""
    reached = np.ones(reduction.shape, dtype=np.bool_)
    for route, ascent in enumerate(duals.ascents):
        reached[route] = ascent.connected
    served = reduction.served_within(reached, reduction.direct_prices)
    sketch = reduction.network.router.sketch
    return Plan(served, np.array([sketch(*rows) for rows in zip(served, reached, strict=True)]))
