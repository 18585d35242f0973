"""The inventory routing files of the 12th DIMACS challenge, and those of Archetti et al."""

import csv
import statistics
from collections.abc import Iterator
from pathlib import Path

import irp_pyomo as irp
from benchmarks.measure import measure, print_table

# Every size from 5 to 50, each fleet from 2 to 5, both horizons and both holding costs.
_SMALL = (
    "S_abs1n5_5_H6", "S_abs1n10_4_L6", "S_abs1n15_2_H3", "S_abs1n20_5_L3", "S_abs1n25_2_L6",
    "S_abs1n30_3_H3", "S_abs1n35_2_H6", "S_abs1n40_3_L3", "S_abs1n45_5_H6", "S_abs1n50_4_L6",
)  # fmt: skip
_LARGE = ("L_abs1n50_3_H", "L_abs1n100_4_L", "L_abs1n200_2_H", "L_abs1n200_5_L")
_PROVABLE = [
    *(f"S_abs1n5_{fleet}_{costs}3" for fleet in (2, 3, 4, 5) for costs in "HL"),
    *(f"S_abs1n10_2_{costs}3" for costs in "HL"),
    *(f"{costs}3-abs1n{clients}" for costs in "HL" for clients in range(5, 35, 5)),
]


def dimacs(public: Path) -> None:
    """`auto` against the best known values: 30 s on small files, and 120 s on large ones."""
    for names, seconds in ((_SMALL, 30), (_LARGE, 120)):
        gaps: list[float] = []
        header = "File, Status, Cost, Above best known, Bound, Agrees with published bounds"
        print_table(header, _rows(public, names, gaps, time_limit=seconds))
        print(f"\nMean {statistics.mean(gaps):+.2%}, worst {max(gaps):+.2%}.")


def dimacs_exact(public: Path) -> None:
    """`exact` with 60 s on the three-day files that it should prove."""
    known, rows = _references(public), []
    for name in _PROVABLE:
        run = measure(
            irp.solve, irp.read(public / "irp" / known[name]["file"]), method="exact", time_limit=60
        )
        same = abs(run.answer.cost.total - float(known[name]["best_known"])) <= 0.1
        rows.append((name, run.answer.status, run.seconds, "yes" if same else "NO"))
    print_table("File, Status, Seconds, Is the published value", rows)


def _references(public: Path) -> dict[str, dict[str, str]]:
    lines = (public / "irp" / "reference.csv").read_text(encoding="utf-8").splitlines()
    return {Path(row["file"]).stem: row for row in csv.DictReader(lines)}


def _rows(
    public: Path, names: tuple[str, ...], gaps: list[float], time_limit: int
) -> Iterator[tuple[object, ...]]:
    known = _references(public)
    for name in names:
        result = measure(
            irp.solve, irp.read(public / "irp" / known[name]["file"]), time_limit=time_limit
        ).answer
        best, least = float(known[name]["best_known"]), float(known[name]["lower_bound"])
        gaps.append(result.cost.total / best - 1)
        agrees = result.cost.total >= least - 0.1 and result.lower_bound <= best + 0.1
        yield (
            name,
            result.status,
            result.cost.total,
            f"{gaps[-1]:+.2%}",
            result.lower_bound,
            "yes" if agrees else "NO",
        )
