"""A model as an `.lp` or `.mps` file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import ProblemFormat, WriterFactory


def write_model(model: pyo.ConcreteModel, path: Path, safe_name: Mapping[str, str]) -> None:
    """Names look like `arc(2,depot,shop)`: a block's route comes first among the indices."""

    def label(entry: Any) -> str:
        component, block = entry.parent_component(), entry.parent_block()
        index = entry.index() if component.is_indexed() else ()
        indices = [
            *([] if block is None or block is model else [block.index()]),
            *(index if isinstance(index, tuple) else [index]),
        ]
        parts = ",".join(
            safe_name[part] if isinstance(part, str) else str(part) for part in indices
        )
        return f"{component.local_name}({parts})" if parts else str(component.local_name)

    options: dict[str, Any] = {"labeler": label}
    if path.suffix.lower() == ".mps":
        options["skip_objective_sense"] = (
            True  # Minimising is the default, and GLPK refuses the line.
        )
    model.name = "irp"
    kind = ProblemFormat.mps if "skip_objective_sense" in options else ProblemFormat.cpxlp
    WriterFactory(kind.name)(model, str(path), lambda _: True, options)
