"""The planners for uncertain demand, against published costs and against hindsight."""

import csv
import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np

import irp_pyomo as irp
from benchmarks.measure import Rows, measure, print_table
from benchmarks.verdicts import print_excess, total, verdict

_PLANNERS = ("priced", "rolling-horizon", "reorder-point")
_PUBLISHED = ("scenario_search", "coelho")


def dynamic(public: Path, seconds: float = 5) -> None:
    """Each planner at 5 seconds a day on Coelho, Cordeau and Laporte's files."""
    folder = public / "dynamic"
    lines = (folder / "reference.csv").read_text(encoding="utf-8").splitlines()
    known = {row["file"]: row for row in csv.DictReader(lines)}
    files = [*known, *sorted({file.name for file in folder.glob("*.json")} - known.keys())]
    ratios: dict[tuple[str, str], list[float]] = {}

    def rows() -> Rows:
        for name in files:
            instance = irp.read(folder / name)
            runs = {
                planner: measure(
                    irp.simulate,
                    instance,
                    planner,
                    time_limit=seconds,
                    hindsight=planner == "priced",
                ).answer
                for planner in _PLANNERS
            }
            default, published = runs["priced"], known.get(name, {})
            rivals = {rival: float(published[rival]) for rival in _PUBLISHED if published}
            for planner, run in runs.items():
                for rival, cost in (rivals | {"hindsight": total(default.hindsight)}).items():
                    ratios.setdefault((planner, rival), []).append(total(run) / cost - 1)
            yield (
                name, *map(total, runs.values()), *(rivals.get(rival, "") for rival in _PUBLISHED),
                total(default.hindsight), default.hindsight.lower_bound,
                f"{default.fill_rate:.2%}", default.seconds / instance.days,
                ", ".join({verdict(public, instance, run) for run in runs.values()}),
            )  # fmt: skip

    print_table(
        f"File, {', '.join(_PLANNERS + _PUBLISHED)}, Hindsight, Its bound, Fill rate, "
        "Seconds a day, Checked",
        rows(),
    )
    print_table(
        "Planner, Against, Mean, Worst",
        (
            (*pair, f"{statistics.fmean(shares):+.1%}", f"{max(shares):+.1%}")
            for pair, shares in ratios.items()
        ),
    )


def certain(public: Path, seconds: float = 5) -> None:
    """The default planner where history and demand are one constant, against `auto` for 10 s."""
    excess = []

    def rows() -> Rows:
        for file in sorted((public / "dynamic").glob("dirp-*.json")):
            instance = _made_certain(irp.read(file))
            run = measure(irp.simulate, instance, time_limit=seconds, hindsight=False).answer
            known = measure(irp.solve, instance, time_limit=10, quiet=True).answer
            excess.append(total(run) / total(known) - 1)
            yield file.name, total(run), total(known), f"{excess[-1]:+.2%}", run.stock_outs

    print_table("File, Simulated, Deterministic, Above it, Stock-outs", rows())
    print_excess("Simulated", excess)


def _made_certain(instance: irp.Instance) -> irp.Instance:
    clients = []
    for client in instance.clients:
        usual = min(round(np.mean(client.history)), client.max_stock)
        clients.append(replace(client, demand=usual, history=[usual] * 20, shortage_cost=1000))
    return replace(instance, clients=clients)
