"""One cell: whether it is blank, and the id that it spells."""

import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from irp_pyomo.errors import InputError

_NO_VALUE = frozenset({"na", "n/a", "nan", "null", "none", "-", "\u2013", "\u2014"})


@dataclass(frozen=True, repr=False)
class Uncalculated:
    """A workbook's formula whose value is not known. It is a fault only if the cell is read."""

    source: str
    cell: str

    def fault(self) -> InputError:
        return InputError(
            f"{self.source}, cell {self.cell}: the formula has no saved value; "
            "open the workbook in a spreadsheet program, recalculate it and save it"
        )

    def __repr__(self) -> str:
        return f"the formula in {self.cell}"


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and cell.casefold() in _NO_VALUE)


def as_id(cell: object) -> str:
    """Ids are text. One that a spreadsheet stored as the number 1 is "1", not "1.0"."""
    if isinstance(cell, Uncalculated):
        raise cell.fault()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    tidy = tidied(cell)
    return "" if tidy is None else str(tidy)


def tidied(cell: object) -> object:
    """Text in one Unicode form and without margins, or `None` if nothing is left."""
    if not isinstance(cell, str):
        return cell
    text = cell if cell.isascii() else unicodedata.normalize("NFC", cell).strip("\u200b\ufeff")
    return text.strip() or None


def matching(name: str, known: Collection[str]) -> str:
    """The id as the sites spell it, if a program has written the number 1 as 1.0 in one file."""
    if name in known or not name.removesuffix(".0").isdigit():
        return name
    return next((other for other in (name.removesuffix(".0"), f"{name}.0") if other in known), name)


def as_compared(name: object) -> str:
    """Without its case, and with single spaces."""
    return " ".join(str(name).casefold().split())
