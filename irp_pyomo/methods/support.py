"""Refuse what the contract describes but this release cannot solve."""

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import InputError, UnsupportedError, note
from irp_pyomo.methods.options import Options
from irp_pyomo.problem.instance import Instance
from irp_pyomo.reductions.network import network_of
from irp_pyomo.solving.solvers.opening import require_usable


def require_support(instance: Instance, options: Options) -> None:
    """Refuse what this method cannot do, and point out the options that it has no use for."""
    method, free = options.method, options.policy == "nonperiodic"
    if method == "primal-dual" and free:
        raise InputError("primal-dual makes periodic and partition schedules; use embed or search")
    if method == "embed" and not free:
        raise InputError("embed makes non-periodic schedules; use --policy nonperiodic")
    _refuse_limits(instance, supported=() if free else ("vehicle_capacity",))
    unused = [] if method == "primal-dual" else ["pcst_step"]
    if method == "embed" or not options.uses_a_solver:
        unused += ["threshold", "cut_loop"]
    if options.uses_a_solver:
        require_solver(options)
    else:
        unused += ["solver", "solver_options", "solver_log", "threads"]
    for name in unused:
        if (getattr(options, name) or None) != (getattr(Options, name) or None):
            note(f"with the method {method}, {name} has no effect")


def require_solvable(instance: Instance) -> None:
    """For what needs the plain problem: whole models, and the comparison of all policies."""
    _refuse_limits(instance, supported=())


def require_solver(options: Options) -> None:
    require_usable(options.solver_settings)


def _refuse_limits(instance: Instance, supported: tuple[str, ...]) -> None:
    if instance.split_deliveries and instance.vehicle_capacity is None:
        # Two tours could share a stop as a short cut, which no method here would consider.
        if instance.routing == "tour" and not network_of(instance).is_metric(Deadline()):
            raise InputError(
                "split deliveries are for a vehicle capacity; add one, or leave them out"
            )
        note("without a vehicle capacity, split deliveries have no effect")
    if limits := [limit for limit in instance.limits if limit not in supported]:
        hint = "; a capacity works with solve, periodic or partition" * (
            limits == ["vehicle_capacity"]
        )
        raise UnsupportedError(f"not supported yet: {', '.join(limits)}; leave it out{hint}")
