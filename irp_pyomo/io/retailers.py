"""A joint replenishment problem from a table with a row per retailer."""

from pathlib import Path
from typing import Any

from irp_pyomo.errors import InputError, located
from irp_pyomo.io.reading import read_table
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.overrides import requested_days
from irp_pyomo.problem.replenishment import joint_replenishment
from irp_pyomo.tables.columns import find_columns
from irp_pyomo.tables.demand import with_demand
from irp_pyomo.tables.demand_layouts import row_per_client
from irp_pyomo.tables.sites import rows_by_id


def read_retailers(path: Path, warehouse_cost: float, days: int | None) -> Instance:
    """The columns are id, order_cost, holding_cost, and demand or a column per day."""
    table = read_table(path, "sites")
    header, body = table.split_header()
    found = find_columns(table, header, ("id", "order_cost", "holding_cost", "demand"))
    body = list(rows_by_id(table, body, found.get("id", 0), axes=[]).values())
    cells = (
        row_per_client(table, header, body, found) if len(found.keys() - {"demand"}) == 3 else None
    )
    if cells is None:
        raise table.fault(header, "it needs id, order_cost, holding_cost, and demand or days")
    if cells.days is None and days is None:
        raise InputError(f"{path}: demand is the same every day, so pass --days N for the horizon")
    costs: dict[str, dict[str, float]] = {"order_cost": {}, "holding_cost": {}}
    for name, row in zip(cells.cells, body, strict=True):
        for field, by_name in costs.items():
            if (value := table.number(row, found[field], f"{field} of {name!r}")) is None:
                raise table.fault(row, f"{field} of {name!r} is blank; fill it in")
            by_name[name] = value
    sites: dict[str, Any] = {
        "depot": {},
        "clients": [{"id": name} for name in cells.cells],
        "days": days,
    }
    document = with_demand(sites, cells, requested_days({"days": days}), blank_is_zero=False)
    demand = {client["id"]: client["demand"] for client in document["clients"]}
    with located(path):
        return joint_replenishment(
            warehouse_cost, costs["order_cost"], demand, costs["holding_cost"], document["days"]
        )
