"""Long sums, made in one step. Python's `sum` gives the same, with a new expression per term."""

from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import LinearExpression


def total(variables: Iterable[pyo.Var]) -> Any:
    return LinearExpression(list(variables))


def weighted(coefficients: Iterable[float], variables: Iterable[pyo.Var]) -> Any:
    return LinearExpression(linear_coefs=list(coefficients), linear_vars=list(variables))
