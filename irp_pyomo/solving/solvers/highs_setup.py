"""HiGHS's options, and its pool of threads."""

import sys
import threading
from typing import Any

import highspy

from irp_pyomo.errors import InputError
from irp_pyomo.solving.solvers.settings import SolverSettings

# Its seed is an int32.
_SEEDS = 2**31

_this_thread = threading.local()


def restart_highs_threads(owner: object = None) -> None:
    """HiGHS keeps a pool for each calling thread, and fails if its size is not the one asked for.

    The pool is left alone if it was last started for this owner. Other threads' are not touched.
    """
    if owner is None or getattr(_this_thread, "owner", None) is not owner:
        highspy.Highs.resetGlobalScheduler(True)
        _this_thread.owner = owner


def configured_highs(settings: SolverSettings) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    # The model is shrunk before it gets here, and restarts only repeat the work at the root.
    highs.setOptionValue("mip_allow_restart", False)
    highs.setOptionValue("random_seed", settings.seed % _SEEDS)
    if settings.threads is not None:
        highs.setOptionValue("threads", settings.usable_threads)
    for name, value in settings.options.items():
        if highs.getOptionType(str(name))[0] != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS has no option {name!r}; check its spelling")
        if highs.setOptionValue(name, str(value)) == highspy.HighsStatus.kError:
            raise InputError(f"HiGHS does not accept {value!r} for its option {name!r}")
    # Through Python, so that the log reaches a notebook's cell and stays off standard output.
    highs.setOptionValue("log_to_console", False)
    if settings.log:
        highs.setOptionValue("output_flag", True)
        highs.cbLogging.subscribe(lambda event: sys.stderr.write(event.message))
    return highs
