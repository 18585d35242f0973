"""From an instance to a checked result."""

from dataclasses import replace

from irp_pyomo.methods.engines import carry_out, run_for
from irp_pyomo.methods.options import Options
from irp_pyomo.methods.start.beginning import begin_from
from irp_pyomo.methods.supervision.supervised import before_the_check, supervised
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.numbering import network_of
from irp_pyomo.solving.bounds import Bounds


def solved(
    instance: Instance, options: Options, quiet: bool, start: Schedule | None = None
) -> Result:
    def work(bounds: Bounds) -> Result:
        bounds.deadline = before_the_check(instance, bounds.deadline)
        bounds.report("starting")
        run = run_for(network_of(instance, options.policy), options, bounds)
        if start is None:
            return carry_out(run)
        cost, faults = begin_from(run, start)
        return replace(carry_out(run), start_cost=cost, start_faults=faults)

    return supervised(work, options, quiet)
