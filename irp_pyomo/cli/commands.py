"""The commands."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import irp_pyomo as irp
from irp_pyomo.cli.arguments import (
    InstanceOptions,
    InstancePath,
    Json,
    Quiet,
    SolverOptions,
    flag,
    option,
    with_option_groups,
)
from irp_pyomo.cli.batch import batch
from irp_pyomo.cli.console import NO_SCHEDULE, notes, say, until_interrupted
from irp_pyomo.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Policy = Annotated[str | None, option("P", "periodic, partition or nonperiodic.")]
ResultPath = Annotated[
    Path, typer.Argument(metavar="RESULT", help="Result JSON, or a DIMACS solution.")
]
ResultOutput = Annotated[
    Path | None,
    option("FILE", "Write .json, .csv, .xlsx, .html or .txt (DIMACS).", "-o", "--output"),
]
InstanceOutput = Annotated[
    Path, option("FILE", "The .json or .xlsx file to write.", "-o", "--output")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"irp {irp.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show it.")
    ] = False,
) -> None:
    """Inventory routing: when to deliver to each client, and by which routes."""


@app.command()
@with_option_groups
def solve(
    path: InstancePath,
    *,
    policy: Policy = None,
    method: Annotated[
        str, option("M", "auto (the default), round, exact, search, primal-dual or embed.")
    ] = "auto",
    output: ResultOutput = None,
    json: Json = False,
    quiet: Quiet = False,
    data: InstanceOptions,
    solving: SolverOptions,
    threshold: Annotated[
        str, option("best|random", "Round at every threshold, or at the paper's random one.")
    ] = "best",
    cut_loop: Annotated[
        str, option("tuned|textbook", "The textbook loop uses every arc and plain cuts.")
    ] = "tuned",
    pcst_step: Annotated[
        str, option("gw|round|exact", "How primal-dual solves each level. Default: gw.")
    ] = "gw",
) -> None:
    """Find a schedule, with a bound on how far it is from the best."""
    from irp_pyomo.io.json_files import json_text
    from irp_pyomo.io.result_files import result_document
    from irp_pyomo.io.writing import require_writable
    from irp_pyomo.report.summary import summary

    keywords = solving.keywords()
    keywords.update(threshold=threshold, cut_loop=cut_loop, pcst_step=pcst_step)
    if output is not None:
        data.require_distinct(output, path)
        require_writable(irp.Result, output)
    with notes(quiet):
        instance = data.read(path)
    as_dimacs = output is not None and output.suffix.lower() == ".txt"
    if as_dimacs and instance.routing != "tour":
        raise InputError(
            f"{output}: the DIMACS format holds tours; pass --routing tour, or use .json"
        )
    with notes(quiet):
        result, status = until_interrupted(
            lambda: irp.solve(instance, policy=policy, method=method, quiet=quiet, **keywords)
        )
    if json:
        say(json_text(result_document(result), ascii_only=True).rstrip())
    elif not (quiet and output):
        say(summary(instance, result))
    if output is not None and (result.schedule is not None or not as_dimacs):
        irp.write(result, output, instance)
    raise typer.Exit(status or (0 if result.schedule is not None else NO_SCHEDULE))


@app.command()
@with_option_groups
def compare(
    path: InstancePath,
    *,
    json: Json = False,
    quiet: Quiet = False,
    data: InstanceOptions,
    solving: SolverOptions,
) -> None:
    """Set policies and methods side by side, within one time limit (60 s by default)."""
    from irp_pyomo.io.json_files import json_text
    from irp_pyomo.io.result_files import result_document
    from irp_pyomo.methods.compare import compared_results
    from irp_pyomo.methods.options import Options
    from irp_pyomo.problem.comparison import comparison_table
    from irp_pyomo.report.comparison import comparison_text

    options = Options(policy="periodic", method="auto", **solving.keywords())
    with notes(quiet):
        instance = data.read(path)
    with notes(quiet):
        comparison, status = until_interrupted(lambda: compared_results(instance, options, quiet))
    results = comparison.results
    if json:
        say(json_text([result_document(result) for result in results], ascii_only=True).rstrip())
    else:
        say(comparison_text(comparison_table(comparison)))
    raise typer.Exit(status or (0 if any(result.schedule for result in results) else NO_SCHEDULE))


@app.command()
@with_option_groups
def steiner(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A SteinLib .stp file.")],
    *,
    method: Annotated[
        str, option("M", "auto (the default), exact, round or primal-dual.")
    ] = "auto",
    json: Json = False,
    quiet: Quiet = False,
    solving: SolverOptions,
) -> None:
    """Find a Steiner tree, plain or prize-collecting."""
    from irp_pyomo.io.json_files import json_text
    from irp_pyomo.io.steinlib import read_stp, steiner_document
    from irp_pyomo.report.summary import steiner_summary

    with notes(quiet):
        keywords = vars(read_stp(path)) | solving.keywords()
        tree, status = until_interrupted(
            lambda: irp.steiner_tree(method=method, quiet=quiet, **keywords)
        )
    say(json_text(steiner_document(tree)).rstrip() if json else steiner_summary(tree))
    raise typer.Exit(status or (0 if tree.objective is not None else NO_SCHEDULE))


@app.command()
@with_option_groups
def check(
    path: InstancePath,
    result: ResultPath,
    data: InstanceOptions,
) -> None:
    """Recompute a schedule's feasibility and cost."""
    from irp_pyomo.report.summary import verdict_text

    with notes():
        instance = data.read(path)
        verdict = irp.check(instance, irp.read_result(result, instance), routing=data.routing)
    say(verdict_text(verdict))
    raise typer.Exit(0 if verdict else NO_SCHEDULE)


