"""Run one job in a process of its own, so that its time and memory are its alone."""

import csv
import multiprocessing
import os
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import networkx as nx

import irp_pyomo as irp

INSTANCES = Path(__file__).parent / "instances"


Rows = Iterator[tuple[object, ...]]


class Measured(NamedTuple):
    """`in_solver` is the part of `seconds` that HiGHS spends solving; loading it does not count."""

    answer: Any
    seconds: float
    in_solver: float
    megabytes: float


def measure(
    job: Callable[..., Any],
    *arguments: Any,
    repeats: int = 1,
    warm_up: Callable[[], None] | None = None,
    **keywords: Any,
) -> Measured:
    """The run with the median time."""
    runs = []
    for _ in range(repeats):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            runs.append(pool.submit(_run, job, arguments, keywords, warm_up or _warm_up).result())
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def process_seconds(*arguments: object, **variables: str) -> float:
    """The wall time of `python` with these arguments and environment variables."""
    command, start = [sys.executable, *map(str, arguments)], time.perf_counter()
    subprocess.run(command, env=os.environ | variables, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def load(name: str, **overrides: Any) -> irp.Instance:
    return irp.read(INSTANCES / f"{name}.json", **overrides)


def reference_values(path: Path, **matching: str) -> dict[str, float]:
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    return {row["file"]: float(row["optimum"]) for row in rows if matching.items() <= row.items()}


def best_known(path: Path) -> dict[str, float]:
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    return {row["file"]: float(row["best_known"]) for row in rows}


def agreement(value: float, reference: float | None) -> str:
    if reference is None:
        return "no reference"
    return "yes" if abs(value - reference) <= 1e-6 * reference else f"NO: {value:.6f}"


def print_table(header: str, rows: Iterable[Iterable[object]]) -> None:
    """As Markdown, each row as soon as it is known."""
    names = header.split(", ")
    print(f"\n| {' | '.join(names)} |\n|{'---|' * len(names)}")
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def small_ring() -> "nx.Graph[int]":
    """Six nodes to warm up on."""
    return nx.Graph([(node, (node + 1) % 6, {"weight": 1 + node}) for node in range(6)])


def _run(
    job: Callable[..., Any], arguments: Any, keywords: Any, warm_up: Callable[[], None]
) -> Measured:
    warnings.simplefilter("ignore", irp.InputWarning)
    warm_up()
    solves, solve = [], highspy.Highs.run

    def timed_solve(highs: Any) -> Any:
        begun = time.perf_counter()
        status = solve(highs)
        solves.append(time.perf_counter() - begun)
        return status

    highspy.Highs.run = timed_solve
    start = time.perf_counter()
    answer = job(*arguments, **keywords)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Measured(answer, seconds, sum(solves), peak / unit)


def _warm_up() -> None:
    """Leave imports and the loading of compiled code out of the times."""
    for routing, policy in (("tree", "periodic"), ("tour", "nonperiodic")):
        tiny = replace(irp.generate(6, 3), routing=routing)
        irp.solve(tiny, policy=policy, method="round", quiet=True)
    irp.solve(replace(tiny, vehicles=1), policy="nonperiodic", time_limit=0, quiet=True)
    irp.steiner_tree(small_ring(), prizes={0: 9, 2: 9, 4: 9})
