"""Single options that several commands share, and how to declare one."""

from pathlib import Path
from typing import Annotated, Any

import typer

from irp_pyomo.cli.help import READING
from irp_pyomo.errors import InputError


def option(metavar: str, text: str, *names: str, topic: str | None = None) -> Any:
    """`--help` lists it under its `topic`, or else among the command's own options."""
    return typer.Option(
        *names, metavar=metavar, help=text, show_default=False, rich_help_panel=topic
    )


def flag(name: str, text: str, topic: str | None = None) -> Any:
    """Its opposite, `--no-NAME`, wins over a plan file that turns it on."""
    names = f"{name}/--no-{name.removeprefix('--')}"
    return typer.Option(names, help=text, show_default=False, rich_help_panel=topic)


InstancePath = Annotated[
    Path,
    typer.Argument(
        metavar="INSTANCE",
        help="PLAN.toml, JSON, .xlsx, a table of sites, .dat, .tsp, .vrp or Cordeau.",
    ),
]
Policy = Annotated[str | None, option("P", "periodic, partition, nonperiodic or cyclic.")]
ResultOutput = Annotated[
    Path | None,
    option("FILE", "Write .json, .csv, .xlsx, .html, .geojson or .txt (DIMACS).", "-o", "--output"),
]
Json = Annotated[bool, flag("--json", "Print JSON and nothing else.")]
Quiet = Annotated[bool, flag("--quiet", "No progress or notes; with -o, no summary either.")]
MissingDemand = Annotated[str | None, option("zero", "Read a blank demand as 0.", topic=READING)]
Columns = Annotated[
    list[str] | None,
    option(
        "[TABLE.]FIELD=HEADER",
        "Which column holds a field; with no HEADER, none does. TABLE is sites, demand, depots, "
        "fleet, history or stock. May be repeated.",
        topic=READING,
    ),
]
Encoding = Annotated[
    str | None, option("NAME", "Of text that is not UTF-8, such as cp1250.", topic=READING)
]


def key_value_pairs(texts: list[str] | None, usage: str) -> dict[str, str]:
    """Of an option that is repeated, each time as KEY=VALUE."""
    pairs = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not key or not equals or key in pairs:
            raise InputError(f"{usage}, once for each; not {text!r}")
        pairs[key] = value
    return pairs
