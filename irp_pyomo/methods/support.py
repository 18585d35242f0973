"""Refuse what the contract describes but this release cannot solve."""

from itertools import pairwise

from irp_pyomo.errors import UnsupportedError, listing
from irp_pyomo.methods.options import Options
from irp_pyomo.problem.instance import Instance


def require_support(instance: Instance, options: Options) -> None:
    _refuse_unless(options.policy == "periodic", f"the {options.policy} policy", "use periodic")
    _refuse_unless(instance.routing == "tree", "routing by tours", "use --routing tree")
    _refuse_unless(
        options.method in ("auto", "round"), f"the method {options.method}", "use auto or round"
    )
    _refuse_unless(options.solver == "highs", f"the solver {options.solver!r}", "use highs")
    usable = [every for every in instance.offered_frequencies if every < instance.days]
    _refuse_unless(
        all(longer % shorter == 0 for shorter, longer in pairwise(usable)),
        f"frequencies that are not nested ({listing(usable, 8)})",
        "let each divide the next, as in 1,2,4",
    )
    for field in ("vehicle_capacity", "vehicles", "split_deliveries"):
        _refuse_unless(not getattr(instance, field), field, "leave it out")
    _refuse_unless(instance.depot.supply is None, "a depot with a supply", "leave it out")
    for field, unset in (("initial_stock", 0), ("min_stock", 0), ("max_stock", None)):
        given = [client.id for client in instance.clients if getattr(client, field) != unset]
        _refuse_unless(not given, f"{field} (given for {listing(given)})", "leave it out")


def _refuse_unless(supported: bool, feature: str, fix: str) -> None:
    if not supported:
        raise UnsupportedError(f"not supported yet: {feature}; {fix}")
