"""The `irp` command: arguments in, text out. Commands import what they need when they run."""

import sys

from irp_pyomo.cli import commands
from irp_pyomo.cli.console import reporting


def main() -> None:
    with reporting():
        commands.app(sys.argv[1:], prog_name="irp")
