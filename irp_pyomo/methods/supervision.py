"""What surrounds every solve: its clock, its progress line, and Ctrl-C."""

from collections.abc import Callable
from typing import TypeVar

from irp_pyomo.deadline import Deadline
from irp_pyomo.methods.interruption import Interrupted, stopping_on_ctrl_c
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.progress import progress_line
from irp_pyomo.solving.bounds import Bounds

Answer = TypeVar("Answer")


def supervised(work: Callable[[Bounds], Answer], options: Options, quiet: bool) -> Answer:
    """After Ctrl-C, the answer is raised inside `Interrupted` instead of returned."""
    deadline = Deadline(options.seconds)
    with stopping_on_ctrl_c(deadline), progress_line(quiet or options.solver_log) as watcher:
        answer = work(Bounds(deadline, options.target_gap, watcher))
    if deadline.interrupted:
        raise Interrupted(answer)
    return answer
