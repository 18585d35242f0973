"""The distribution of demand over some days: a shifted lognormal, by its first three moments.

With hardly any skewness it is the normal one; with much, it fits demand that comes in rare lumps.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from irp_pyomo.arrays import Floats
from irp_pyomo.tolerances import CHECKED_QUANTITY

_LEAST_SKEWNESS = 0.01
_TINY = 1e-300


class Demand(NamedTuple):
    """Arrays of one shape. A `deviation` of 0 means certainty."""

    mean: Floats
    deviation: Floats
    skewness: Floats

    def quantile(self, chance: Floats | float) -> Floats:
        width, log_width = self._widths()
        relative = np.expm1(log_width * ndtri(chance) - log_width**2 / 2)
        return np.asarray(self.mean + self.deviation * relative / width)

    def chance_above(self, stock: Floats) -> Floats:
        chance = ndtr(self._standardised(stock)[1])
        return np.where(self.deviation > 0, chance, self.mean > stock * (1 + CHECKED_QUANTITY))

    def expected_above(self, stock: Floats) -> Floats:
        """E max(demand - stock, 0): the loss function."""
        (width, log_width), (ratio, normal) = self._widths(), self._standardised(stock)
        loss = self.deviation / width * (ndtr(normal + log_width) - ratio * ndtr(normal))
        return np.asarray(np.maximum(loss, np.maximum(self.mean - stock, 0)))

    def _widths(self) -> tuple[Floats, Floats]:
        """The deviation of a lognormal with mean 1 and this skewness, and that of its logarithm."""
        width = 2 * np.sinh(np.arcsinh(np.maximum(self.skewness, _LEAST_SKEWNESS) / 2) / 3)
        return width, np.sqrt(np.log1p(width**2))

    def _standardised(self, stock: Floats) -> tuple[Floats, Floats]:
        """The stock as a value of that lognormal; and the normal value with as much below it as
        there is demand above the stock."""
        width, log_width = self._widths()
        deviation = np.where(self.deviation > 0, self.deviation, 1)
        ratio = np.maximum(1 + width * (stock - self.mean) / deviation, _TINY)
        return ratio, -np.log(ratio) / log_width - log_width / 2
