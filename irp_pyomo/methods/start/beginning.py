"""Judge the user's start, repair it if need be, and give it to the run."""

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import note
from irp_pyomo.methods.fleet.run import FleetRun
from irp_pyomo.methods.paper.run import PaperRun
from irp_pyomo.methods.start.completing import completed
from irp_pyomo.methods.start.fleet_plan import fleet_plan_near
from irp_pyomo.methods.start.given import GivenStart
from irp_pyomo.methods.start.ordering import in_a_good_order
from irp_pyomo.methods.start.paper_plan import paper_plan_near
from irp_pyomo.methods.start.saving import PricedStart, doubt_about_repair
from irp_pyomo.methods.steps import SHARE_FOR_REPAIRING_A_START, SHARE_FOR_ROUTING_A_START
from irp_pyomo.problem.check import check
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.rules import CYCLE_RULES, among
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.fleet.infeasibility import why_no_plan
from irp_pyomo.search.fleet.arrays import search_data
from irp_pyomo.search.fleet.chain import Chain

_FAULTS_NAMED = 5
# A repair descends in this many short runs at most, each with one step for every client and group.
_MOST_DESCENTS, _LEAST_STEPS = 60, 50
# Hasty routes would make the start look dear, so even the shortest time limit allows this much.
_SECONDS_PER_ROUTE, _SECONDS_IN_ALL = 0.1, 0.5


def begin_from(run: PaperRun | FleetRun, given: GivenStart) -> PricedStart:
    instance, policy = run.network.instance, run.options.policy
    run.bounds.report("routing the start")
    routing_time = _time_for_routing(given.schedule, run.deadline)
    start = completed(instance, given.schedule, run.options, routing_time)
    if not given.is_in_driving_order:
        start = in_a_good_order(instance, start, run.options, routing_time)
    verdict = check(instance, start, policy=policy)
    if verdict.cost is None:
        _note_faults(instance, start, policy, verdict.faults)
    else:
        run.fallback = start, verdict.cost
    if isinstance(run, FleetRun):
        _offer_to_the_fleet(run, start, run.deadline.share(SHARE_FOR_REPAIRING_A_START))
    elif run.network.clients and (plan := paper_plan_near(run.reduction, start)) is not None:
        run.offer(plan)
    if verdict.cost is not None:
        return PricedStart(start, verdict.cost, (), given.doubt)
    if run.has_plan:
        repaired = run.schedule_of(run.plan)  # type: ignore[arg-type]
        if (cost := check(instance, repaired, policy=policy).cost) is not None:
            doubt = given.doubt or doubt_about_repair(start, repaired)
            return PricedStart(repaired, cost, verdict.faults, doubt)
    doubt = given.doubt or "the start breaks the rules, and no near repair was found"
    return PricedStart(start, None, verdict.faults, doubt)


def _time_for_routing(start: Schedule, deadline: Deadline) -> Deadline:
    least = min(_SECONDS_PER_ROUTE * sum(map(len, start.days)), _SECONDS_IN_ALL)
    return Deadline(max(SHARE_FOR_ROUTING_A_START * deadline.remaining, least), within=deadline)


def _offer_to_the_fleet(run: FleetRun, start: Schedule, deadline: Deadline) -> None:
    problem = run.problem
    if why_no_plan(problem):
        return
    run.start, unplanned = fleet_plan_near(problem, start)
    if not unplanned.any():
        run.offer_routes(run.start)
    if run.has_plan:
        run.start = run.plan
        return
    run.bounds.report("repairing the start")
    chain = Chain(problem, search_data(problem), run.rng.spawn(1)[0])
    chain.adopt(run.start, unplanned)
    steps = len(run.network.clients) * len(problem.groups) + _LEAST_STEPS
    for _ in range(_MOST_DESCENTS):
        if chain.keeps_the_limits or deadline.passed:
            break
        chain.anneal(steps, warmth=0, deadline=deadline)
    run.start = chain.best_plan()
    run.offer_routes(run.start)


def _note_faults(instance: Instance, start: Schedule, policy: str, faults: tuple[str, ...]) -> None:
    more = f"; and {len(faults) - _FAULTS_NAMED} more" if len(faults) > _FAULTS_NAMED else ""
    note(f"the start breaks the rules, and is repaired: {'; '.join(faults[:_FAULTS_NAMED])}{more}")
    could_be_free = policy != "nonperiodic" and not among(instance.limits, CYCLE_RULES)
    if could_be_free and (cost := check(instance, start, policy="nonperiodic").cost) is not None:
        note(
            f"the start is not {policy}, but it is a feasible non-periodic plan that costs "
            f"{cost.total:.8g}; to improve on that, pass --policy nonperiodic"
        )
