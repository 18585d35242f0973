"""`--help` by topic, in plain text. Typer itself has topics only when it draws boxes."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

TABLES = "Tables (each a CSV, a workbook, or BOOK.xlsx:Sheet)"
READING = "How to read them"
RULES = "Days and visits"
VEHICLES = "Vehicles and time"
COSTS = "Costs"
SOLVER = "Limits and the solver"
PAPER = "The paper's methods"
_ORDER = ("Arguments", "Options", TABLES, READING, RULES, VEHICLES, COSTS, SOLVER, PAPER)

Rows = list[tuple[str, str]]


class OptionsByTopic(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        topics: dict[str, Rows] = {topic: [] for topic in _ORDER}
        for parameter in self.get_params(ctx):
            if (row := parameter.get_help_record(ctx)) is None:
                continue
            usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
            names, text = row
            if parameter.secondary_opts:
                names = f"--[no-]{parameter.opts[0].removeprefix('--')}"
            topics.setdefault(_topic(parameter, usual), []).append((names, text))
        _write(topics, formatter)


class CommandsByTopic(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        topics: dict[str, Rows] = {}
        for name, command in self.commands.items():
            summary = (command.help or "").partition("\n")[0]
            topics.setdefault(_topic(command, "Commands"), []).append((name, summary))
        _write(topics, formatter)


def _topic(entry: object, usual: str) -> str:
    topic = getattr(entry, "rich_help_panel", None)
    return topic if isinstance(topic, str) else usual


def _write(topics: dict[str, Rows], formatter: Any) -> None:
    for topic, rows in topics.items():
        if rows:
            with formatter.section(topic):
                formatter.write_dl(rows)
