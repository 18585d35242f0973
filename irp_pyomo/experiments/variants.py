"""The options of each solve of an instance: what the batch asks for, or else its plan file."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from irp_pyomo.io.plans.loading import peek_at_plan
from irp_pyomo.methods.options import Options, default_policy
from irp_pyomo.problem import values
from irp_pyomo.problem.instance import Instance

# Workers read no file, and have no terminal for a log.
_OF_A_JOB = {field.name for field in fields(Options)} - {"start", "solver_log"}


@dataclass(frozen=True)
class Asked:
    """`None`, also in `common`, leaves the choice to a plan file or the default."""

    policies: list[Any] | None
    methods: list[str] | None
    solvers: list[str] | None
    common: Mapping[str, Any]

    def __post_init__(self) -> None:
        self.variants(None, {})  # A bad option is bad usage, not a failure of each job.

    def variants(self, instance: object, planned: Mapping[str, Any]) -> list[Options]:
        """`instance` is anything but an `Instance` if it could not be read."""
        common = {**planned, **{k: v for k, v in self.common.items() if v is not None}}
        if planned.get("solver_options"):
            common["solver_options"] = {**planned["solver_options"], **common["solver_options"]}
        variants = []
        for policy, method, solver in itertools.product(
            self.policies or [planned.get("policy")],
            self.methods or [planned.get("method", "auto")],
            self.solvers or [planned.get("solver", "highs")],
        ):
            own = default_policy(instance, method) if isinstance(instance, Instance) else "periodic"
            name = values.text(solver, "a solver's name")
            chosen: dict[str, Any] = {"policy": policy or own, "method": method, "solver": name}
            variants.append(Options(**common | chosen))
        return variants


def planned_options(path: Path) -> dict[str, Any]:
    """Those of a plan file that a job can take, as keywords of `Options`."""
    plan = peek_at_plan(path)
    plan.note_unused({*_OF_A_JOB, "solver_option"}, "a batch has no use for")
    options = {key: value for key, value in plan.options.items() if key in _OF_A_JOB}
    native = plan.options.get("solver_option")
    return options | ({"solver_options": native} if native else {})
