"""Whole processes, as the command line starts them."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import INSTANCES, Rows, print_table

_RUNS = 5
_SOLVE = ("solve", str(INSTANCES / "uniform-25.json"))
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
                first, *later = (_seconds(arguments, cache) for _ in range(1 + _RUNS))
            yield name, first, statistics.median(later)

    print_table("Command, First run (s), Later (s)", rows())


def _seconds(arguments: tuple[str, ...], cache: str) -> float:
    command, start = [sys.executable, "-m", "irp_pyomo", *arguments], time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start
