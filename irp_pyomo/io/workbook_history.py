"""The clients' histories in a workbook, which `tables` reads back unchanged.

On a sheet all histories are equally long. So it holds the longest, and any other is a list in a
cell among the sites.
"""

import json
from datetime import timedelta

from irp_pyomo.problem.instance import Instance
from irp_pyomo.report.sheets import Rows
from irp_pyomo.tables.history import NO_HISTORY


def history_sheet(instance: Instance) -> Rows:
    """Empty if no day of any history is known."""
    if not (histories := _longest_histories(instance)):
        return []
    days, start = len(next(iter(histories.values()))), instance.start_date
    if start is None or start.toordinal() <= days:
        labels = [f"day {day}" for day in range(days)]
    else:
        labels = [str(start - timedelta(days - day)) for day in range(days)]
    return [["id", *labels], *([name, *history] for name, history in histories.items())]


def history_cells(instance: Instance) -> dict[str, str]:
    """By client, for those that are not on the sheet."""
    if all(client.history is None for client in instance.clients):
        return {}
    on_the_sheet = _longest_histories(instance)
    return {
        client.id: NO_HISTORY if client.history is None else json.dumps(client.history)
        for client in instance.clients
        if client.id not in on_the_sheet
    }


def _longest_histories(instance: Instance) -> dict[str, tuple[float | None, ...]]:
    known = {
        client.id: client.history
        for client in instance.clients
        if client.history and set(client.history) != {None}
    }
    days = max(map(len, known.values()), default=0)
    return {name: history for name, history in known.items() if len(history) == days}
