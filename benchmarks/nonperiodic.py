"""The non-periodic problem without limits."""

import runpy
import statistics
import tempfile
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo

import irp_pyomo as irp
from benchmarks.measure import Rows, agreement, load, measure, print_table, reference_values

_MODELS = Path(__file__).parents[1] / "models"
_SIZES = ((10, 7), (15, 7), (20, 7), (25, 7), (10, 14), (15, 14))


def plain_model(public: Path) -> None:
    """`exact` beside the model in models/, both on HiGHS and both to a proof."""
    ratios, solver_ratios = [], []

    def rows() -> Rows:
        for routing in ("tree", "tour"):
            for seed, (clients, days) in enumerate(_SIZES):
                instance = replace(irp.generate(clients, days, seed=seed), routing=routing)
                plain = measure(_plain_optimum, instance)
                ours = measure(irp.solve, instance, policy="nonperiodic", method="exact")
                ratios.append(plain.seconds / ours.seconds)
                solver_ratios.append(plain.in_solver / ours.seconds)
                yield (
                    routing, f"{clients} x {days}", plain.seconds, plain.in_solver, ours.seconds,
                    round(ratios[-1]), ours.answer.status,
                    agreement(ours.answer.cost.total, plain.answer),
                )  # fmt: skip

    print_table(
        "Routing, Clients x days, Plain (s), Of that in the solver, Exact (s), Times faster, "
        "Status, Same optimum",
        rows(),
    )
    for against, values in (("the whole", ratios), ("the solver's time alone", solver_ratios)):
        mean = statistics.geometric_mean(values)
        print(f"\nAgainst {against}: geometric mean {mean:.1f}, least {min(values):.1f}.")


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


def _plain_optimum(instance: irp.Instance) -> float:
    abstract = runpy.run_path(str(_MODELS / f"nonperiodic_{instance.routing}_mip.py"))["model"]
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "instance.dat")
        irp.export(instance, data)
        model = abstract.create_instance(str(data))
    results = pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-6})
    pyo.assert_optimal_termination(results)
    return float(pyo.value(model.total_cost))
