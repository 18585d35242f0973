"""Each function prints one table. `public` is a folder of other people's data sets."""

import statistics
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import irp_pyomo as irp
from benchmarks.dimacs import dimacs, dimacs_exact
from benchmarks.measure import INSTANCES, agreement, load, measure, print_table, reference_values
from benchmarks.paper import paper
from irp_pyomo.io.steinlib import read_stp

Rows = Iterator[tuple[object, ...]]


def cut_loop(public: Path) -> None:
    """The tuned loop beside the textbook one."""

    def rows() -> Rows:
        for name in ("uniform-25", "uniform-50", "uniform-100"):
            slow, fast = (
                measure(irp.solve, load(name), method="round", cut_loop=loop, quiet=True)
                for loop in ("textbook", "tuned")
            )
            same = agreement(slow.answer.lower_bound, fast.answer.lower_bound)
            counts = f"{len(slow.answer.rounds)} / {len(fast.answer.rounds)}"
            yield name, slow.seconds, fast.seconds, round(slow.seconds / fast.seconds), counts, same

    print_table("Instance, Textbook (s), Tuned (s), Times faster, Rounds, Same bound", rows())


def periodic(public: Path) -> None:
    """Periodic trees by `round`, and periodic tours by `exact`, against reference optima."""

    def rows() -> Rows:
        for routing, method in (("tree", "round"), ("tour", "exact")):
            known = reference_values(INSTANCES / "reference.csv", routing=routing)
            for file, optimum in known.items():
                name = Path(file).stem
                yield name, routing, *_solved(load(name, routing=routing), optimum, method=method)

    print_table("Instance, Routing, Status, Seconds, Peak MB, Bound is the reference", rows())


def montreal(public: Path) -> None:
    """586 bike stations over 28 days, by the default method."""
    with warnings.catch_warnings(action="ignore", category=irp.InputWarning):
        instance = irp.read(
            public / "bixi" / "bixi_spatial_locations.csv",
            demand=public / "bixi" / "bixi_station_departures.csv",
            missing_demand="zero",
            depot="10002 - Métro Charlevoix (Centre / Charlevoix)",
            days=28,
            holding_cost=0.002,
        )
    print_table("Status, Seconds, Peak MB, Bound is the reference", [_solved(instance, 2338.7794)])
    loaded = replace(instance, routing="tour", vehicle_capacity=6000)
    runs = {method: measure(irp.solve, loaded, method=method) for method in ("round", "auto")}
    rows = [
        (
            method,
            run.seconds,
            run.answer.cost.total,
            run.answer.lower_bound,
            f"{run.answer.gap:.2%}",
        )
        for method, run in runs.items()
    ]
    print_table("Tours with capacity 6000, Seconds, Cost, Bound, Gap", rows)


def jiao(public: Path) -> None:
    """Non-periodic tours: `exact` to a proof, and `search` for 10 seconds."""
    known = reference_values(public / "jiao" / "reference.csv")
    seconds, excess = [], []

    def rows() -> Rows:
        for file in sorted((public / "jiao").glob("*.json")):
            instance, options = irp.read(file, routing="tour"), {"policy": "nonperiodic"}
            exact = measure(irp.solve, instance, method="exact", **options)
            found = measure(irp.solve, instance, method="search", time_limit=10, **options)
            optimum = exact.answer.cost.total
            seconds.append(exact.seconds)
            excess.append(max(0, found.answer.cost.total / optimum - 1))
            same = agreement(optimum, known.get(file.name))
            yield file.stem, exact.answer.status, optimum, same, exact.seconds, f"{excess[-1]:.2%}"

    print_table("Instance, Status, Cost, Is the reference, Exact (s), Search above it", rows())
    print(f"\nExact: median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s.")
    print(f"Search: {statistics.mean(excess):.2%} above on average, {max(excess):.2%} at most.")


def steiner(public: Path) -> None:
    """SteinLib files, to a proof."""
    seconds = []

    def rows() -> Rows:
        for file, optimum in reference_values(public / "steiner" / "reference.csv").items():
            problem = vars(read_stp(public / "steiner" / file))
            run = measure(irp.steiner_tree, method="exact", **problem)
            seconds.append(run.seconds)
            yield file, run.answer.status, run.seconds, agreement(run.answer.objective, optimum)

    print_table("File, Status, Seconds, Is the reference", rows())
    mean = statistics.geometric_mean(seconds)
    print(f"\nGeometric mean {mean:.2f} s, longest {max(seconds):.1f} s.")


def deadline(public: Path) -> None:
    """What `auto` reaches in 10 seconds on 500 clients and 28 days."""

    def rows() -> Rows:
        for routing in ("tree", "tour"):
            for policy in ("periodic", "partition", "nonperiodic"):
                instance = load("uniform-500", routing=routing)
                run = measure(irp.solve, instance, policy=policy, time_limit=10, quiet=True)
                result = run.answer
                yield policy, routing, run.seconds, result.cost.total, f"{result.gap:.2%}"

    print_table("Policy, Routing, Seconds, Cost, Gap", rows())


def _solved(instance: irp.Instance, optimum: float, **options: str) -> tuple[object, ...]:
    run = measure(irp.solve, instance, quiet=True, **options)
    same = agreement(run.answer.lower_bound, optimum)
    return run.answer.status, run.seconds, round(run.megabytes), same


SUITES = {
    suite.__name__: suite
    for suite in (
        cut_loop,
        periodic,
        montreal,
        jiao,
        steiner,
        deadline,
        paper,
        dimacs_exact,
        dimacs,
    )
}
PUBLIC_DATA = {
    "montreal": "bixi",
    "jiao": "jiao",
    "steiner": "steiner",
    "dimacs": "irp",
    "dimacs_exact": "irp",
}
