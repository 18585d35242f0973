"""Instances and results to files, written whole or not at all."""

import csv
import io
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from irp_pyomo.errors import InputError, UnsupportedError
from irp_pyomo.io.dimacs import solution_text
from irp_pyomo.io.json_files import json_text
from irp_pyomo.io.reading import FilePath, as_path
from irp_pyomo.io.result_files import result_document
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _deliveries_csv(result: Result) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["day", "route", "client", "quantity"])
    for day, routes in enumerate(result.schedule.days if result.schedule else ()):
        for number, route in enumerate(routes):
            for client, quantity in route.deliveries.items():
                # The apostrophe keeps a spreadsheet from running the id as a formula.
                name = f"'{client}" if client.startswith(_FORMULA_STARTS) else client
                writer.writerow([day, number, name, quantity])
    return text.getvalue()


def _dimacs_solution(result: Result, instance: Instance | None) -> str:
    if instance is None:
        raise InputError("a DIMACS solution is written with its instance; pass instance=")
    return solution_text(instance, result)


# Each takes the content, and the instance that a result belongs to.
_FORMATS: dict[type, dict[str, Callable[[Any, Any], str]]] = {
    Instance: {".json": lambda instance, _: json_text(instance.to_dict())},
    Result: {
        ".json": lambda result, _: json_text(result_document(result)),
        ".csv": lambda result, _: _deliveries_csv(result),
        ".txt": _dimacs_solution,
    },
}
_NOT_WRITTEN_YET: dict[type, tuple[str, ...]] = {Instance: (".xlsx",), Result: (".xlsx", ".html")}


def write(content: Instance | Result, path: FilePath, instance: Instance | None = None) -> None:
    """Write an instance as `.json`; or a result as `.json`, as a `.csv` of its deliveries, or,
    given its `instance`, as a DIMACS solution (`.txt`)."""
    kind = next((kind for kind in _FORMATS if isinstance(content, kind)), None)
    if kind is None:
        raise InputError(f"write takes an Instance or a Result, not {type(content).__name__}")
    file = as_path(path)
    text = _format_for(kind, file)(content, instance)
    with replacing(file) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def require_writable(kind: type, path: Path) -> None:
    """Find out before a long solve whether its answer can be saved here."""
    _format_for(kind, path)
    with _draft_beside(path):
        pass


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to fill, which takes the place of `path` only if all goes well."""
    with _draft_beside(path) as draft:
        yield draft
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())


@contextmanager
def _draft_beside(path: Path) -> Iterator[Path]:
    draft = path.resolve().with_name(f".irp-{secrets.token_hex(6)}{path.suffix}")
    try:
        if not draft.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise InputError(
                f"{path}: this is not a file that can be replaced; choose another name"
            )
        draft.touch(exist_ok=False)
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another") from None


def _format_for(kind: type, path: Path) -> Callable[[Any, Any], str]:
    suffix, known = path.suffix.lower(), _FORMATS[kind]
    if suffix in known:
        return known[suffix]
    fix = f"end the name in {' or '.join(known)}"
    if suffix in _NOT_WRITTEN_YET[kind]:
        raise UnsupportedError(f"{path}: not supported yet: writing {suffix} files; {fix}")
    raise InputError(f"{path}: the extension chooses the format; {fix}")
