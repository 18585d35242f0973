"""Complete a solution of a user's model apart from its solver, which may have failed."""

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.solving.edited import EditedRelaxation
from irp_pyomo.tolerances import PROOF_GAP

# Once the routes are fixed little is left to solve, and a plan is worth running over by this much.
_LEAST_SECONDS = 1.0


def completion(relaxation: EditedRelaxation, plan: Plan, deadline: Deadline) -> Floats | None:
    """The best values for the other variables, given this plan's routes, by scipy's own solver."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    if relaxation.capacity_cuts is not None:
        relaxation.capacity_cuts.add(relaxation.capacity_cuts.around_routes(plan))
    mip, fixed = relaxation.as_arrays(), relaxation.columns.of(relaxation.route_variables)
    lower, upper = mip.lower.copy(), mip.upper.copy()
    lower[fixed] = upper[fixed] = relaxation.values_for(plan)
    found = milp(
        mip.costs / relaxation.cost_unit,
        integrality=mip.whole.astype(int),
        bounds=Bounds(lower, upper),
        constraints=LinearConstraint(mip.matrix, mip.row_lower, mip.row_upper),
        options={"time_limit": max(deadline.remaining, _LEAST_SECONDS), "mip_rel_gap": PROOF_GAP},
    )
    return found.x
