"""The commands."""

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
    option,
    with_option_groups,
)
from irp_pyomo.cli.console import INTERRUPTED, NO_SCHEDULE, notes, say
from irp_pyomo.errors import UnsupportedError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

InstanceOutput = Annotated[Path, option("FILE", "The .json file to write.", "-o", "--output")]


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
    policy: Annotated[str | None, option("P", "periodic, partition or nonperiodic.")] = None,
    method: Annotated[str, option("M", "auto (the default) or round.")] = "auto",
    output: Annotated[
        Path | None,
        option("FILE", "Write the result (.json) or deliveries (.csv).", "-o", "--output"),
    ] = None,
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
) -> None:
    """Find a schedule, with a bound on how far it is from the best."""
    from irp_pyomo.io.json_files import json_text
    from irp_pyomo.io.result_files import result_document
    from irp_pyomo.io.writing import require_writable
    from irp_pyomo.methods.interruption import Interrupted
    from irp_pyomo.report.summary import summary

    keywords = solving.keywords()
    keywords.update(threshold=threshold, cut_loop=cut_loop)
    if output is not None:
        data.require_distinct(output, path)
        require_writable(irp.Result, output)
    with notes(quiet):
        instance = data.read(path)
    try:
        result = irp.solve(instance, policy=policy, method=method, quiet=quiet, **keywords)
        status = 0 if result.schedule is not None else NO_SCHEDULE
    except Interrupted as interruption:
        result, status = interruption.result, INTERRUPTED
    if json:
        say(json_text(result_document(result), ascii_only=True).rstrip())
    elif not (quiet and output):
        say(summary(instance, result))
    if output is not None:
        irp.write(result, output)
    raise typer.Exit(status)


@app.command()
@with_option_groups
def check(
    path: InstancePath,
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="Result JSON.")],
    data: InstanceOptions,
) -> None:
    """Recompute a schedule's feasibility and cost."""
    from irp_pyomo.report.summary import verdict_text

    with notes():
        verdict = irp.check(data.read(path), irp.read_result(result), routing=data.routing)
    say(verdict_text(verdict))
    raise typer.Exit(0 if verdict else NO_SCHEDULE)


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
    """Write any input as instance JSON."""
    data.require_distinct(output, path)
    with notes():
        irp.write(data.read(path), output)


def _refuse(context: typer.Context) -> None:
    raise UnsupportedError(f"not supported yet: irp {context.info_name}; see irp --help")


for _name in ("compare", "steiner", "export", "solvers", "report", "batch"):
    _settings = {"allow_extra_args": True, "ignore_unknown_options": True}
    app.command(_name, hidden=True, add_help_option=False, context_settings=_settings)(_refuse)
