"""Where routes are short, a second bound, from a model with a variable for each."""

import math
from collections.abc import Sequence

from irp_pyomo.deadline import Deadline
from irp_pyomo.methods.fleet.run import FleetRun
from irp_pyomo.methods.supervision.run import Step
from irp_pyomo.reductions.fleet.blocks import pooled_blocks
from irp_pyomo.reductions.fleet.relaxations import with_one_kind, without_times
from irp_pyomo.solving.column_loop import has_a_gap_to_close, run_column_loop
from irp_pyomo.solving.fleet_lp import fleet_lp_size
from irp_pyomo.solving.relaxation import SECONDS_PER_VARIABLE

# With more stops on the mean route, or more clients, pricing is too slow for what it adds.
_MOST_STOPS, _MOST_CLIENTS = 25, 300
# With fewer clients, branching closes the gap sooner.
_FEWEST_CLIENTS = 12
# Each block is priced in every round. With more, all kinds of vehicle count as one.
_MOST_BLOCKS = 30
_SHARE_FOR_BUILDING = 0.1


def by_length_of_routes(
    run: FleetRun, deadline: Deadline, short: Sequence[Step], otherwise: Sequence[Step]
) -> None:
    run.follow(short if _has_short_routes(run) else otherwise, deadline)


def bound_by_whole_routes(run: FleetRun, deadline: Deadline) -> None:
    if not has_a_gap_to_close(run.bounds):
        return
    problem = without_times(run.problem)
    if len(pooled_blocks(problem)) > _MOST_BLOCKS:
        problem = with_one_kind(problem)
    seconds = fleet_lp_size(problem, pooled_blocks(problem), False) * SECONDS_PER_VARIABLE
    if seconds < _SHARE_FOR_BUILDING * deadline.remaining:
        run.lp_deadline = deadline
        run_column_loop(problem, run.bounds, deadline)


def _has_short_routes(run: FleetRun) -> bool:
    problem, network = run.problem, run.network
    shares_no_stop = network.routing == "tour" and not problem.splits
    if not (shares_no_stop and problem.capacity < math.inf and run.has_plan):
        return False
    stops = [len(trip.stops) for trips in run.plan.trips for trip in trips]
    is_in_range = _FEWEST_CLIENTS <= len(network.clients) <= _MOST_CLIENTS
    return is_in_range and 0 < sum(stops) <= _MOST_STOPS * len(stops)
