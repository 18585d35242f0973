"""The package's errors and its warnings."""

import difflib
import re
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_OPTION = re.compile(r"(?<!\S)--([a-z]+(?:-[a-z]+)*)")
# Every other option that a message names is one of reading.
_OF_SOLVING = ("policy", "method", "solver", "time-limit", "gap", "forecast")


class IrpError(Exception):
    """Base of every error that this package raises on purpose.

    A message names options as the command line does. A traceback also shows their keywords.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        for option in dict.fromkeys(_OPTION.findall(str(self))):
            self.add_note(_in_python(option))


def _in_python(option: str) -> str:
    keyword = (
        'columns={"FIELD": "HEADER"}' if option == "column" else option.replace("-", "_") + "="
    )
    when = "solved" if option in _OF_SOLVING else "read"
    return f"In Python, --{option} is the keyword {keyword} where the instance is {when}."


class InputError(IrpError, ValueError):
    """The data or the options cannot be used as given. The message names the cause."""


class UnsupportedError(InputError):
    """The request is well formed, but this release cannot solve it."""


class SolverError(IrpError):
    """The solver failed, or its answer did not pass the schedule check."""


class InputWarning(UserWarning):
    """Part of the input was left out, or was read in a way that is worth knowing."""


class SolverWarning(UserWarning):
    """A step of a solve failed or was left out. The answer is checked all the same."""


def note(message: str) -> None:
    """The warning points at the user's call, since our own source line tells them nothing."""
    modules = (
        frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(sys._getframe())
    )
    ours = [
        level for level, name in enumerate(modules, 1) if str(name).split(".")[0] == __package__
    ]
    warnings.warn(message, InputWarning, stacklevel=ours[-1] + 1)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix any input error raised inside with the file, row or client it belongs to."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise type(error)(f"{place}: {error}") from None


def as_option(keyword: str) -> str:
    """As the command line spells it."""
    return f"--{keyword.replace('_', '-')}"


def listing(labels: Iterable[object], most: int = 5) -> str:
    """The first few labels, quoted, and how many more there are."""
    quoted = [repr(label) for label in labels]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def suggestion(word: object, known: Iterable[str]) -> str:
    """A " (did you mean ...?)" clause, or nothing when no known word is near."""
    nearest = difflib.get_close_matches(str(word), list(known), n=1)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""
