"""Which solver to use, and how."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class SolverSettings:
    """`options` go to the solver under its own names."""

    name: str = "highs"
    options: Mapping[str, object] = field(default_factory=dict)
    threads: int | None = None
    seed: int = 0
