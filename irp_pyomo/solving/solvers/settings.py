"""Which solver to use, and how."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from irp_pyomo.solving.solvers.catalogue import KINDS, SolverKind, kind_named_in


@dataclass(frozen=True)
class SolverSettings:
    """
    Attributes:
        solver: a name, or a Pyomo solver object.
        options: go to the solver under its own names, and win over ours.
        log: copy the solver's log to standard error.
    """

    solver: Any = "highs"
    options: Mapping[str, object] = field(default_factory=dict)
    threads: int | None = None
    seed: int = 0
    log: bool = False

    @property
    def name(self) -> str:
        if isinstance(self.solver, str):
            return self.solver.lower() if self.solver.lower() in KINDS else self.solver
        stated = getattr(self.solver, "name", None)
        if isinstance(stated, str) and "legacy" not in stated.lower():
            return stated
        classes = (kind.__name__ for kind in type(self.solver).__mro__)
        return next(name for name in classes if "Legacy" not in name).lower()

    @property
    def usable_threads(self) -> int | None:
        """With far more threads than cores, solvers overrun their time limits many times over."""
        if self.threads is None:
            return None
        return min(self.threads, self.kind.most_threads, os.cpu_count() or 1)

    @property
    def is_listed(self) -> bool:
        """Whether it is one of the solvers that we reach by an interface of our choosing."""
        return isinstance(self.solver, str) and self.name in KINDS

    @property
    def kind(self) -> SolverKind:
        """Of a solver that we do not know, nothing is assumed."""
        kind = kind_named_in(self.name) or SolverKind(title=self.name)
        if kind.title == "SCIP" and not self.is_listed:  # Pyomo's interfaces to it offer less.
            return replace(kind, persistent=False, duals=False, lazy_cuts=False)
        return kind
