"""The commands that take a stored result."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import irp_pyomo as irp
from irp_pyomo.cli.arguments import (
    InstancePath,
    ResultOutput,
    option,
)
from irp_pyomo.cli.console import NO_SCHEDULE, notes, say
from irp_pyomo.cli.instance_options import InstanceOptions
from irp_pyomo.cli.option_groups import with_option_groups

ResultPath = Annotated[
    Path, typer.Argument(metavar="RESULT", help="Result JSON, or a DIMACS solution.")
]


@with_option_groups
def check(
    path: InstancePath,
    result: ResultPath,
    data: InstanceOptions,
) -> None:
    """Recompute a schedule's feasibility and cost."""
    from irp_pyomo.report.summary import verdict_text

    with notes():
        instance = data.read_to_check(path, result)
        verdict = irp.check(instance, irp.read_result(result, instance), routing=data.routing)
    say(verdict_text(verdict))
    raise typer.Exit(0 if verdict else NO_SCHEDULE)


@with_option_groups
def report(
    path: InstancePath,
    result: ResultPath,
    output: Annotated[
        Path, option("FILE", "The .html, .xlsx or .geojson to write.", "-o", "--output")
    ],
    data: InstanceOptions,
) -> None:
    """Check a result, and write it as a page, a workbook or a map."""
    from irp_pyomo.io.writing import require_writable
    from irp_pyomo.report.summary import verdict_text

    data.require_distinct(output, path, result)
    require_writable(irp.Result, output)
    with notes():
        instance = data.read_to_check(path, result)
        given = irp.read_result(result, instance)
    if given.schedule and not (verdict := irp.check(instance, given, routing=data.routing)):
        say(verdict_text(verdict))
        raise typer.Exit(NO_SCHEDULE)
    irp.write(given, output, instance)
    if given.schedule is None:
        say(f"{output} shows no schedule, since the result's status is {given.status}.")
        raise typer.Exit(NO_SCHEDULE)


@with_option_groups
def transform(
    path: InstancePath,
    result: ResultPath,
    *,
    to: Annotated[str, option("KIND", "partition, two-partition or two-periodic.")],
    output: ResultOutput = None,
    data: InstanceOptions,
) -> None:
    """Turn a schedule into one of a simpler kind, by the paper's structural results."""
    from irp_pyomo.methods.transform import transformed
    from irp_pyomo.report.summary import summary

    if output is not None:
        data.require_distinct(output, path, result)
    with notes():
        given = irp.read_result(result)
        instance = replace(data, routing=data.routing or given.routing).read(path)
        changed = transformed(instance, given, to)
        if output is not None:
            irp.write(changed, output, instance)
    say(summary(instance, changed))
