"""The periodic problem, by the cut loop."""

import warnings
from dataclasses import replace
from pathlib import Path

import irp_pyomo as irp
from benchmarks.measure import (
    INSTANCES,
    Rows,
    agreement,
    load,
    measure,
    print_table,
    reference_values,
)

_SOLVED = "Status, Seconds, In the solver (s), Ratio, Peak MB, Bound is the reference"

_WITH_A_CAPACITY = (
    ("tour", 10, 250), ("tour", 15, 800), ("tour", 15, 400), ("tour", 15, 250),
    ("tree", 10, 400), ("tree", 15, 800),
)  # fmt: skip


def cut_loop(public: Path) -> None:
    """The tuned loop beside the textbook one."""

    def rows() -> Rows:
        for name in ("uniform-25", "uniform-50", "uniform-100"):
            slow, fast = (
                measure(irp.solve, load(name), method="round", cut_loop=loop, quiet=True, repeats=3)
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

    print_table(f"Instance, Routing, {_SOLVED}", rows())


def growth(public: Path) -> None:
    """Ten times the days at the same frequencies, and 5,000 clients by the default method."""

    def longer() -> Rows:
        for name in ("uniform-200", "uniform-500", "clustered-500", "uniform-1000"):
            short = load(name)
            short = replace(short, frequencies=short.offered_frequencies)
            seconds = [
                measure(irp.solve, instance, method="round", repeats=3).seconds
                for instance in (short, _repeated(short, 10))
            ]
            yield name, short.days, *seconds, seconds[1] / seconds[0]

    def larger() -> Rows:
        for routing, capacity in (("tree", None), ("tour", None), ("tour", 6000)):
            instance = replace(irp.generate(5000, 28), routing=routing, vehicle_capacity=capacity)
            run = measure(irp.solve, instance, quiet=True)
            result, case = run.answer, f"{routing}, capacity {capacity}"
            yield case, result.status, run.seconds, round(run.megabytes), f"{result.gap:.2%}"

    print_table("Instance, Days, Seconds, With ten times the days, Ratio", longer())
    print_table("5000 clients, Status, Seconds, Peak MB, Gap", larger())


def montreal(public: Path) -> None:
    """586 bike stations over 28 days."""
    with warnings.catch_warnings(action="ignore", category=irp.InputWarning):
        instance = irp.read(
            public / "bixi" / "bixi_spatial_locations.csv",
            demand=public / "bixi" / "bixi_station_departures.csv",
            missing_demand="zero",
            depot="10002 - Métro Charlevoix (Centre / Charlevoix)",
            days=28,
            holding_cost=0.002,
        )
    print_table(_SOLVED, [_solved(instance, 2338.7794, method="round")])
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


def capacity_exact(_: Path) -> None:
    """`exact` with 60 s on a week with a vehicle capacity. A client uses about 27 units a day."""

    def rows() -> Rows:
        for routing, clients, capacity in _WITH_A_CAPACITY:
            instance = replace(
                irp.generate(clients, 7, seed=clients + capacity),
                routing=routing,
                vehicle_capacity=capacity,
            )
            run = measure(irp.solve, instance, method="exact", time_limit=60)
            result, first_day = run.answer, len(run.answer.schedule.days[0])
            yield (
                routing,
                clients,
                capacity,
                first_day,
                result.status,
                run.seconds,
                f"{result.gap:.2%}",
            )

    print_table("Routing, Clients, Capacity, Routes on day 0, Status, Seconds, Gap", rows())


def _repeated(instance: irp.Instance, times: int) -> irp.Instance:
    clients = [
        replace(client, demand=demand * times)
        for client, demand in zip(instance.clients, instance.daily_demand.tolist(), strict=True)
    ]
    return replace(instance, days=instance.days * times, clients=clients)


def _solved(instance: irp.Instance, optimum: float, **options: str) -> tuple[object, ...]:
    run = measure(irp.solve, instance, quiet=True, repeats=3, **options)
    same, ratio = agreement(run.answer.lower_bound, optimum), run.seconds / run.in_solver
    return run.answer.status, run.seconds, run.in_solver, ratio, round(run.megabytes), same
