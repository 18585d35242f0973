"""Problems whose LP the simplex method does not finish: long horizons, and many short routes."""

from dataclasses import replace
from pathlib import Path

import irp_pyomo as irp
from benchmarks.measure import Rows, load, measure, print_table

# The file, its days, the policy, the routing and the capacity. The first-order method's settings
# were chosen on the uniform files.
_CASES = (
    ("100", 28, "nonperiodic", "tree", None),
    ("100", 28, "nonperiodic", "tour", None),
    ("500", 28, "nonperiodic", "tree", None),
    ("100", 14, "periodic", "tour", 1500),
    ("100", 7, "nonperiodic", "tour", 900),
)


def gaps(_: Path, seconds: float = 60, shapes: tuple[str, ...] = ("clustered", "uniform")) -> None:
    """The proven gap of `auto` in 60 seconds."""

    def rows() -> Rows:
        for shape in shapes:
            for clients, days, policy, routing, capacity in _CASES:
                instance = load(f"{shape}-{clients}", days=days, routing=routing)
                instance = replace(instance, policy=policy, vehicle_capacity=capacity)
                run = measure(irp.solve, instance, time_limit=seconds, quiet=True)
                result = run.answer
                yield (
                    instance.name, days, policy, routing, capacity or "", run.seconds,
                    round(run.megabytes), result.cost.total, result.lower_bound,
                    f"{result.gap:.2%}",
                )  # fmt: skip

    print_table("File, Days, Policy, Routing, Capacity, Seconds, Peak MB, Cost, Bound, Gap", rows())
