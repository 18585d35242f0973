"""The `irp` command: arguments in, text out. Commands import what they need when they run."""

import atexit
import gc
import sys

from irp_pyomo.cli.app import app
from irp_pyomo.cli.console import reporting


def main() -> None:
    # Libraries and models are many objects that live to the end. Looking for garbage among them,
    # often and once more at exit, takes a third of a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    with reporting():
        app(sys.argv[1:], prog_name="irp")
