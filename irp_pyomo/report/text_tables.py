"""What the summaries for the terminal share."""

from collections.abc import Sequence

from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.schedule import Cost, cost_parts
from irp_pyomo.report.words import amount, counted, printable


def title_line(instance: Instance) -> str:
    size = f"{counted(len(instance.clients), 'client')}, {counted(instance.days, 'day')}"
    return f"{printable(instance.name)}: {size}" if instance.name else size


def split_cost(cost: Cost) -> str:
    parts = " + ".join(f"{name} {amount(part)}" for name, part in cost_parts(cost).items())
    return f"{amount(cost.total)} = {parts}"


def table_lines(header: Sequence[str], rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """After a blank line, with each column as wide as its longest cell."""
    columns = zip(alignments, zip(header, *rows, strict=True), strict=True)
    styles = [f"{side}{max(map(len, cells))}" for side, cells in columns]
    return ["", *("  ".join(map(format, row, styles)).rstrip() for row in (header, *rows))]
