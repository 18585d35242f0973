"""The joint replenishment problem, as inventory routing on a star (section 3)."""

from collections.abc import Mapping, Sequence
from typing import Any

from irp_pyomo.errors import InputError, listing
from irp_pyomo.problem import values
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.sites import Client, Depot, Junction


def joint_replenishment(
    warehouse_cost: float,
    retailer_costs: Mapping[str, float],
    demand: Mapping[str, Any],
    holding_cost: Mapping[str, Any] | float,
    days: int,
    *,
    frequencies: Sequence[int] | str | None = None,
) -> Instance:
    """A day's order costs `warehouse_cost` once, plus the cost of each retailer that is in it.

    The warehouse's cost is the road from the depot to a junction, and each retailer's is its road
    from there. `demand` and `holding_cost` are as for a `Client`, by retailer; one holding rate
    may serve for all. The instance is non-periodic unless another policy is asked for.

    >>> import irp_pyomo as irp
    >>> instance = joint_replenishment(10, {"a": 1, "b": 2}, {"a": 3, "b": 1}, 1, days=4)
    >>> irp.solve(instance).cost.total
    34.0
    """
    if not isinstance(retailer_costs, Mapping) or not isinstance(demand, Mapping):
        raise InputError("retailer_costs and demand must map each retailer to its value")
    rates = (
        holding_cost if isinstance(holding_cost, Mapping) else dict.fromkeys(demand, holding_cost)
    )
    for name, given in (("demand", demand), ("holding_cost", rates)):
        if differing := set(given) ^ set(retailer_costs):
            raise InputError(
                f"{name} and retailer_costs differ in {listing(sorted(map(str, differing)))}"
            )
    depot, hub = "warehouse", "order"
    while {depot, hub} & set(map(str, retailer_costs)):
        depot, hub = f"{depot}'", f"{hub}'"
    roads = [[depot, hub, values.number(warehouse_cost, "the warehouse cost")]]
    roads += [
        [hub, name, values.number(cost, f"the cost of {name!r}")]
        for name, cost in retailer_costs.items()
    ]
    return Instance(
        days=days,
        policy="nonperiodic",
        frequencies=frequencies,
        depot=Depot(depot),
        clients=[
            Client(name, demand=demand[name], holding_cost=rates[name]) for name in retailer_costs
        ],
        junctions=[Junction(hub)],
        distances={"edges": roads},
    )
