"""DataFrames as tables."""

import pandas as pd

from irp_pyomo.errors import InputError
from irp_pyomo.tables.columns import names_field
from irp_pyomo.tables.table import Table, make_table


def table_from_frame(frame: pd.DataFrame, name: str) -> Table:
    """The index becomes the first column, unless it only numbers the rows."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} must be a DataFrame, not {type(frame).__name__}")
    header: list[object] = list(frame.columns)
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    if _index_holds_data(frame):
        dated = isinstance(frame.index, pd.DatetimeIndex)
        header = [*(["date"] if dated else frame.index.names), *header]
        levels = frame.index.to_frame().astype(object).to_numpy().tolist()
        body = [[*labels, *cells] for labels, cells in zip(levels, body, strict=True)]
    labels = [f"row {label!r}" for label in frame.index]
    return make_table(
        f"the {name} frame", [("its header", header), *zip(labels, body, strict=True)]
    )


def _index_holds_data(frame: pd.DataFrame) -> bool:
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        return True
    keys = ("id", "from", "day")
    if any(names_field(column, key) for column in frame.columns for key in keys):
        return False
    starts_with_text = len(frame.columns) and not pd.api.types.is_numeric_dtype(frame.iloc[:, 0])
    return not starts_with_text or names_field(frame.columns[0], "type")
