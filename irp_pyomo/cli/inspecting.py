"""The command `irp inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from irp_pyomo.cli.arguments import Encoding, option
from irp_pyomo.cli.console import notes, say
from irp_pyomo.cli.wildcards import expanded
from irp_pyomo.errors import InputError


def inspect(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Workbooks and CSV tables, or one PLAN.toml."),
    ],
    output: Annotated[
        Path | None, option("PLAN.toml", "Write a plan file to finish by hand.", "-o", "--output")
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Show what each sheet and column would be read as, and what is missing."""
    from irp_pyomo.io.inspection.inspecting import inspect_files
    from irp_pyomo.io.inspection.saving import require_new_plan, save_plan
    from irp_pyomo.io.inspection.text import inspection_text

    paths = expanded(paths)
    if output is not None:
        require_new_plan(output, paths)
    with notes():
        inspection = inspect_files(paths, encoding)
    with notes(quiet=True):  # Those that matter are in the text.
        text = inspection_text(inspection)
    if not inspection.diagnosis.sheets and inspection.unopened:
        raise InputError("\n".join(inspection.unopened))
    say(text)
    if inspection.unopened:
        unwritten = "" if output is None else f", so {output} is not written"
        raise InputError(f"not every file could be opened{unwritten}")
    if output is not None:
        is_finished = save_plan(inspection, output)
        step = "Check its guesses" if is_finished else "Finish it"
        say(f"Wrote {output}. {step}, then run: irp {inspection.diagnosis.draft.command} {output}")
