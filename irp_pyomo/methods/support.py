"""Refuse what the contract describes but this release cannot solve."""

from irp_pyomo.errors import UnsupportedError, listing, note
from irp_pyomo.methods.options import Options
from irp_pyomo.problem.instance import Instance
from irp_pyomo.solving.solvers.opening import require_usable


def require_support(instance: Instance, options: Options) -> None:
    _refuse_unless(
        options.method not in ("primal-dual", "embed"),
        f"the method {options.method}",
        "use auto, round, exact or search",
    )
    require_solver(options)
    if options.method == "search":
        for name in ("solver", "solver_options", "solver_log", "threads", "threshold", "cut_loop"):
            if (getattr(options, name) or None) != (getattr(Options, name) or None):
                note(f"the method search solves no model, so {name} has no effect")
    require_solvable(instance)


def require_solvable(instance: Instance) -> None:
    for field in ("vehicle_capacity", "vehicles", "split_deliveries"):
        _refuse_unless(not getattr(instance, field), field, "leave it out")
    _refuse_unless(instance.depot.supply is None, "a depot with a supply", "leave it out")
    for field, unset in (("initial_stock", 0), ("min_stock", 0), ("max_stock", None)):
        given = [client.id for client in instance.clients if getattr(client, field) != unset]
        _refuse_unless(not given, f"{field} (given for {listing(given)})", "leave it out")


def require_solver(options: Options) -> None:
    require_usable(options.solver_settings)


def _refuse_unless(supported: bool, feature: str, fix: str) -> None:
    if not supported:
        raise UnsupportedError(f"not supported yet: {feature}; {fix}")
