"""Patterns that repeat in a history, such as that of the week.

Arrays have a row per client and a column per day, the last of them yesterday. NaN is a gap.
"""

from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats

_LONGEST_PERIOD = 14
# What each further phase must gain for a client, when all are judged together. Noise gains about 1.
_HURDLE_TOGETHER = 1.5
# Errors below this share of the demand are rounding, and tell no fit from another.
EXACT = 1e-9


class _Fit(NamedTuple):
    """For each client: a factor for each phase, the squared error left, and how many phases."""

    factors: Floats
    error: Floats
    phases: Floats


def seasonal_factors(history: Floats, days: int) -> Floats:
    """For each day of the history and of the `days` after it; 1 on average.

    A client gets the period that its own history shows, or else the one that all show together. The
    weaker the evidence, the nearer to 1 its factors stay.
    """
    seen, columns = np.isfinite(history).sum(axis=1), np.arange(history.shape[1] + days)
    periods = range(1, min(_LONGEST_PERIOD, history.shape[1] // 2) + 1)
    factors = np.ones((len(history), len(columns)))
    if len(periods) < 2:
        return factors
    fits = [_fit(history, period) for period in periods]
    error, phases = np.array([f.error for f in fits]), np.array([f.phases for f in fits])
    spare, added = np.maximum(seen - phases - 1, 1), np.maximum(phases - 1, 1)
    # Twice the gain in log-likelihood; and by how many times the pattern outweighs the noise.
    gain = np.where(seen >= 2 * phases, spare * np.log(error[0] / error), 0)
    ratio = (error[0] - error) / added / (error / spare)
    # Alone, a client pays for each further phase, and for having the periods to choose from.
    for_choosing = np.where(phases > 1, np.log(len(periods)), 0)
    alone = gain - (phases - 1) * np.log(np.maximum(seen, 1)) - for_choosing
    together = (gain - np.where(gain > 0, _HURDLE_TOGETHER * (phases - 1), 0)).sum(axis=1)
    together[1:] -= np.log(seen.sum() + 1) * np.arange(1, len(periods))
    chosen = np.where(alone.max(axis=0) > 0, alone.argmax(axis=0), together.argmax())
    for index in np.unique(chosen[chosen > 0]).tolist():
        rows = (chosen == index) & (gain[index] > 0)
        trust = 1 - 1 / np.maximum(ratio[index, rows, None], 1)
        factors[rows] = 1 + trust * (fits[index].factors[rows][:, columns % periods[index]] - 1)
    return np.where(factors < np.sqrt(EXACT), 0, factors)


def _fit(history: Floats, period: int) -> _Fit:
    """Least squares, with a level for each phase and one slope."""
    day, is_seen = np.arange(history.shape[1]), np.isfinite(history)
    in_phase = (day[:, None] % period == np.arange(period)).astype(float)
    demand, when = np.where(is_seen, history, 0), np.where(is_seen, day, 0)
    counts = is_seen @ in_phase
    mean, middle = (values @ in_phase / np.maximum(counts, 1) for values in (demand, when))
    above = np.where(is_seen, demand - mean[:, day % period], 0)
    later = np.where(is_seen, when - middle[:, day % period], 0)
    slope = (above * later).sum(axis=1) / np.maximum((later**2).sum(axis=1), 1)
    error = ((above - slope[:, None] * later) ** 2).sum(axis=1)
    centre = when.sum(axis=1) / np.maximum(counts.sum(axis=1), 1)
    detrended = np.maximum(mean - slope[:, None] * (middle - centre[:, None]), 0)
    level = np.where(mean > 0, detrended, 0)
    phases = np.maximum((counts > 0).sum(axis=1), 1)
    overall = level.sum(axis=1, keepdims=True) / phases[:, None]
    factors = np.divide(level, overall, out=np.ones_like(level), where=(overall > 0) & (counts > 0))
    least = (EXACT * demand.max(axis=1)) ** 2 + np.finfo(float).tiny
    return _Fit(factors, np.maximum(error, least), phases.astype(float))
