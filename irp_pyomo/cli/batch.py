"""The command `irp batch`."""

import functools
import glob
from pathlib import Path
from typing import Annotated

import typer

import irp_pyomo as irp
from irp_pyomo.cli.arguments import InstanceOptions, Quiet, RunOptions, option, with_option_groups
from irp_pyomo.cli.console import NO_SCHEDULE, notes_at_once, say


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
    paths = [match for path in paths for match in _expanded(path)]
    data.require_distinct(output, *paths, *filter(None, [reference]))
    data.keywords()  # A malformed option is bad usage, not a failure of each job.
    reader = functools.partial(data.read, policy=_deciding(policy or []))
    with notes_at_once(quiet):
        table = irp.batch(
            paths, policies=policy or None, methods=method or "auto", solvers=solver or "highs",
            output=output, reference=reference, jobs=jobs, scheduler=scheduler, reader=reader,
            quiet=quiet, **running.keywords(),
        )  # fmt: skip
    if not quiet:
        counts = ", ".join(f"{n} {status}" for status, n in table.status.value_counts().items())
        say(f"{output}: {counts}")
    raise typer.Exit(NO_SCHEDULE if (table.status == "error").any() else 0)


def _deciding(policies: list[str]) -> str | None:
    """Each file is read once, so one policy decides which of its columns can apply."""
    order = ("cyclic", "partition", "periodic", "nonperiodic")
    return next((policy for policy in order if policy in policies), None)


def _expanded(path: Path) -> list[Path]:
    """Windows' shells leave wildcards to the program. Typer would also expand them in ids."""
    # `Path.glob` takes no absolute pattern.
    matches = [] if path.exists() else sorted(glob.glob(str(path), recursive=True))  # noqa: PTH207
    return [Path(match) for match in matches] or [path]
