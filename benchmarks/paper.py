"""How far each of the paper's algorithms is from the optimum in practice."""

import statistics
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import irp_pyomo as irp
from benchmarks.measure import load, measure, print_table

_SEEDS = range(10)
_PARTITION = {"policy": "partition"}
_FULL = {"vehicle_capacity": 120}

# A name, the clients and days, changes to the instance, and the options of the solve.
_ALGORITHMS: list[tuple[str, tuple[int, int], dict[str, Any], dict[str, str]]] = [
    ("Corollary 5", (20, 14), {}, {"method": "round"}),
    ("Theorem 2", (20, 14), {}, {"method": "primal-dual"}),
    ("Theorem 6, result 3", (20, 14), _PARTITION, {"method": "primal-dual"}),
    ("Result 4", (12, 10), _PARTITION | {"frequencies": "any"}, {"method": "primal-dual"}),
    ("Theorem 9", (6, 4), _FULL, {"method": "round"}),
    ("Theorem 10", (6, 4), _FULL | _PARTITION, {"method": "primal-dual"}),
    ("Tree embedding", (15, 6), {"policy": "nonperiodic"}, {"method": "embed"}),
]
_TRANSFORMS: list[tuple[Callable[..., irp.Schedule], dict[str, Any], str]] = [
    (irp.nested_to_partition, {}, "partition"),
    (irp.partition_to_two_partition, _PARTITION | {"frequencies": "any"}, "partition"),
    (irp.periodic_to_two_periodic, {"frequencies": (1, 3, 9)}, "periodic"),
]


def paper(public: Path) -> None:
    """Cost over the proven optimum, as mean / worst of 10 random instances with constant demand."""
    print_table("Result, Clients x days, Trees, Tours", [*_algorithm_rows(), *_transform_rows()])
    large = load("uniform-2000")
    runs = {
        p: measure(irp.solve, large, method="primal-dual", policy=p)
        for p in ("periodic", "partition")
    }
    rows = [(policy, run.seconds, f"{run.answer.gap:.2%}") for policy, run in runs.items()]
    print_table("primal-dual on uniform-2000, Seconds, Gap", rows)


def _algorithm_rows() -> Iterator[tuple[str, ...]]:
    for name, size, fields, options in _ALGORITHMS:
        cells = [
            _summary(
                irp.solve(instance, quiet=True, **options).cost.total
                / _optimum(instance).cost.total
                for instance in _instances(size, routing=routing, **fields)
            )
            for routing in ("tree", "tour")
        ]
        yield name, "{} x {}".format(*size), *cells


def _transform_rows() -> Iterator[tuple[str, ...]]:
    for transform, fields, policy in _TRANSFORMS:
        cells = []
        for routing in ("tree", "tour"):
            ratios = []
            for instance in _instances((12, 10), routing=routing, **fields):
                best, free = _optimum(instance), replace(instance, frequencies="any")
                cost = irp.check(free, transform(instance, best.schedule), policy=policy).cost
                ratios.append(cost.total / best.cost.total)
            cells.append(_summary(iter(ratios)))
        yield transform.__name__, "12 x 10", *cells


def _instances(size: tuple[int, int], **fields: Any) -> Iterator[irp.Instance]:
    for seed in _SEEDS:
        instance = irp.generate(*size, seed=seed)
        clients = [replace(client, demand=client.demand[0]) for client in instance.clients]
        yield replace(instance, clients=clients, **fields)


@cache
def _optimum(instance: irp.Instance) -> irp.Result:
    result = irp.solve(instance, method="exact", quiet=True)
    if result.status != "optimal":
        raise RuntimeError(f"{instance.name} was not solved to a proof")
    return result


def _summary(ratios: Iterator[float]) -> str:
    known = list(ratios)
    return f"{statistics.mean(known):.3f} / {max(known):.3f}"
