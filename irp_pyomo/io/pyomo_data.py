"""An instance in the form that the standalone models in `models/` read."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from irp_pyomo.problem.instance import Instance
from irp_pyomo.reductions.network import network_of


def pyomo_data(instance: Instance, safe_name: Mapping[str, str]) -> str:
    """Clients without demand become junctions, and sites that no road reaches are left out."""
    network = network_of(replace(instance, routing="tree"))
    # In quotes, so that `set` is not read as a keyword.
    names = [f"'{safe_name[name]}'" for name in network.ids]
    clients = dict(zip(names[1:], network.clients, strict=False))
    days = range(instance.days)
    rules = {name: client.holding_cost for name, client in clients.items()}
    statements = [
        f"param days := {instance.days}",
        f"param depot := {names[0]}",
        _line("set SITES :=", names),
        _line("set CLIENTS :=", clients),
        _line("set FREQUENCIES :=", (f for f in instance.offered_frequencies if f < instance.days)),
        _table("cost", names, zip(names, network.costs.tolist(), strict=True)),
    ]
    if clients:
        statements.append(
            _table("demand", days, zip(clients, network.demand[1:].tolist(), strict=False))
        )
    if rates := [f"{name} {rule}" for name, rule in rules.items() if not isinstance(rule, tuple)]:
        statements.append("\n  ".join(["param rate :=", *rates]))
    entries = [
        _line(name, (s, t, rule[s][t]))
        for name, rule in rules.items()
        if isinstance(rule, tuple)
        for s in days
        for t in days[s:]
    ]
    if entries:
        statements.append("\n  ".join(["param holding_table :=", *entries]))
    return "".join(f"{statement};\n" for statement in statements)


def _line(start: str, entries: Iterable[object]) -> str:
    return " ".join([start, *map(str, entries)])


def _table(name: str, columns: Iterable[object], rows: Iterable[tuple[str, list[float]]]) -> str:
    lines = [_line(label, (f"{value:.15g}" for value in row)) for label, row in rows]
    return "\n  ".join([_line(f"param {name} :", columns) + " :=", *lines])