@app.command()
@with_option_groups
def report(
    path: InstancePath,
    result: ResultPath,
    output: Annotated[Path, option("FILE", "The .html or .xlsx to write.", "-o", "--output")],
    data: InstanceOptions,
) -> None:
    """Check a result, and write it as a page or a workbook."""
    from irp_pyomo.io.writing import require_writable
    from irp_pyomo.report.summary import verdict_text

    data.require_distinct(output, path, result)
    require_writable(irp.Result, output)
    with notes():
        instance = data.read(path)
        given = irp.read_result(result, instance)
    if given.schedule and not (verdict := irp.check(instance, given, routing=data.routing)):
        say(verdict_text(verdict))
        raise typer.Exit(NO_SCHEDULE)
    irp.write(given, output, instance)
    if given.schedule is None:
        say(f"{output} shows no schedule, since the result's status is {given.status}.")
        raise typer.Exit(NO_SCHEDULE)


app.command()(batch)


@app.command()
def generate(
    clients: Annotated[int, option("N", "How many clients.")],
    days: Annotated[int, option("D", "How many days.")],
    output: InstanceOutput,
    seed: Annotated[int, option("N", "Default: 0.")] = 0,
) -> None:
    """Write a random instance."""
    irp.write(irp.generate(clients, days, seed=seed), output)


@app.command()
@with_option_groups
def convert(path: InstancePath, output: InstanceOutput, data: InstanceOptions) -> None:
    """Write any input as instance JSON or a workbook."""
    data.require_distinct(output, path)
    with notes():
        irp.write(data.read(path), output)


@app.command()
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
        irp.export(data.read(path), output, policy=policy, relax=relax, formulation=formulation)


@app.command()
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


@app.command()
def replenishment(
    path: Annotated[Path, typer.Argument(metavar="RETAILERS", help="A CSV with order costs.")],
    warehouse_cost: Annotated[float, option("COST", "Paid on each day with any order.")],
    output: InstanceOutput,
    days: Annotated[int | None, option("N", "The first N days, or the horizon.")] = None,
) -> None:
    """Write a joint replenishment problem as an instance."""
    from irp_pyomo.io.retailers import read_retailers

    InstanceOptions().require_distinct(output, path)
    with notes():
        irp.write(read_retailers(path, warehouse_cost, days), output)


@app.command()
def solvers() -> None:
    """List the solvers: which are installed, and what each can do."""
    from irp_pyomo.report.solvers import solvers_text

    say(solvers_text())
