"""From the solved LP to a proof."""

from collections.abc import Sequence

from irp_pyomo.deadline import Deadline
from irp_pyomo.methods.fleet.bound import is_worth_branching, solve_lp
from irp_pyomo.methods.fleet.run import FleetRun
from irp_pyomo.reductions.fleet.blocks import in_blocks
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.rounding.from_arcs import plan_as_given
from irp_pyomo.solving.branch_and_cut import branching_for
from irp_pyomo.solving.fleet_lp import plan_in
from irp_pyomo.solving.near_ties import rule_out_near_ties
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.route_lp import RouteValues
from irp_pyomo.solving.separating import is_connected
from irp_pyomo.tolerances import improves


def branch(run: FleetRun, deadline: Deadline) -> None:
    relaxation = run.relaxation
    if relaxation is None or not run.model_is_exact or run.bounds.closed:
        return
    if run.branching is None and (run.root is not None or not relaxation.lacks_arcs):
        solver = run.options.solver_settings.kind
        kind = branching_for(solver, needs_many_cuts=relaxation.capacity_cuts is not None)
        run.branching = kind(relaxation, run.root, run.bounds, _Incumbent(run, relaxation))
    if run.branching is not None:
        run.branching.run(deadline)


def branch_if_small(run: FleetRun, deadline: Deadline) -> None:
    if is_worth_branching(run) or not run.has_plan:
        solve_lp(run, deadline)
        branch(run, deadline)


class _Incumbent:
    """The run's best plan as the model sees it, and the model's solutions as plans."""

    def __init__(self, run: FleetRun, relaxation: Relaxation) -> None:
        self._run, self._relaxation = run, relaxation

    @property
    def suggestion(self) -> Plan | None:
        run = self._run
        return in_blocks(run.problem, run.blocks, run.plan) if run.has_plan else None

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        """Routes that a solution overloads may still do, with other quantities."""
        run, relaxation = self._run, self._relaxation
        if is_connected(relaxation.routes, values):
            rows, read = plan_as_given(run.network, values), relaxation.session.values
            plan, before = (
                plan_in(run.problem, run.blocks, relaxation.model, read, rows),
                run.bounds.upper,
            )
            run.offer_routes(plan)
            is_deceptive = improves(relaxation.objective, before) and run.bounds.upper == before
            if is_deceptive and not self._has_a_new_cut():
                rule_out_near_ties(run.problem, run.blocks, relaxation, rows, plan)

    def _has_a_new_cut(self) -> bool:
        """A cut that the model has already is violated only within the solver's tolerance."""
        cuts, violated = self._relaxation.capacity_cuts, self._relaxation.violated_capacity_cuts
        return cuts is not None and any(cut not in cuts.rows for cut in violated(whole=True))
