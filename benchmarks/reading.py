"""How the cost of reading tables grows with their rows."""

import csv
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import openpyxl

import irp_pyomo as irp
from benchmarks.measure import Rows, print_table

_USUAL = {"sites": 100, "demand": 100, "fleet": 20}
_GROWING = {"demand": (10_000, 100_000), "sites": (900, 9_000), "fleet": (20, 200)}
_PAST_A_LIMIT = {
    "200,000 sites": ({"sites": 200_000}, 14),
    "200,000 trucks": ({"fleet": 200_000}, 14),
    "5,000 trucks": ({"fleet": 5_000}, 14),
    "50,000 order lines over 5,000 days": ({"demand": 50_000}, 5_000),
}
_SUFFIXES = (".csv", ".xlsx")
_OPTIONS: dict[str, Any] = {
    "repeated_demand": "sum",
    "missing_demand": "zero",
    "depot_at": (48, 11),
    "holding_cost": 0.1,
    "routing": "tour",
    "speed": 40,
}


def reading(_: Path) -> None:
    """Ten times the rows of one table, with the peak of Python's memory; and input past a limit."""

    def growth() -> Rows:
        for suffix in _SUFFIXES:
            for role, counts in _GROWING.items():
                few, many = (_cost_of_reading(suffix, {role: count}) for count in counts)
                rows = f"{counts[0]:,} and {counts[1]:,}"
                seconds, megabytes = ((a, b, b / a) for a, b in zip(few, many, strict=True))
                yield role + suffix, rows, *seconds, *megabytes

    def refusals() -> Rows:
        for name, (counts, days) in _PAST_A_LIMIT.items():
            yield name, *(_seconds_to_refuse(suffix, counts, days) for suffix in _SUFFIXES)

    with warnings.catch_warnings(action="ignore", category=irp.InputWarning):
        _cost_of_reading(".xlsx", {})  # Leave the imports out of the times.
        print_table("Table, Rows, Few (s), Many (s), Ratio, Few (MB), Many (MB), Ratio", growth())
        print_table("Refused, CSV (s), Workbook (s)", refusals())


def _cost_of_reading(suffix: str, counts: dict[str, int]) -> tuple[float, float]:
    """Tracing the memory is slow, so it has a run of its own."""
    with tempfile.TemporaryDirectory() as folder:
        files = _saved(Path(folder), suffix, _USUAL | counts, days=14)
        start = time.process_time()
        _read(files)
        seconds = time.process_time() - start
        tracemalloc.start()
        _read(files)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, peak / 2**20


def _seconds_to_refuse(suffix: str, counts: dict[str, int], days: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        files = _saved(Path(folder), suffix, _USUAL | counts, days)
        start = time.process_time()
        try:
            _read(files)
        except irp.InputError as error:
            if "limit" not in str(error):
                raise
            return time.process_time() - start
    raise AssertionError(f"{counts} was not refused")


def _read(files: dict[str, Path]) -> irp.Instance:
    return irp.read(files["sites"], demand=files["demand"], fleet=files["fleet"], **_OPTIONS)


def _saved(folder: Path, suffix: str, counts: dict[str, int], days: int) -> dict[str, Path]:
    tables = {
        "sites": _sites(counts["sites"]),
        "demand": _orders(counts["demand"], days),
        "fleet": _trucks(counts["fleet"]),
    }
    return {role: _save(rows, folder / f"{role}{suffix}") for role, rows in tables.items()}


def _sites(count: int) -> Iterator[list[object]]:
    yield ["Code", "Street", "Latitude", "Longitude", "Opens", "Closes", "Service time (min)"]
    for site in range(count):
        position = 48 + site % 97 / 100, 11 + site % 89 / 100
        yield [f"C{site}", f"{site} High Street", *position, "8:30", "17:00", 15]


def _orders(count: int, days: int) -> Iterator[list[object]]:
    yield ["Order no", "Delivery date", "Customer code", "Qty (kg)"]
    for line in range(count):
        placed = datetime(2027, 3, 1) + timedelta(days * line / count)
        yield [line, placed.replace(microsecond=0), f"C{line % _USUAL['sites']}", 1 + line % 9]


def _trucks(count: int) -> Iterator[list[object]]:
    yield ["Truck Plate", "Make", "Payload (kg)"]
    for truck in range(count):
        yield [f"M-{truck}", "box van", 9_000]


def _save(rows: Iterable[list[object]], path: Path) -> Path:
    if path.suffix == ".csv":
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return path
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(path.stem)
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path
