"""2-matching inequalities for tours whose stops are optional.

For a handle H without the root and an odd set of teeth, edges that leave it,

    x(inside H) + x(teeth) <= z(H) + (|teeth| - 1) / 2

Add the degree equations of H to x <= 1 for each tooth, halve, and round down. An edge at the
root may be used twice, so it cannot be a tooth.
"""

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.graphs.arcs import Arcs, Cut
from irp_pyomo.tolerances import SOLVER_ZERO

_VIOLATION = 1e-3
# An edge is in a handle if its value is this far from both 0 and 1.
_MARGINS = (SOLVER_ZERO, 0.15, 0.3)


def violated_blossoms(edges: Arcs, values: Floats) -> list[Cut]:
    """Try as handles the components of the edges that are far enough from both 0 and 1."""
    import networkx as nx

    positions = np.flatnonzero(values > SOLVER_ZERO)
    used, values = edges.where(positions), values[positions]
    may_be_tooth = used.tails > 0
    found: dict[object, Cut] = {}
    for margin in _MARGINS:
        fractional = used.where(may_be_tooth & (values > margin) & (values < 1 - margin))
        for component in nx.connected_components(nx.Graph(np.column_stack(fractional).tolist())):
            handle = np.array(sorted(component))
            leaving = np.isin(used.tails, handle) != np.isin(used.heads, handle)
            teeth = leaving & may_be_tooth & (values > 0.5)
            if teeth.sum() % 2 == 0 and (leaving & may_be_tooth).any():
                from_a_half = np.where(leaving & may_be_tooth, np.abs(values - 0.5), np.inf)
                teeth[from_a_half.argmin()] ^= True
            # The same inequality, written across the handle, asks for at least 1 here.
            across = values[leaving & ~teeth].sum() + (1 - values[teeth]).sum()
            if teeth.sum() % 2 and across < 1 - _VIOLATION:
                cut = Cut(handle, anchor=0, teeth=tuple(positions[teeth].tolist()))
                found[cut.key] = cut
    return list(found.values())
