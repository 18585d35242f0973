"""Whole processes, as the command line starts them."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.measure import INSTANCES, Rows, print_table, process_seconds

_RUNS = 5
_SOLVE = ("solve", INSTANCES / "uniform-25.json")
_COMMANDS = {
    "--help": ("--help",),
    "solve, 25 clients": _SOLVE,
    "the same with tours": (*_SOLVE, "--routing", "tour"),
}


def start_up(public: Path) -> None:
    """`irp` as a process: the first run, with nothing compiled, and the median of later ones."""

    def rows() -> Rows:
        for name, arguments in _COMMANDS.items():
            with tempfile.TemporaryDirectory() as cache:
                first, *later = (
                    process_seconds("-m", "irp_pyomo", *arguments, NUMBA_CACHE_DIR=cache)
                    for _ in range(1 + _RUNS)
                )
            yield name, first, statistics.median(later)

    print_table("Command, First run (s), Later (s)", rows())
