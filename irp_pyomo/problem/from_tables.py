"""An instance from tables, whether they come from files or from DataFrames."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from irp_pyomo.errors import InputError
from irp_pyomo.problem.overrides import Overrides, requested_days
from irp_pyomo.problem.unasked_rules import Built, Purpose, asks_for_rules, with_usable_rules
from irp_pyomo.tables.columns import named_headers
from irp_pyomo.tables.options import OtherTables, TableOptions
from irp_pyomo.tables.settings import has_setting
from irp_pyomo.tables.table import Table
from irp_pyomo.tables.unasked import leaving_unread, rule_columns_in, tables_ask_for_rules
from irp_pyomo.tables.workbook import RULE_SHEETS, document_from_workbook


def table_options(
    overrides: Overrides,
    others: OtherTables,
    missing_demand: str,
    columns: Mapping[str, str] | None,
) -> TableOptions:
    """Takes the depot out of `overrides`: the tables choose it as they are read."""
    if others.durations is not None and overrides.get("speed") is not None:
        raise InputError("speed and durations both give the travel times; keep one")
    return TableOptions(
        overrides.pop("depot", None),
        requested_days(overrides),
        missing_demand,
        columns=named_headers(columns or {}),
        zero_distance=overrides.get("zero_distance"),
    )


def instance_from_tables(
    build: Callable[[dict[str, Any]], Built],
    sheets: Mapping[str, Table],
    others: OtherTables,
    options: TableOptions,
    overrides: Overrides,
    purpose: Purpose,
) -> Built:
    """`sheets` holds a workbook's tables by role, or only the sites. `others` win over them."""

    def without(unread: Collection[str]) -> Built:
        kept = {role: table for role, table in sheets.items() if role not in unread}
        return build(document_from_workbook(kept, others, leaving_unread(options, unread)))

    # The workbooks that we write have this setting, so their columns and sheets are meant for us.
    is_ours = "settings" in sheets and has_setting(sheets["settings"], "speed")
    if is_ours or asks_for_rules(overrides) or tables_ask_for_rules(others, options):
        return without(())
    unasked = {role: sheets[role].source for role in RULE_SHEETS if role in sheets}
    return with_usable_rules(without, unasked | rule_columns_in(sheets["sites"], options), purpose)
