"""CSV and TSV files, whatever separates their cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from irp_pyomo.errors import InputError
from irp_pyomo.tables.decoding import SAMPLE_SIZE, read_text
from irp_pyomo.tables.raw_rows import MOST_SITE_ROWS, make_table, too_many_sites
from irp_pyomo.tables.table import Table

# A comma also turns up inside names and numbers, so it wins only when it fits better.
_SEPARATORS = "\t;|,"
_ROWS_SAMPLED = 50
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def read_delimited(path: Path, holds_sites: bool = False) -> Table:
    text = read_text(path)
    if declared := re.match(r"sep=(.)(?=[\r\n])", text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fit(text, candidate))
    lines = (match[0] for match in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[tuple[str, list[str]]] = []
    line, filled_rows = 1, 0
    try:
        for cells in reader:
            if reader.line_num > line and len(cells) < len(rows[-1][1] if rows else ()):
                raise csv.Error("a quote is opened and not closed")
            rows.append((f"row {line}", cells))
            line = reader.line_num + 1
            if holds_sites and any(map(str.strip, cells)):
                filled_rows += 1
                if filled_rows > MOST_SITE_ROWS:
                    raise too_many_sites(path)
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: {error}; check the quotes in that row") from None
    return make_table(str(path), rows, point_is_usual=separator != ";")


def _fit(text: str, separator: str) -> int:
    """How many of the first rows this separator cuts into the same number of cells."""
    sample = io.StringIO(text[:SAMPLE_SIZE], newline="")
    try:
        rows = islice(csv.reader(sample, delimiter=separator), _ROWS_SAMPLED)
        widths = [len(cells) for cells in rows]
    except csv.Error:
        return 0
    return max(Counter(width for width in widths if width > 1).values(), default=0)
