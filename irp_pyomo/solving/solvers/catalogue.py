"""What each solver can do, and what it calls the options that all of them share."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SolverKind:
    """
    Attributes:
        interface: the name under which Pyomo reaches it.
        module: if this imports and the solver is still unavailable, the licence is at fault.
        persistent: the model stays loaded, and an LP starts from the last basis.
        duals: allow few arcs and pricing, and fixing by reduced cost.
        partial_start: a start may leave some integer variables open.
        reports_bound: a MIP that is stopped early still yields a usable bound.
        time_limit, gap, threads, seed: native option names, where there is such an option.
        confuses_unbounded: it also says "infeasible" of an unbounded model.
        unsound_options: a pattern for the options with which its bound is no proof.
        says_infeasible, says_bad_option: patterns in the log, where the status does not tell.
    """

    title: str
    interface: str = ""
    install: str = ""
    module: str | None = None
    free_limit: str | None = None
    persistent: bool = False
    duals: bool = False
    mip_start: bool = False
    partial_start: bool = True
    lazy_cuts: bool = False
    reports_bound: bool = True
    time_limit: str | None = None
    whole_seconds: bool = False
    gap: str | None = None
    threads: str | None = None
    seed: str | None = None
    always: tuple[tuple[str, object], ...] = ()
    says_infeasible: str | None = None
    says_bad_option: str | None = None
    confuses_unbounded: bool = False
    unsound_options: str = "cutoff"


KINDS = {
    "highs": SolverKind(
        title="HiGHS",
        interface="highs",
        install="pip install highspy",
        persistent=True,
        duals=True,
        mip_start=True,
        time_limit="time_limit",
        gap="mip_rel_gap",
        threads="threads",
        seed="random_seed",
        says_bad_option=r"ERROR: .*[Oo]ption",
        unsound_options="objective_(bound|target)",
    ),
    "gurobi": SolverKind(
        title="Gurobi",
        interface="gurobi_persistent",
        install="pip install gurobipy",
        module="gurobipy",
        free_limit="2,000 rows and 2,000 columns",
        persistent=True,
        duals=True,
        mip_start=True,
        lazy_cuts=True,
        time_limit="TimeLimit",
        gap="MIPGap",
        threads="Threads",
        seed="Seed",
        says_bad_option=r"No parameters matching",
    ),
    "cplex": SolverKind(
        title="CPLEX",
        interface="cplex_persistent",
        install="pip install cplex",
        module="cplex",
        free_limit="1,000 rows and 1,000 columns",
        persistent=True,
        duals=True,
        mip_start=True,
        time_limit="timelimit",
        gap="mip_tolerances_mipgap",
        unsound_options="cutoff|objdifference",
        threads="threads",
        seed="randomseed",
    ),
    "xpress": SolverKind(
        title="Xpress",
        interface="xpress_persistent",
        install="pip install xpress",
        module="xpress",
        free_limit="5,000 rows and columns together",
        persistent=True,
        duals=True,
        mip_start=True,
        time_limit="timelimit",
        gap="miprelstop",
        threads="threads",
        seed="randomseed",
        # By default it prunes nodes that are within 1e-4 of the incumbent, and counts them as done.
        always=(("miprelcutoff", 0.0),),
    ),
    "scip": SolverKind(
        title="SCIP",
        interface="scip_direct",
        install="pip install pyscipopt",
        mip_start=True,
        partial_start=False,
        time_limit="limits/time",
        gap="limits/gap",
        threads="lp/threads",
        seed="randomization/randomseedshift",
    ),
    "cbc": SolverKind(
        title="CBC",
        interface="cbc",
        install="apt install coinor-cbc (or brew install cbc)",
        duals=True,
        mip_start=True,
        time_limit="sec",
        gap="ratioGap",
        threads="threads",
        seed="randomCbcSeed",
        always=(("timeMode", "elapsed"),),
        says_bad_option=r"(No|Short|Multiple) match(es)? for|[Ii]llegal for|Possible options",
        confuses_unbounded=True,
        unsound_options="^cuto|^inc",
    ),
    "glpk": SolverKind(
        title="GLPK",
        interface="glpk",
        install="apt install glpk-utils (or brew install glpk)",
        duals=True,
        # It gives no bound with an answer that is only within a gap, so it is given no gap.
        reports_bound=False,
        time_limit="tmlim",
        whole_seconds=True,
        says_infeasible=r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION",
    ),
}


def kind_named_in(text: str) -> SolverKind | None:
    """The known solver behind an interface's name, such as `appsi_highs` or `GurobiDirect`."""
    return next((kind for name, kind in KINDS.items() if name in text.lower()), None)
