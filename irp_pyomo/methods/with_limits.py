"""The non-periodic policy with tanks, opening stock, a capacity, a fleet or a depot supply."""

import math

from irp_pyomo.methods.exact_days import DaysProof, days_model_size, require_provable
from irp_pyomo.methods.run import DaysRun
from irp_pyomo.methods.tank_search import TankSearch
from irp_pyomo.reductions.stock_bound import stock_bound

# Up to this size a proof is likely, so `auto` turns to it after a short search.
_LIKELY_PROOF = 2_500
_CYCLES_BEFORE_A_PROOF = 4


def solve_with_limits(run: DaysRun) -> None:
    method, deadline = run.options.method, run.deadline
    if method == "exact":
        require_provable(run)
    run.bounds.raise_lower(stock_bound(run.problem, deadline.share(0.1)))
    search = TankSearch(run)
    if method == "search":
        search.run(deadline, math.inf)
        return
    proof = DaysProof(run)
    if method == "exact" or days_model_size(run) <= _LIKELY_PROOF:
        search.run(deadline.share(0.3), _CYCLES_BEFORE_A_PROOF)
        proof.run(deadline.share(1 if method == "exact" else 0.5))
    else:
        search.run(deadline.share(0.8), math.inf)
        proof.run(deadline.share(0.9))
    search.run(deadline, math.inf)
    proof.run(deadline)
