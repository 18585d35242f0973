"""The options that limit a solve, and choose its solver."""

import functools
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from irp_pyomo.cli.arguments import flag, key_value_pairs, option
from irp_pyomo.cli.help import SOLVER

_run = functools.partial(option, topic=SOLVER)


@dataclass(frozen=True)
class RunOptions:
    solver_option: Annotated[
        list[str] | None, _run("KEY=VALUE", "One of the solver's own options; may be repeated.")
    ] = None
    time_limit: Annotated[
        float | None, _run("S", "Seconds in all. Default: 60 for auto and search, else none.")
    ] = None
    gap: Annotated[float | None, _run("G", "Stop at this relative gap, such as 0.01.")] = None
    seed: Annotated[int, _run("N", "Seeds every random choice. Default: 0.")] = 0
    threads: Annotated[int | None, _run("N", "Threads for the solver.")] = None

    def keywords(self) -> dict[str, Any]:
        keywords = asdict(self)
        native = key_value_pairs(keywords.pop("solver_option"), "--solver-option takes KEY=VALUE")
        return keywords | {"solver_options": native}


@dataclass(frozen=True)
class SolverOptions(RunOptions):
    solver: Annotated[str, _run("NAME", "Default: highs. See irp solvers.")] = "highs"
    solver_log: Annotated[bool, flag("--solver-log", "Show the solver's log.", SOLVER)] = False
