"""A client's plan as a choice from a list. Each frequency is a pattern; 0 is "only on day 0".

u[v,f]   chosen   client v takes pattern f; bounded to 0 if that is ruled out

sum_f u[v,f] = 1
Y[v,g] = the sum of u[v,f] over the patterns that are due in group g
L[v] b[v,g,t] = sum_f (what f brings v on day t) u[v,f]
"""

import math
from typing import Any

import numpy as np
import pyomo.core as pyo

from irp_pyomo.formulations.fleet.loads import by_client, largest_of
from irp_pyomo.formulations.frequency_choice import declare_frequencies
from irp_pyomo.formulations.sums import total, weighted
from irp_pyomo.reductions.fleet.problem import FleetProblem


def declare_patterns(model: Any, problem: FleetProblem, ceiling: float) -> None:
    patterns = problem.patterns
    assert patterns is not None
    allowed = np.isfinite(patterns.holding)
    holding = np.where(allowed, np.minimum(patterns.holding, ceiling), math.inf)
    model.client_holding = pyo.Expression(expr=declare_frequencies(model, patterns.choice, holding))
    offer = np.array(model.FREQUENCIES)
    due = [offer[patterns.due(group)].tolist() for group in problem.groups]
    shares = problem.pattern_loads * allowed[..., None] / largest_of(problem)[:, None, None]
    loads = by_client(problem, shares.transpose(0, 2, 1))
    position = {peak: index for index, peak in enumerate(model.PEAKS)}
    deliveries = by_client(problem, (patterns.deliveries * allowed[..., None]).transpose(0, 2, 1))
    chosen = {
        client: [model.chosen[client, f] for f in model.FREQUENCIES] for client in model.CLIENTS
    }

    @model.Constraint(model.CLIENTS, model.GROUPS)
    def called_when_due(model: Any, client: str, group: int) -> Any:
        """Y[v,g] = sum of the u[v,f] that are due."""
        return model.called[client, group] == total(model.chosen[client, f] for f in due[group])

    @model.Constraint(model.CLIENTS, model.PEAKS)
    def lasts_until_the_next_visit(model: Any, client: str, group: int, day: int) -> Any:
        """b[v,g,t] = sum_f (what f brings then) u[v,f] / L[v]."""
        needed = weighted(loads[client][position[group, day]], chosen[client])
        return model.brought[client, group, day] == needed

    @model.Expression(model.CLIENTS, model.DAYS)
    def received(model: Any, client: str, day: int) -> Any:
        """q[v,t]."""
        return weighted(deliveries[client][day], chosen[client])
