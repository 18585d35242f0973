"""The columns and sheets that could state a rule, although the user has not said that they do."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from irp_pyomo.tables.columns import likely_titles
from irp_pyomo.tables.named_columns import as_described, role_and_field
from irp_pyomo.tables.options import OtherTables, TableOptions
from irp_pyomo.tables.table import Table
from irp_pyomo.tables.vocabulary import RULE_COLUMNS, RULE_FIELDS


def tables_ask_for_rules(others: OtherTables, options: TableOptions) -> bool:
    keys = [(*role_and_field(key), title) for key, title in options.columns.items()]
    named = any(
        role in ("fleet", "depots") or (title and field in RULE_FIELDS)
        for role, field, title in keys
    )
    return named or any((others.fleet, others.depots, others.durations))


def rule_columns_in(sites: Table, options: TableOptions) -> dict[str, str]:
    """By the key that they would fill, the columns as a message names them."""
    table, parts = as_described(sites, "sites", options), {}
    for key, fields in RULE_COLUMNS.items():
        if titles := [repr(title) for field in fields for title in likely_titles(table, field)]:
            parts[key] = f"{' with '.join(titles)} in {sites.source}"
    return parts


def asks_for_records(others: OtherTables, options: TableOptions) -> bool:
    named = _roles_and_fields_named(options)
    return bool(others.history or others.stock or named & {"history", "stock"})


def _roles_and_fields_named(options: TableOptions) -> set[str]:
    return {part for key, title in options.columns.items() if title for part in key.split(".")}


def records_in(
    sheets: Mapping[str, Table], others: OtherTables, options: TableOptions
) -> dict[str, str]:
    """By `history` and `stock`, the sheets and columns of those names that nobody has asked for."""
    asked = _roles_and_fields_named(options)
    if others.history:
        asked.add("stock")  # Then an old level must never stand in for a faulty reading.
    parts = {
        role: [sheets[role].source] if role in sheets and not getattr(others, role) else []
        for role in ("history", "stock")
    }
    sites = sheets["sites"]
    titles = likely_titles(as_described(sites, "sites", options), "history")
    parts["history"] += [f"{title!r} in {sites.source}" for title in titles]
    return {key: " with ".join(names) for key, names in parts.items() if names and key not in asked}


def leaving_unread(options: TableOptions, keys: Collection[str]) -> TableOptions:
    unread = [field for key in keys for field in RULE_COLUMNS.get(key, ())]
    unread += ["sites.history"] if "history" in keys else []
    return replace(options, columns={**options.columns, **dict.fromkeys(unread, "")})
