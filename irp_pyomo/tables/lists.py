"""Several values in one cell."""

import json
import re
from typing import Any

from irp_pyomo.errors import InputError
from irp_pyomo.tables.cells import as_id

_WHOLE_NUMBERS = re.compile(r"[0-9]{1,9}(\s+[0-9]{1,9})*")
_THROUGH = re.compile(r"(?<=[0-9])\s*(to|[\u2013-])\s*(?=[0-9])")


def bracketed(text: str) -> list[Any] | None:
    """A list that is written as in JSON, which any list can be."""
    try:
        return list(json.loads(text.replace("\u00a0", " "))) if text.startswith("[") else None
    except (ValueError, RecursionError):
        return None


def pieces(cell: object) -> list[str]:
    text = as_id(cell)
    if (entries := bracketed(text)) is not None:
        return [as_id(entry) for entry in entries]
    return [piece.strip() for piece in re.split(r"[,;|\r\n]", text) if piece.strip()]


def whole_numbers(cell: object, example: str, ranges: bool = True) -> list[int]:
    """`example` shows the user what is wanted. With `ranges`, "2-4" is its two ends."""
    text = " ".join(piece.removesuffix(".0") for piece in pieces(cell))
    text = _THROUGH.sub(" ", text, count=1) if ranges else text
    if not _WHOLE_NUMBERS.fullmatch(text):
        raise InputError(f"{as_id(cell)[:40]!r} is not understood; write it like {example}")
    return [int(number) for number in re.findall(r"[0-9]+", text)]
