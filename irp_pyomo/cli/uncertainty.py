"""The commands for uncertain demand."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import irp_pyomo as irp
from irp_pyomo.cli.arguments import (
    InstancePath,
    Json,
    Quiet,
    ResultOutput,
    flag,
    option,
)
from irp_pyomo.cli.console import NO_SCHEDULE, notes, say, say_json, until_interrupted
from irp_pyomo.cli.instance_options import InstanceOptions
from irp_pyomo.cli.option_groups import with_option_groups
from irp_pyomo.solving.quick_import import import_pyomo_quickly

if TYPE_CHECKING:
    from irp_pyomo.problem.instance import Instance

Planner = Annotated[str, option("P", "priced (the default), rolling-horizon or reorder-point.")]
Forecast = Annotated[Path | None, option("FILE", "Your own expected demand, laid out like demand.")]
Seed = Annotated[int, option("N", "Seeds every random choice. Default: 0.")]


@with_option_groups
def dispatch(
    path: InstancePath,
    *,
    planner: Planner = "priced",
    forecast: Forecast = None,
    time_limit: Annotated[float, option("S", "Seconds at most. Default: 30.")] = 30,
    seed: Seed = 0,
    output: ResultOutput = None,
    json: Json = False,
    quiet: Quiet = False,
    data: InstanceOptions,
) -> None:
    """Plan today's routes, from today's stock and the history of demand."""
    instance, own = _read(path, forecast, output, quiet, data)
    from irp_pyomo.report.uncertain_text import dispatch_summary

    with notes(quiet):
        answer, status = until_interrupted(
            lambda: irp.dispatch(
                instance,
                planner=planner,
                forecast=own,
                time_limit=time_limit,
                seed=seed,
                quiet=quiet,
            )
        )
    _give(instance, answer, dispatch_summary, output, json, quiet)
    raise typer.Exit(status)


@with_option_groups
def simulate(
    path: InstancePath,
    *,
    planner: Planner = "priced",
    forecast: Forecast = None,
    time_limit: Annotated[float, option("S", "Seconds at most for each day. Default: 5.")] = 5,
    seed: Seed = 0,
    hindsight: Annotated[
        bool, flag("--hindsight", "Also solve with all demand known. On by default.")
    ] = True,
    output: ResultOutput = None,
    json: Json = False,
    quiet: Quiet = False,
    data: InstanceOptions,
) -> None:
    """Replay the demand day by day, against a planner that does not know it."""
    instance, own = _read(path, forecast, output, quiet, data)
    from irp_pyomo.report.uncertain_text import simulation_summary

    keywords: dict[str, Any] = {"time_limit": time_limit, "seed": seed, "hindsight": hindsight}
    with notes(quiet):
        answer, status = until_interrupted(
            lambda: irp.simulate(instance, planner, forecast=own, quiet=quiet, **keywords)
        )
    _give(instance, answer, simulation_summary, output, json, quiet)
    raise typer.Exit(status or (0 if answer.schedule is not None else NO_SCHEDULE))


def _read(
    path: Path, forecast: Path | None, output: Path | None, quiet: bool, data: InstanceOptions
) -> tuple["Instance", dict[str, Any] | None]:
    import_pyomo_quickly()
    from irp_pyomo.io.forecasts import read_forecast
    from irp_pyomo.io.writing import require_writable, require_writable_for

    if output is not None:
        data.require_distinct(output, path, forecast)
        require_writable(irp.Result, output)
    with notes(quiet):
        instance = data.read_with_history(path)
        own = None if forecast is None else read_forecast(forecast, instance, data.encoding)
    if output is not None:
        require_writable_for(instance, output, "nonperiodic")
    return instance, own


def _give(
    instance: "Instance", answer: Any, summary: Callable[[Any, Any], str], output: Path | None,
    json: bool, quiet: bool,
) -> None:  # fmt: skip
    from irp_pyomo.io.result_files import result_document

    if json:
        say_json(result_document(answer))
    elif not (quiet and output):
        say(summary(instance, answer))
    if output is not None and (answer.schedule is not None or output.suffix.lower() != ".txt"):
        irp.write(answer, output, instance)
