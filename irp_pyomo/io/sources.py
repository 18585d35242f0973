"""Where a table is: a file, or one sheet of a workbook, written as `BOOK.xlsx:Sheet`."""

import os
import re
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from irp_pyomo.errors import InputError, listing, suggestion

WORKBOOKS = (".xlsx", ".xlsm")
# A sheet's name holds no colon or slash, and a drive letter has no extension before its colon.
_WITH_SHEET = re.compile(r"(.+\.(?:xls[xm]?|ods|numbers|csv|tsv|txt)):([^:/\\]*)", re.I | re.S)
_SHEETS_LISTED = 30


class Source(NamedTuple):
    file: Path
    sheet: str | None = None

    @property
    def is_workbook(self) -> bool:
        return self.file.suffix.lower() in WORKBOOKS

    def __str__(self) -> str:
        return str(self.file) if self.sheet is None else f"{self.file}:{self.sheet}"


def source_of(path: Path) -> Source:
    """A file that really has such a name is that file."""
    parts = _WITH_SHEET.fullmatch(str(path))
    if parts is None or os.path.lexists(path):
        return Source(path)
    return Source(Path(parts[1]), parts[2])


def title_of(source: Source, titles: Collection[str]) -> str:
    """The sheet that is meant, although its case, spaces or quotes may differ."""
    name = source.sheet or ""
    if name in titles:
        return name
    alike = [title for title in titles if _loosely(title) == _loosely(name)]
    if len(alike) == 1:
        return alike[0]
    spellings = (name, name.capitalize(), name.lower(), name.upper())
    hint = next(filter(None, (suggestion(spelling, titles) for spelling in spellings)), "")
    raise InputError(
        f"{source.file}: there is no sheet {name!r}{hint}; "
        f"the sheets are {listing(titles, _SHEETS_LISTED)}"
    )


def _loosely(title: str) -> str:
    return "".join(unicodedata.normalize("NFC", title).casefold().split()).strip("'\"")


def require_distinct(output: Path, inputs: Iterable[Path]) -> None:
    """An output must never take the place of a file that is read."""
    for file in (source_of(path).file for path in inputs):
        if output.exists() and file.exists() and output.samefile(file):
            raise InputError(f"{output}: this is an input file; choose another name for -o")
