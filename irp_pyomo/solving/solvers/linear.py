"""A Pyomo model's rows, columns and objective as arrays."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.errors import InputError


class Columns:
    """Numbers variables in the order in which they are added."""

    def __init__(self) -> None:
        self._position: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._position)

    def add(self, variables: Sequence[pyo.Var]) -> None:
        self._position.update((id(v), index) for index, v in enumerate(variables, len(self)))

    def of(self, variables: Iterable[pyo.Var]) -> Ints:
        return np.fromiter(map(self._position.__getitem__, map(id, variables)), np.int64)

    def matrix(self, rows: Sequence[pyo.Constraint]) -> tuple[Floats, csr_array, Floats]:
        """The lower bounds, coefficients and upper bounds of these rows."""
        lower, upper, starts = [], [], [0]
        variables: list[pyo.Var] = []
        coefficients: list[float] = []
        for row in rows:
            least, body, most = row.to_bounded_expression(evaluate_bounds=True)
            terms = _linear(body, row)
            variables += terms.linear_vars
            coefficients += terms.linear_coefs
            starts.append(len(variables))
            lower.append(-math.inf if least is None else least - terms.constant)
            upper.append(math.inf if most is None else most - terms.constant)
        entries = (np.array(coefficients, float), self.of(variables), starts)
        matrix = csr_array(entries, shape=(len(rows), len(self)))
        return np.array(lower, float), matrix, np.array(upper, float)

    def costs(self, objective: pyo.Objective) -> tuple[Floats, float]:
        """The coefficient of each column, and the constant."""
        terms, costs = _linear(objective.expr, objective), np.zeros(len(self))
        costs[self.of(terms.linear_vars)] = terms.linear_coefs
        return costs, float(terms.constant)


def variable_bounds(variables: Sequence[pyo.Var]) -> tuple[Floats, Floats]:
    pairs = [(v.value, v.value) if v.fixed else v.bounds for v in variables]
    lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T  # `None` becomes NaN.
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _linear(expression: Any, owner: Any) -> Any:
    terms = generate_standard_repn(expression, quadratic=False)
    if terms.nonlinear_expr is not None:
        raise InputError(f"{owner.name} is not linear; state it with linear terms only")
    return terms
