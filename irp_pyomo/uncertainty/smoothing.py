"""The level and the trend of a history without a season, by discounted least squares.

This is Brown's exponential smoothing in a form that gaps and a short history do not upset.
"""

from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.uncertainty.seasons import EXACT

# The models tried: how much of its weight a day keeps from one day to the next, and whether there
# is a trend. The first is the plain mean.
_MODELS = [(1, False), (0.95, False), (0.85, False), (0.6, False), (1, True), (0.9, True)]
# What a model must gain, in twice the log-likelihood, for each way in which it is not that mean.
_HURDLE = 4
# Models are judged by their errors in predicting each day after this many.
_FIRST_DAYS = 3
_DAMPING = 0.98
# A trend is followed through this many unknown days before today, and down to this share.
_TRUSTED_GAP, _LOWEST_SHARE = 7, 0.25


class Smoothed(NamedTuple):
    """A row per client.

    Attributes:
        ahead: the expected demand of the coming days.
        errors: for each past day, by how much it was above what was expected; NaN if unknown.
        weight: how many days the level rests on.
        staleness: the share by which the level would be off, had its trend gone on unseen.
    """

    ahead: Floats
    errors: Floats
    weight: Floats
    staleness: Floats


def smoothed(history: Floats, weights: Floats, days: int) -> Smoothed:
    """`history` has a row per client, ends yesterday, and is NaN at a gap. The `weights` of its
    days are about 1."""
    keeps, has_trend = (np.array(column)[:, None] for column in zip(*_MODELS, strict=True))
    # Weighted sums over the days so far: of 1, age, age squared, demand, and age times demand.
    count, age, age_squared, total, by_age = np.zeros((5, len(_MODELS), len(history)))
    errors = np.full((len(_MODELS), *history.shape), np.nan)
    seen = np.zeros(len(history))

    def line() -> tuple[Floats, Floats]:
        """The level on the last day, and its rise per day."""
        spread = count * age_squared - age**2
        is_sloped = has_trend & (spread > EXACT * count**2) & (seen >= _FIRST_DAYS)
        slope = np.divide(age * total - count * by_age, spread, np.zeros_like(age), where=is_sloped)
        return np.divide(total + slope * age, count, np.zeros_like(age), where=count > 0), slope

    for day, demand in enumerate(history.T):
        level, slope = line()
        errors[..., day] = np.where(seen >= _FIRST_DAYS, demand - (level + slope), np.nan)
        is_seen = np.isfinite(demand)
        fading = np.where(is_seen, keeps, 1)
        age_squared = fading * (age_squared + 2 * age + count)
        age, by_age = fading * (age + count), fading * (by_age + total)
        count = fading * count + np.where(is_seen, weights[:, day], 0)
        total = fading * total + np.where(is_seen, demand, 0) * weights[:, day]
        seen += is_seen
    rounding = (EXACT * np.nan_to_num(history).max(axis=1, initial=0)) ** 2 + np.finfo(float).tiny
    squared = np.maximum(np.nansum(weights * errors**2, axis=2), rounding)
    score = np.maximum(seen - _FIRST_DAYS, 0) * np.log(squared)
    best = (score + np.where(keeps < 1, _HURDLE, 0) + np.where(has_trend, _HURDLE, 0)).argmin(
        axis=0
    )
    chosen = best, np.arange(len(history))
    level, slope = (values[chosen][:, None] for values in line())
    gap = np.isnan(history[:, ::-1]).cumprod(axis=1).sum(axis=1, keepdims=True)
    unseen = slope * np.maximum(gap - _TRUSTED_GAP, 0)
    floor = _LOWEST_SHARE * np.maximum(level - slope * gap, 0)
    ahead = np.maximum(level - unseen + slope * np.cumsum(_DAMPING ** np.arange(days)), floor)
    staleness = np.minimum(np.abs(unseen[:, 0]) / np.where(ahead[:, 0] > 0, ahead[:, 0], np.inf), 1)
    # Around a plain mean, every day has an error, the first ones too.
    around_the_mean = (history - level) * np.sqrt(seen / np.maximum(seen - 1, 1))[:, None]
    errors = np.where(best[:, None] == 0, around_the_mean, errors[chosen])
    # The end of a fitted line is four times as uncertain as a mean.
    return Smoothed(ahead, errors, count[chosen] / np.where(has_trend[best, 0], 4, 1), staleness)
