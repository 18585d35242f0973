"""Numbers, names and days as people read them."""

import itertools
import math
from collections.abc import Sequence
from datetime import date, timedelta

from irp_pyomo.problem.instance import Instance


def amount(value: float) -> str:
    """Four decimals, or more where a small number needs them."""
    decimals = 4 if value == 0 else max(4, 4 - math.floor(math.log10(abs(value))))
    return f"{value:.{decimals}f}" if decimals <= 8 else f"{value:.4e}"


def money(value: float) -> str:
    return f"{value:,.2f}" if value >= 1 or value == 0 else amount(value)


def share(gap: float) -> str:
    return f"{gap:.2%}" if gap >= 1e-4 else f"{gap:.4%}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """A name must not be able to send commands to the terminal, or to break a file."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def how_often(every: int | None) -> str:
    return {1: "every day", None: "only on day 0"}.get(every, f"every {every} days")


def day_ranges(days: Sequence[int], most: int = 6) -> str:
    """Rising days, as in "0-2, 5"; after `most` ranges, only how many days are left."""
    by_offset = itertools.groupby(enumerate(days), key=lambda pair: pair[1] - pair[0])
    runs = [[day for _, day in run] for _, run in by_offset]
    text = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else f"{run[0]}" for run in runs[:most])
    return f"{text} and {sum(map(len, runs[most:]))} more" if runs[most:] else text


def date_of(instance: Instance, day: int) -> date | None:
    return instance.start_date and instance.start_date + timedelta(day)


def day_name(instance: Instance, day: int) -> str:
    date = date_of(instance, day)
    return f"Day {day}, {date:%a %Y-%m-%d}" if date else f"Day {day}"
