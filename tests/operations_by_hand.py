"""Plans with the rules of real operations that need no solve."""

from pathlib import Path

import irp_pyomo as irp

CASES = Path(__file__).parent / "operations"
EVERYTHING = irp.read(CASES / "everything.json"), irp.read_result(CASES / "everything-result.json")

WEEK = irp.Instance(
    days=5,
    policy="cyclic",
    routing="tour",
    depot=irp.Depot("depot", x=0, y=0, closed=[2]),
    clients=[
        irp.Client(
            "tank", x=3, y=4, demand=[1, 2, 3, 3, 5], holding_cost=1, min_stock=2, initial_stock=50
        ),
        irp.Client("bins", x=0, y=4, per_visit=7, visits=2, closed=[0]),
        irp.Client("idle", x=5, y=0, demand=0, holding_cost=1, min_stock=3),
    ],
)
CYCLE = irp.Schedule(
    [
        [],
        [irp.Route({"tank": 8, "bins": 7}, stops=["tank", "bins"])],
        [],
        [irp.Route({"bins": 7}, stops=["bins"])],
        [irp.Route({"tank": 6}, stops=["tank"])],
    ]
)


def result_of(instance, schedule):
    return irp.Result(
        status="feasible",
        policy=instance.policy,
        routing=instance.routing,
        method="by hand",
        solver=None,
        seconds=0,
        cost=irp.check(instance, schedule).cost,
        schedule=schedule,
    )
