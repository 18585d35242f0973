"""The command `irp batch`."""

from pathlib import Path
from typing import Annotated

import typer

import irp_pyomo as irp
from irp_pyomo.cli.arguments import InstanceOptions, Quiet, RunOptions, option, with_option_groups
from irp_pyomo.cli.console import NO_SCHEDULE, notes, say


@with_option_groups
def batch(
    paths: Annotated[list[Path], typer.Argument(metavar="INSTANCE...", help="Instance files.")],
    *,
    output: Annotated[Path, option("FILE", "The .csv to write, or to resume.", "-o", "--output")],
    policy: Annotated[
        list[str] | None, option("P", "May be repeated. Default: the file's.")
    ] = None,
    method: Annotated[list[str] | None, option("M", "May be repeated. Default: auto.")] = None,
    solver: Annotated[list[str] | None, option("NAME", "May be repeated. Default: highs.")] = None,
    reference: Annotated[Path | None, option("FILE", "A table of known values.")] = None,
    jobs: Annotated[int | None, option("N", "Worker processes. Default: one per core.")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Use this Dask cluster instead.")] = None,
    quiet: Quiet = False,
    data: InstanceOptions,
    running: RunOptions,
) -> None:
    """Solve instances x policies x methods x solvers into one table."""

    def read(path: Path) -> "irp.Instance":
        with notes(quiet):
            return data.read(path)

    data.require_distinct(output, *paths, *filter(None, [reference]))
    data.keywords()  # A malformed option is bad usage, not a failure of each job.
    with notes(quiet):
        table = irp.batch(
            paths, policies=policy or None, methods=method or "auto", solvers=solver or "highs",
            output=output, reference=reference, jobs=jobs, scheduler=scheduler, reader=read,
            quiet=quiet, **running.keywords(),
        )  # fmt: skip
    if not quiet:
        counts = ", ".join(f"{n} {status}" for status, n in table.status.value_counts().items())
        say(f"{output}: {counts}")
    raise typer.Exit(NO_SCHEDULE if (table.status == "error").any() else 0)
