"""Solve an LP with too many rows and columns to list: solve, separate, price, repeat."""

import math
from collections.abc import Callable

from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.arcs import Arcs
from irp_pyomo.graphs.reduced_costs import worst_case_saving
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.pricing import arc_duals, price
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.separating import connectivity_cuts, matching_cuts

MATCHING_ROUNDS = 30

_NEW_ARCS_PER_NODE = 3
_DUAL_TOLERANCE = 1e-7


def run_cut_loop(
    relaxation: Relaxation,
    bounds: Bounds,
    deadline: Deadline,
    on_connected: Callable[[], object] = lambda: None,
    *,
    textbook: bool = False,
    matching_rounds: int = 0,
) -> float | None:
    """The LP's value over every arc and cut, or `None` if the loop stopped short of it.

    It stops at the deadline, or once `bounds` is closed. `on_connected` is called for each
    solution that violates no cut, and may lower the upper bound. The first `matching_rounds`
    rounds look for 2-matching inequalities and the model's own cuts too.
    """
    last_objective = -math.inf
    while not deadline.passed:
        objective = relaxation.solve_lp(deadline)
        if objective is None:
            break
        if objective == math.inf:
            bounds.raise_lower(objective)
            break
        values = relaxation.read_values()
        new_arcs, saving = _price_routes(relaxation) if relaxation.lacks_arcs else ([], 0.0)
        bounds.raise_lower(objective - saving)
        bounds.record_round(objective, relaxation.cut_count, relaxation.arc_count)
        parts = list(zip(relaxation.routes, values, strict=True))
        cuts = [connectivity_cuts(*part, deadline, plain=textbook) for part in parts]
        if deadline.passed:
            break
        if not any(cuts):
            on_connected()
        side_rows = []
        if matching_rounds > 0:
            matching_rounds -= 1
            side_rows = relaxation.violated_side_rows()
            cuts = [found + matching_cuts(*part) for found, part in zip(cuts, parts, strict=True)]
        priced_out = not any(arcs.size for arcs in new_arcs)
        if priced_out and not any(cuts) and not side_rows:
            return objective - saving
        if bounds.closed:
            break
        # Dropping only while the objective rises rules out a cycle.
        if not textbook and objective > last_objective + 1e-9 * abs(objective):
            relaxation.drop_idle_cuts()
        last_objective = objective
        if not priced_out:
            relaxation.add_arcs(new_arcs)
        relaxation.session.add_rows(side_rows)
        if not relaxation.add_cuts(cuts) and priced_out and not side_rows:
            break  # Only the solver's tolerance makes those cuts look violated.
    return None


def _price_routes(relaxation: Relaxation) -> tuple[list[Arcs], float]:
    """The arcs worth adding, and how far all absent arcs together could lower the objective."""
    session = relaxation.session
    new_arcs, saving = [], 0.0
    for route in relaxation.routes:
        arcs, reduced = price(route, arc_duals(route, session), below=0, most=_NEW_ARCS_PER_NODE)
        saving += worst_case_saving(arcs, reduced, route.nodes)
        new_arcs.append(arcs.where(reduced < -_DUAL_TOLERANCE * session.cost_unit))
    return new_arcs, saving
