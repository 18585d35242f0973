"""The period that a header states a rate for, as in "Use per week", and converting from it."""

import re
from fractions import Fraction

from irp_pyomo.errors import note
from irp_pyomo.tables.vocabulary import words_in

_DAYS_IN = {"day": 1, "week": 7}

# For each length in days: the words that follow "per", and those that stand alone.
_PERIODS = {
    Fraction(1, 24): ("h hr hrs hour hours stunde", "hourly"),
    Fraction(1): ("d day days tag jour dia", "daily taglich"),
    Fraction(7): ("w wk wks week weeks woche semaine semana", "weekly wochentlich"),
    Fraction(14): ("fortnight", "fortnightly"),
    Fraction(365, 12): ("mo mth month months monat mois mes", "monthly monatlich"),
    Fraction(365, 4): ("qtr quarter", "quarterly"),
    Fraction(365): ("y yr year years annum jahr an", "yearly annual annually jahrlich pa"),
}
_NOUNS, _ADJECTIVES = (
    {word: days for days, words in _PERIODS.items() for word in words[kind].split()}
    for kind in (0, 1)
)
_PER = re.compile(r"\b(?:per|pro|par|por|and)(?= (?:([1-9]\d{0,3}) ?)?([a-z]+)\b)")
_PER_ANNUM = re.compile(r"\b(p|per) a$")
# These make "weekly" or "annual" something else.
_MULTIPLE = re.compile(r"\b(bi|semi|half|twice|two|four|\d) ?(\w+ly|annual)\b")


def stated_days(title: str) -> Fraction | None:
    """How many days the rate under this header is for, if it says so beyond doubt."""
    text = _PER_ANNUM.sub("per annum", " ".join(words_in(title)))
    after_per = _PER.findall(text)
    periods = {int(count or 1) * _NOUNS[word] for count, word in after_per if word in _NOUNS}
    if not periods and not _MULTIPLE.search(text):
        periods = {_ADJECTIVES[word] for word in text.split() if word in _ADJECTIVES}
    return periods.pop() if len(periods) == 1 else None


def rate_factor(title: str, period: str | None) -> Fraction:
    """What turns the rate under this header into one for a step of the plan."""
    stated = stated_days(title) if period else None
    return _DAYS_IN[period] / stated if period and stated else Fraction(1)


def scaled(amount: float, factor: Fraction) -> float:
    """Without the noise of binary fractions: 0.7 a week is 0.1 a day."""
    return amount if factor == 1 else as_typed(amount * factor.numerator / factor.denominator)


def as_typed(amount: float) -> float:
    return float(f"{amount:.15g}")


def note_rate(source: str, title: str, period: str | None) -> None:
    if (factor := rate_factor(title, period)) != 1:
        note(f"{source}: {title!r} is multiplied by {factor}, to be per {period}")
    elif period == "week" and stated_days(title) is None:
        note(f"{source}: {title!r} names no period, so it is read as per week")
