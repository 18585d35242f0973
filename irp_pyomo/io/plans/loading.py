"""A plan file, checked."""

import os
import re
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from irp_pyomo.errors import InputError, InputWarning, located, note, suggestion
from irp_pyomo.io.plans import kinds
from irp_pyomo.io.plans.keys import (
    KEYS,
    MISTAKEN_FOR,
    ONLY_ON_THE_COMMAND_LINE,
    OTHER_NAMES,
    SOLVING,
    VERSION,
    as_written,
)
from irp_pyomo.io.plans.syntax import read_toml
from irp_pyomo.io.sources import source_of
from irp_pyomo.tables.decoding import decoding_as
from irp_pyomo.tables.vocabulary import FIELDS

STILL_MISSING = "Still missing"


@dataclass(frozen=True)
class PlanFile:
    """`options` has underscores in its keys, and paths that lead from the working folder."""

    path: Path
    options: dict[str, Any]

    def note_unused(self, used: Collection[str], reason: str) -> None:
        """Name the options that would change a solve's answer, and are not among `used`."""
        if unused := [as_written(key) for key in self.options if key in SOLVING.keys() - used]:
            note(f"{self.path}: {reason} {', '.join(unused)}")


def is_plan(path: Path) -> bool:
    return path.suffix.lower() == ".toml" and source_of(path).sheet is None


def read_plan(path: Path, encoding: str | None = None) -> PlanFile:
    """Without an `encoding`, the one that the file states for its tables is its own too."""
    if encoding is None:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            encoding = _parsed(path).options.get("encoding")
    if encoding is None:
        return _parsed(path)
    with located(path), decoding_as(encoding):
        return _parsed(path)


def peek_at_plan(path: Path, encoding: str | None = None) -> PlanFile:
    """Like `read_plan`, but its notes are left for when the instance is read."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_plan(path, encoding)


def lines_still_missing(path: Path) -> list[str]:
    """The keys that `irp inspect` has left for the user, and that are still behind a #."""
    text = path.read_bytes().decode(errors="replace") if path.is_file() else ""
    part = text.partition(f"# ---- {STILL_MISSING}")[2].partition("# ----")[0]
    return re.findall(r"^# ([\w.-]+) = ", part, flags=re.MULTILINE)


def files_behind(path: Path, encoding: str | None = None) -> list[Path]:
    """This input, and if it is a plan file, every input that it names."""
    if is_plan(path):
        with suppress(InputError):  # Reading the instance will name the fault.
            options = peek_at_plan(path, encoding).options
            named = (options[key] for key in options if key != "output")
            return [path, *(value for value in named if isinstance(value, Path))]
    return [path]


def _parsed(path: Path) -> PlanFile:
    stated = read_toml(path)
    with located(path):
        _require_known_version(stated)
        options: dict[str, Any] = {}
        for written, value in stated.items():
            if (key := _plain(written)) == "version":
                continue
            if key in options:
                raise InputError(f"{as_written(key)} is set twice; keep one")
            options[key] = _value(key, written, value, path.parent)
        _require_no_stray_options(options)
        if "sites" not in options:
            raise InputError('no table of sites is named; add a line such as sites = "book.xlsx"')
        if is_plan(options["sites"]):
            raise InputError("sites must name a table or an instance, not a plan file")
    return PlanFile(path, options)


def _plain(written: str) -> str:
    key = re.sub(r"[-_ ]+", "_", written.lower()).strip("_")
    return OTHER_NAMES.get(key, key)


def _require_known_version(stated: dict[str, Any]) -> None:
    for version in (stated[written] for written in stated if _plain(written) == "version"):
        if type(version) is not int or version < 1:
            raise InputError(f"version must be {VERSION}, without quotes, not {version!r}")
        if version > VERSION:
            raise InputError(f"this is a plan file of version {version}; upgrade irp_pyomo")


def _value(key: str, written: str, value: Any, folder: Path) -> Any:
    if key in ONLY_ON_THE_COMMAND_LINE:
        raise InputError(f"{written} does not belong to one plan; pass --{key} to the command")
    if key not in KEYS:
        meant = MISTAKEN_FOR.get(key, key)
        hint = suggestion(as_written(meant), map(as_written, [*KEYS, "version"]))
        if _has_an_option_below(value) and "column" not in hint and "option" not in hint:
            hint = f"; options stand under no heading, so remove [{written}]"
        raise InputError(f"there is no option {written!r}{hint}")
    try:
        checked = KEYS[key](value)
    except InputError as error:
        advice = f"; {_ABOVE}" if _has_an_option_below(value) else ""
        raise InputError(f"{written} {error}{advice}") from None
    return folder / os.path.expanduser(checked) if KEYS[key] is kinds.file else checked  # noqa: PTH111


# In TOML, every line below a heading such as [column] belongs to that heading.
_ABOVE = "if it is an option of its own, move it above the first heading in [brackets]"


def _has_an_option_below(value: Any) -> bool:
    return isinstance(value, dict) and any(
        _has_an_option_below(entry) if isinstance(entry, dict) else _plain(key) in KEYS
        for key, entry in value.items()
    )


def _require_no_stray_options(options: dict[str, Any]) -> None:
    fields = [key.rpartition(".")[2] for key in options.get("column", ())]
    strays = [field for field in fields if field in KEYS and field not in FIELDS]
    # Solvers have options of their own with such names as threads and method.
    theirs = options.get("solver_option", ())
    strays += [key for key in theirs if _plain(key) in KEYS.keys() - SOLVING.keys()]
    if strays:
        raise InputError(f"{as_written(strays[0])} stands under a heading; {_ABOVE}")
