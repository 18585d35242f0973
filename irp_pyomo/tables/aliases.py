"""The client or vehicle that a cell stands for: by its id, or by a detail such as its name."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from irp_pyomo.tables.cells import as_compared, as_id

_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,. ]\d{3})+")


class Matches(NamedTuple):
    """`ids` has, for each cell, every id that fits it. `by` is the title of any detail used."""

    ids: list[list[str]]
    by: str | None = None

    @property
    def found(self) -> int:
        return sum(map(bool, self.ids))


class Aliases:
    """Built from the `details` of each id."""

    def __init__(self, details: Mapping[str, Mapping[str, str]]) -> None:
        self.known = details.keys()
        self._ids: dict[str, list[str]] = defaultdict(list)
        by_title: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for name, texts in details.items():
            self._ids[_loosely(name)].append(name)
            for title, text in texts.items():
                by_title[title][_loosely(text)].append(name)
        # A region, which many share, is no name.
        self._by_title = {t: ids for t, ids in by_title.items() if 2 * len(ids) > len(details)}

    def match(self, cells: Sequence[object]) -> Matches:
        """A whole column is matched in one way. A detail is used if most cells are one."""
        texts = [as_id(cell) for cell in cells]
        best = Matches([self._by_id(text) for text in texts])
        if 2 * best.found > len(texts):
            return best
        for title, ids in self._by_title.items():
            named = Matches([ids.get(_loosely(text), []) for text in texts], title)
            if 2 * named.found > len(texts) and named.found > best.found:
                best = named
        return best

    def _by_id(self, text: str) -> list[str]:
        """A CSV of results has an apostrophe before an id that looks like a formula."""
        for spelling in (text, text.removeprefix("'")):
            if spelling in self.known:
                return [spelling]
        return self._ids.get(_loosely(text), [])


def _loosely(text: str) -> str:
    """Without what spreadsheets and typists change: case, spacing, and 0009, 9.0 or 1,009."""
    plain = as_compared(text.removeprefix("'"))
    digits = (
        re.sub(r"\D", "", plain) if _IN_THOUSANDS.fullmatch(plain) else plain.removesuffix(".0")
    )
    return (digits.lstrip("0") or "0") if digits.isdigit() else plain
