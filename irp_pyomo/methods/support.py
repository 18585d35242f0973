"""Refuse what the contract describes but this release cannot solve."""

from itertools import pairwise

from irp_pyomo.errors import UnsupportedError, listing
from irp_pyomo.methods.options import Options
from irp_pyomo.problem.instance import Instance


def require_support(instance: Instance, options: Options) -> None:
    _refuse_unless(
        options.method not in ("primal-dual", "embed"),
        f"the method {options.method}",
        "use auto, round, exact or search",
    )
    _refuse_unless(options.solver == "highs", f"the solver {options.solver!r}", "use highs")
    for field in ("vehicle_capacity", "vehicles", "split_deliveries"):
        _refuse_unless(not getattr(instance, field), field, "leave it out")
    _refuse_unless(instance.depot.supply is None, "a depot with a supply", "leave it out")
    for field, unset in (("initial_stock", 0), ("min_stock", 0), ("max_stock", None)):
        given = [client.id for client in instance.clients if getattr(client, field) != unset]
        _refuse_unless(not given, f"{field} (given for {listing(given)})", "leave it out")


def _refuse_unless(supported: bool, feature: str, fix: str) -> None:
    if not supported:
        raise UnsupportedError(f"not supported yet: {feature}; {fix}")
