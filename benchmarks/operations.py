"""Fleets, depots, times, patterns and shortage, against known values."""

import csv
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import irp_pyomo as irp
from benchmarks.measure import Rows, agreement, best_known, measure, print_table
from benchmarks.verdicts import bound_beside, print_excess, total, verdict

_CASES = Path(__file__).parents[1] / "tests" / "operations"
_SHORTAGE_PER_HOLDING_COST = 50
# From 5 to 200 clients, with each fleet and both horizons. Sales are lost mostly in the L files.
_LOST_SALES = (
    "S_abs1n5_4_H3", "S_abs1n10_4_L6", "S_abs1n15_3_H3", "S_abs1n20_3_L3", "S_abs1n25_3_H6",
    "S_abs1n35_5_L6", "S_abs1n45_4_L3", "L_abs1n50_2_L", "L_abs1n100_4_L", "L_abs1n200_5_H",
)  # fmt: skip


def operations(public: Path, seconds: float = 5) -> None:
    """A tiny instance for each rule: `exact` to a proof, and `search` for 5 seconds."""
    excess = []

    def rows() -> Rows:
        for row in csv.DictReader((_CASES / "optima.csv").read_text(encoding="utf-8").splitlines()):
            instance = replace(irp.read(_CASES / row["file"]), policy=row["policy"])
            exact = measure(irp.solve, instance, method="exact", quiet=True)
            found = measure(irp.solve, instance, method="search", time_limit=seconds, quiet=True)
            optimum = float(row["optimum"])
            excess.append(total(found.answer) / optimum - 1)
            yield (
                instance.name, instance.policy, exact.answer.status, exact.seconds,
                agreement(total(exact.answer), optimum), verdict(public, instance, exact.answer),
                f"{excess[-1]:+.2%}", verdict(public, instance, found.answer),
            )  # fmt: skip

    print_table(
        "Instance, Policy, Status, Exact (s), Is the optimum, Checked, Search above it, Checked",
        rows(),
    )
    print_excess("Search", excess)


def cordeau(public: Path, seconds: float = 60) -> None:
    """`auto` for 60 seconds on Cordeau's periodic and multi-depot files."""
    folder = public / "cordeau"
    known = best_known(folder / "reference.csv")
    _against_best_known(public, ((f, irp.read(folder / f), known[f]) for f in known), seconds)


def lost_sales(public: Path, seconds: float = 60) -> None:
    """`auto` for 60 seconds on DIMACS files where a lost sale costs 50 days of holding."""
    # As here, these values charge no holding on the opening stock: where losing sales does not
    # pay, as in S_abs1n10_4_H3, they equal the challenge's optima to the cent.
    known = best_known(public / "irp" / "lost-sales.csv")
    files = {name: f"dimacs/{name}.dat" for name in _LOST_SALES}
    cases = ((name, _with_shortage(public / "irp" / f), known[f]) for name, f in files.items())
    _against_best_known(public, cases, seconds)


def _with_shortage(file: Path) -> irp.Instance:
    instance = irp.read(file)
    clients = [
        replace(client, shortage_cost=round(_SHORTAGE_PER_HOLDING_COST * client.holding_cost, 9))
        for client in instance.clients
    ]
    return replace(instance, clients=clients)


def _against_best_known(
    public: Path, cases: Iterable[tuple[str, irp.Instance, float]], seconds: float
) -> None:
    excess = []

    def rows() -> Rows:
        for name, instance, known in cases:
            run = measure(irp.solve, instance, time_limit=seconds, quiet=True)
            result = run.answer
            excess.append(total(result) / known - 1)
            yield (
                name, len(instance.clients), result.status, run.seconds, total(result), known,
                f"{excess[-1]:+.2%}", bound_beside(result, known),
                verdict(public, instance, result),
            )  # fmt: skip

    print_table(
        "File, Clients, Status, Seconds, Cost, Best known, Above it, Bound above it, Checked",
        rows(),
    )
    print_excess("Cost", excess)
