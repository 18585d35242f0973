"""Refuse what the contract describes but this release cannot solve."""

from irp_pyomo.errors import UnsupportedError, listing, note
from irp_pyomo.methods.options import Options
from irp_pyomo.problem.instance import Instance
from irp_pyomo.solving.highs import configured_highs


def require_support(instance: Instance, options: Options) -> None:
    _refuse_unless(
        options.method not in ("primal-dual", "embed"),
        f"the method {options.method}",
        "use auto, round, exact or search",
    )
    require_solver(options)
    if options.method == "search":
        for name in ("solver", "solver_options", "threshold", "cut_loop"):
            if (getattr(options, name) or None) != getattr(Options, name):
                note(f"the method search solves no model, so {name} has no effect")
    for field in ("vehicle_capacity", "vehicles", "split_deliveries"):
        _refuse_unless(not getattr(instance, field), field, "leave it out")
    _refuse_unless(instance.depot.supply is None, "a depot with a supply", "leave it out")
    for field, unset in (("initial_stock", 0), ("min_stock", 0), ("max_stock", None)):
        given = [client.id for client in instance.clients if getattr(client, field) != unset]
        _refuse_unless(not given, f"{field} (given for {listing(given)})", "leave it out")


def require_solver(options: Options) -> None:
    _refuse_unless(options.solver == "highs", f"the solver {options.solver!r}", "use highs")
    configured_highs(options.solver_settings)


def _refuse_unless(supported: bool, feature: str, fix: str) -> None:
    if not supported:
        raise UnsupportedError(f"not supported yet: {feature}; {fix}")
