"""Which columns of a table with a row per client are days."""

from irp_pyomo.errors import located
from irp_pyomo.tables.days import looks_like_a_date
from irp_pyomo.tables.options import TableOptions
from irp_pyomo.tables.step_labels import date_and_time, read_labels
from irp_pyomo.tables.table import Table
from irp_pyomo.tables.timeline import SUM_THEM, Timeline, first_repeat, timeline_of


def columns_of_days(
    table: Table, found: dict[str, int], options: TableOptions
) -> tuple[list[int], Timeline | None]:
    header = table.header
    others = [column for column in range(len(header.cells)) if column not in found.values()]
    if "demand" in found:  # Beside it, a header such as "H2" or a timestamp is the user's own.
        options = TableOptions()
        others = [c for c in others if not _has_a_time(header.cells[c])]
    with located(f"{table.source}, {header.label}"):
        labels = read_labels([header.cells[column] for column in others], options)
    dated = [column for column, day in zip(others, labels.days, strict=True) if day is not None]
    if dated and "demand" in found:
        title = header.cells[found["demand"]]
        raise table.fault(header, f"there are columns for days and also {title!r}; keep one kind")
    unread = sorted(set(others).difference(dated))
    odd = [header.cells[column] for column in unread if looks_like_a_date(header.cells[column])]
    if "demand" not in found and odd:
        raise table.fault(header, f"{odd[0]!r} is not a whole date; write it as YYYY-MM-DD")
    if not dated:
        return [], None
    timeline = timeline_of(table, labels, options)
    between = [column for column in unread if dated[0] < column < dated[-1]]
    if between and len(set(timeline.offsets)) < timeline.span:
        title = header.cells[between[0]]
        raise table.fault(header, f"{title!r} stands among the days, but is none; correct it")
    if twice := first_repeat([""] * len(dated), timeline, options):
        title = header.cells[dated[twice[0]]]
        raise table.fault(header, f"two columns are for {title!r}; keep one, or {SUM_THEM}")
    return dated, timeline


def _has_a_time(label: object) -> bool:
    return date_and_time(label)[1].strip("0:") != ""
