"""Groups of options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from irp_pyomo.errors import InputError

if TYPE_CHECKING:
    from irp_pyomo.problem.instance import Instance

_TABLES = ("demand", "distances", "fleet", "depots", "durations")


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


InstancePath = Annotated[
    Path,
    typer.Argument(
        metavar="INSTANCE", help="JSON, .xlsx, a CSV of sites, .dat, .tsp, .vrp or Cordeau."
    ),
]
Policy = Annotated[str | None, option("P", "periodic, partition, nonperiodic or cyclic.")]
ResultOutput = Annotated[
    Path | None,
    option("FILE", "Write .json, .csv, .xlsx, .html or .txt (DIMACS).", "-o", "--output"),
]
Json = Annotated[bool, flag("--json", "Print JSON and nothing else.")]
Quiet = Annotated[bool, flag("--quiet", "No progress or notes; with -o, no summary either.")]
MissingDemand = Annotated[str, option("zero", "Read a blank demand as 0.")]
Columns = Annotated[
    list[str] | None, option("FIELD=HEADER", "Which column holds a field; may be repeated.")
]
Encoding = Annotated[str | None, option("NAME", "Of text that is not UTF-8, such as cp1250.")]


@dataclass(frozen=True)
class InstanceOptions:
    demand: Annotated[Path | None, option("FILE", "A table of demand.")] = None
    distances: Annotated[Path | None, option("FILE", "A matrix, or from, to, length.")] = None
    depot: Annotated[str | None, option("ID", "The site that is the depot.")] = None
    days: Annotated[
        int | None, option("N", "The first N days; with constant demand, the horizon.")
    ] = None
    holding_cost: Annotated[float | None, option("RATE", "Per unit and day, for every client.")] = (
        None
    )
    cost_per_distance: Annotated[float | None, option("RATE", "Default: 1.")] = None
    missing_demand: MissingDemand = "error"
    zero_distance: Annotated[
        str | None, option("no-leg|free", "What a distance of 0 is. Default: free, with a note.")
    ] = None
    column: Columns = None
    encoding: Encoding = None
    routing: Annotated[str | None, option("tree|tour", "The shape of a route.")] = None
    frequencies: Annotated[str | None, option("1,2,4|any", "Days between visits.")] = None
    capacity: Annotated[float | None, option("UNITS", "What one vehicle carries.")] = None
    vehicles: Annotated[int | None, option("N", "The most routes on one day.")] = None
    split_deliveries: Annotated[
        bool, flag("--split-deliveries", "Let several routes serve a client on one day.")
    ] = False
    order_up_to: Annotated[bool, flag("--order-up-to", "Every visit fills the tank.")] = False
    shortage_cost: Annotated[
        float | None, option("COST", "Let every client run out, at this cost per unit lost.")
    ] = None
    fleet: Annotated[Path | None, option("FILE", "A table of vehicles, or of their types.")] = None
    depots: Annotated[Path | None, option("FILE", "A table of depots.")] = None
    durations: Annotated[Path | None, option("FILE", "Travel times, laid out like distances.")] = (
        None
    )
    closed: Annotated[
        str | None,
        option("DAYS", "Close the depots: 5,6; with a start date also sat,sun or dates."),
    ] = None
    speed: Annotated[float | None, option("RATE", "Distance per unit of time. Default: 1.")] = None
    max_duration: Annotated[str | None, option("TIME", "Of any route, such as 8 or 7:30.")] = None
    service_time: Annotated[str | None, option("TIME", "At every stop, such as 0.25 or 0:15.")] = (
        None
    )
    fixed_cost: Annotated[float | None, option("COST", "Paid for each route.")] = None

    def read(self, path: Path, policy: str | None = None) -> "Instance":
        """`policy` is the one that will be solved, which decides the columns that can apply."""
        return self._read(path, policy=policy)

    def read_to_check(self, path: Path, result: Path) -> "Instance":
        """As it was read for the solve that gave this result."""
        from irp_pyomo.io.json_files import read_json

        if result.suffix.lower() == ".txt":
            return self.read(path, "nonperiodic")
        stated = read_json(result) if result.is_file() else None  # A pipe can be read only once.
        return self.read(path, stated.get("policy") if isinstance(stated, dict) else None)

    def read_to_save(self, path: Path) -> "Instance":
        return self._read(path, is_saving=True)

    def _read(self, path: Path, **purpose: Any) -> "Instance":
        from irp_pyomo.io.reading import read_for
        from irp_pyomo.problem.unasked_rules import Purpose

        overrides: Any = self.keywords()
        files = {role: overrides.pop(role) for role in _TABLES}
        how = (overrides.pop(name) for name in ("missing_demand", "columns", "encoding"))
        missing_demand, columns, encoding = how
        return read_for(
            Purpose(**purpose), path, files, missing_demand, columns, encoding, overrides
        )

    def keywords(self) -> dict[str, Any]:
        keywords: dict[str, Any] = asdict(self) | {
            "frequencies": _parse_frequencies(self.frequencies),
            "split_deliveries": self.split_deliveries or None,
            "order_up_to": self.order_up_to or None,
            "max_duration": _parse_time(self.max_duration, "--max-duration"),
            "service_time": _parse_time(self.service_time, "--service-time"),
        }
        keywords["columns"] = _pairs(keywords.pop("column"), "--column takes FIELD=HEADER")
        return keywords

    def require_distinct(self, output: Path, *inputs: Path) -> None:
        for path in filter(None, (*inputs, *(getattr(self, role) for role in _TABLES))):
            if output.exists() and path.exists() and output.samefile(path):
                raise InputError(f"{output}: this is an input file; choose another name for -o")


@dataclass(frozen=True)
class RunOptions:
    solver_option: Annotated[
        list[str] | None, option("KEY=VALUE", "One of the solver's own options; may be repeated.")
    ] = None
    time_limit: Annotated[
        float | None, option("S", "Seconds in all. Default: 60 for auto and search, else none.")
    ] = None
    gap: Annotated[float | None, option("G", "Stop at this relative gap, such as 0.01.")] = None
    seed: Annotated[int, option("N", "Seeds every random choice. Default: 0.")] = 0
    threads: Annotated[int | None, option("N", "Threads for the solver.")] = None

    def keywords(self) -> dict[str, Any]:
        keywords = asdict(self)
        native = _pairs(keywords.pop("solver_option"), "--solver-option takes KEY=VALUE")
        return keywords | {"solver_options": native}


@dataclass(frozen=True)
class SolverOptions(RunOptions):
    solver: Annotated[str, option("NAME", "Default: highs. See irp solvers.")] = "highs"
    solver_log: Annotated[bool, flag("--solver-log", "Show the solver's log.")] = False


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter as options of their own."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += inspect.signature(groups[name]).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def regrouped(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    signature = inspect.Signature([entry.replace(kind=entry.KEYWORD_ONLY) for entry in flat])
    regrouped.__signature__ = signature  # type: ignore[attr-defined]
    regrouped.__annotations__ = {entry.name: entry.annotation for entry in flat}
    return regrouped


def _pairs(texts: list[str] | None, usage: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not key or not equals or key in pairs:
            raise InputError(f"{usage}, once for each; not {text!r}")
        pairs[key] = value
    return pairs


def _parse_time(text: str | None, name: str) -> float | None:
    from irp_pyomo.problem import values

    if text is None:
        return None
    try:
        given: float | str = float(text)
    except ValueError:
        given = text
    return values.time(given, name)


def _parse_frequencies(text: str | None) -> list[int] | str | None:
    if text is None or text == "any":
        return text
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--frequencies takes whole numbers such as 1,2,4, or any; not {text!r}"
        ) from None
