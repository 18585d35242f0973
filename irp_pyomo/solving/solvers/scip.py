"""SCIP, loaded straight from the model's expressions.

Pyomo's interface gives no duals, keeps no basis, and hides the objective in a row.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyscipopt import ExprCons, Model, quicksum

from irp_pyomo.arrays import Floats
from irp_pyomo.solving.solvers.callbacks.scip import include_cuts
from irp_pyomo.solving.solvers.endings import Ending, Report
from irp_pyomo.solving.solvers.faults import failing_plainly
from irp_pyomo.solving.solvers.linear import Columns, variable_bounds
from irp_pyomo.solving.solvers.model_values import load_values
from irp_pyomo.solving.solvers.scip_lp import ScipLp
from irp_pyomo.solving.solvers.settings import SolverSettings
from irp_pyomo.solving.solvers.through_pyomo import PyomoSession, Request

_ENDINGS: dict[str, Ending] = {
    **dict.fromkeys(("optimal", "gaplimit"), "optimal"),
    "infeasible": "infeasible",
    **dict.fromkeys(("unbounded", "inforunbd"), "no optimum"),
    "userinterrupt": "interrupted",
}
# Beside our cuts, its own dense cuts and long trials of branches cost more than they save.
_BESIDE_OUR_CUTS = {
    "separating/aggregation/freq": -1,
    "separating/gomory/freq": -1,
    "branching/relpscost/maxreliable": 1,
    "presolving/maxrestarts": 0,
}


class ScipSession(PyomoSession):
    """The LP is told of each change. A MIP is built anew for each solve."""

    _has_callbacks = True

    def __init__(
        self, solver: Any, model: pyo.ConcreteModel, settings: SolverSettings, cost_unit: float
    ) -> None:
        super().__init__(solver, model, settings, cost_unit)
        self._lp, self._lp_has_options = ScipLp(self.objective, cost_unit), False
        self.add_variables(list(model.component_data_objects(pyo.Var)), rows=[])
        self.add_rows(list(model.component_data_objects(pyo.Constraint, active=True)))

    @failing_plainly
    def add_rows(self, rows: Sequence[pyo.Constraint]) -> None:
        self._lp.add_rows(rows)

    @failing_plainly
    def remove_rows(self, rows: Sequence[pyo.Constraint]) -> None:
        self._lp.remove_rows(rows)

    @failing_plainly
    def add_variables(self, variables: Sequence[pyo.Var], rows: Sequence[pyo.Constraint]) -> None:
        self._lp.add_variables(variables, rows)

    @failing_plainly
    def update_variables(self, variables: Sequence[pyo.Var]) -> None:
        self._lp.update_variables(variables)

    def _solve(self, request: Request) -> Report:
        return self._solve_lp(request) if request.duals else self._solve_mip(request)

    def _solve_lp(self, request: Request) -> Report:
        lp = self._lp
        if not self._lp_has_options:
            lp.follow(self._configured(request), self.settings.log)
            self._lp_has_options = True
        ending = lp.solve(request.deadline.share(1, at_most=request.seconds))
        if ending != "optimal":
            return Report(ending, detail="unbounded" if ending == "no optimum" else ending)
        load_values(lp.variables, lp.native.getPrimal())
        self._row_duals = dict(zip(lp.rows, lp.native.getDual(), strict=True))
        self._column_duals = ComponentMap(zip(lp.variables, lp.native.getRedcost(), strict=True))
        return Report(ending, loaded=True)

    def _solve_mip(self, request: Request) -> Report:
        clock = request.deadline.share(1, at_most=request.seconds)
        scip, variables, columns = self._configured(request), self._lp.variables, Columns()
        columns.add(variables)
        try:
            natives = self._build(scip, columns)
            if request.start:
                _offer_start(scip, natives, [variable.value for variable in variables])
            if (separator := request.separator) is not None:
                include_cuts(scip, [natives[i] for i in columns.of(separator.variables)], separator)
            scip.setParam("limits/time", min(clock.remaining, scip.getParam("limits/time")))
            scip.optimizeNogil()  # With the interpreter's lock, no other thread would run.
            if separator is not None:
                separator.raise_any_error()
            if loaded := scip.getNSols() > 0:
                best = scip.getBestSol()
                load_values(variables, [scip.getSolVal(best, native) for native in natives])
            status, bound = scip.getStatus(), scip.getDualbound()
            ending = _ENDINGS.get(status, "stopped" if status.endswith("limit") else "failed")
            return Report(ending, loaded, None if scip.isInfinity(abs(bound)) else bound, status)
        finally:
            scip.freeProb()  # The handler and the model refer to each other, and would linger.

    def _configured(self, request: Request) -> Any:
        scip = Model()
        scip.hideOutput(not self.settings.log)
        if request.separator is not None:
            scip.setParams(_BESIDE_OUR_CUTS)
        scip.setParams(request.options)
        return scip

    def _build(self, scip: Any, columns: Columns) -> list[Any]:
        """Returns SCIP's variables."""
        variables, infinity = self._lp.variables, scip.infinity()

        def finite(limits: Floats) -> Any:
            return np.clip(limits, -infinity, infinity).tolist()

        costs, constant = columns.costs(self.objective)
        scip.addObjoffset(constant / self.cost_unit)
        lower, upper = map(finite, variable_bounds(variables))
        natives = [
            scip.addVar(vtype="I" if v.is_integer() and not v.fixed else "C", lb=lb, ub=ub, obj=obj)
            for v, lb, ub, obj in zip(variables, lower, upper, costs / self.cost_unit, strict=True)
        ]
        rows = list(self.model.component_data_objects(pyo.Constraint, active=True))
        least, entries, most = columns.matrix(rows)
        terms: list[list[Any]] = [[] for _ in rows]
        for row, column, value in zip(*(part.tolist() for part in entries), strict=True):
            terms[row].append(value * natives[column])
        for body, lhs, rhs in zip(terms, finite(least), finite(most), strict=True):
            scip.addCons(ExprCons(quicksum(body), lhs, rhs))
        return natives


def _offer_start(scip: Any, natives: list[Any], values: list[float | None]) -> None:
    start = scip.createPartialSol() if None in values else scip.createSol()
    for native, value in zip(natives, values, strict=True):
        if value is not None:
            scip.setSolVal(start, native, value)
    scip.addSol(start)
