"""Whole numbers that a spreadsheet shows as phone numbers, postal codes and the like."""

import re

_DIGIT = re.compile("[0#]")
# Conditions and locales, and the marks that make the next characters literal.
_NOT_SHOWN = re.compile(r'\[[^\]]*\]|[\\"]')
_MASK = re.compile(r"[+(]*[0#]+(?:[-/() ]+[0#]+)+")


class MaskedNumber(int):
    """It counts as its number everywhere but in the text for the driver."""

    text: str


def masked(number: int, number_format: str) -> int:
    """Of several masks, such as `###-####;(###) ###-####`, the first with enough room counts."""
    if number < 0:
        return number
    digits = str(number)
    for mask in _NOT_SHOWN.sub("", number_format).split(";"):
        if _MASK.fullmatch(mask) and (room := len(_DIGIT.findall(mask))) >= len(digits):
            shown = MaskedNumber(number)
            shown.text = _filled(mask, digits.rjust(room))
            return shown
    return number


def _filled(mask: str, digits: str) -> str:
    """Where there is no digit, 0 shows a zero and # shows nothing."""
    left = iter(digits)
    return _DIGIT.sub(lambda place: next(left).strip() or place[0].strip("#"), mask).strip()
