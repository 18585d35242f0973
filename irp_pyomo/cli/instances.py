"""The commands that write an instance, in one form or another."""

from pathlib import Path
from typing import Annotated

import typer

import irp_pyomo as irp
from irp_pyomo.cli.arguments import (
    Columns,
    Encoding,
    InstancePath,
    MissingDemand,
    Policy,
    flag,
    option,
)
from irp_pyomo.cli.console import notes
from irp_pyomo.cli.instance_options import InstanceOptions
from irp_pyomo.cli.option_groups import with_option_groups

InstanceOutput = Annotated[
    Path, option("FILE", "The .json or .xlsx file to write.", "-o", "--output")
]


def generate(
    clients: Annotated[int, option("N", "How many clients.")],
    days: Annotated[int, option("D", "How many days.")],
    output: InstanceOutput,
    seed: Annotated[int, option("N", "Default: 0.")] = 0,
) -> None:
    """Write a random instance."""
    irp.write(irp.generate(clients, days, seed=seed), output)


@with_option_groups
def convert(path: InstancePath, output: InstanceOutput, data: InstanceOptions) -> None:
    """Write any input as instance JSON or a workbook."""
    data.require_distinct(output, path)
    with notes():
        irp.write(data.read_to_save(path), output)


@with_option_groups
def export(
    path: InstancePath,
    *,
    output: Annotated[Path, option("FILE", "The .lp, .mps or .dat file.", "-o", "--output")],
    policy: Policy = None,
    relax: Annotated[bool, flag("--relax", "Write the LP instead of the MIP.")] = False,
    formulation: Annotated[
        str | None, option("flow|single-flow", "Default: the first, unless it would be large.")
    ] = None,
    data: InstanceOptions,
) -> None:
    """Write a complete model for any solver, or the data for the models in models/."""
    data.require_distinct(output, path)
    with notes():
        instance = data.read(path, policy)
        irp.export(instance, output, policy=policy, relax=relax, formulation=formulation)


def replenishment(
    path: Annotated[Path, typer.Argument(metavar="RETAILERS", help="A CSV with order costs.")],
    warehouse_cost: Annotated[float, option("COST", "Paid on each day with any order.")],
    output: InstanceOutput,
    days: Annotated[int | None, option("N", "The first N days, or the horizon.")] = None,
    missing_demand: MissingDemand = None,
    column: Columns = None,
    encoding: Encoding = None,
) -> None:
    """Write a joint replenishment problem as an instance."""
    from irp_pyomo.io.retailers import read_retailers

    data = InstanceOptions(column=column)
    data.require_distinct(output, path)
    columns = data.keywords()["column"]
    with notes():
        blanks = missing_demand or "error"
        instance = read_retailers(path, warehouse_cost, days, blanks, columns, encoding)
        irp.write(instance, output)
