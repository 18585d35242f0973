"""Run one job in a process of its own, so that its time and memory are its alone."""

import csv
import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import irp_pyomo as irp

INSTANCES = Path(__file__).parent / "instances"


class Measured(NamedTuple):
    answer: Any
    seconds: float
    megabytes: float


def measure(job: Callable[..., Any], *arguments: Any, **keywords: Any) -> Measured:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, job, arguments, keywords).result()


def load(name: str, **overrides: Any) -> irp.Instance:
    return irp.read(INSTANCES / f"{name}.json", **overrides)


def reference_values(path: Path, **matching: str) -> dict[str, float]:
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    return {row["file"]: float(row["optimum"]) for row in rows if matching.items() <= row.items()}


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


def _run(job: Callable[..., Any], arguments: Any, keywords: Any) -> Measured:
    warnings.simplefilter("ignore", irp.InputWarning)
    _warm_up()
    start = time.perf_counter()
    answer = job(*arguments, **keywords)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measured(answer, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def _warm_up() -> None:
    """Leave imports and the loading of compiled code out of the times."""
    for routing, policy in (("tree", "periodic"), ("tour", "nonperiodic")):
        tiny = replace(irp.generate(6, 3), routing=routing)
        irp.solve(tiny, policy=policy, method="round", quiet=True)
    irp.solve(replace(tiny, vehicles=1), policy="nonperiodic", time_limit=0, quiet=True)
