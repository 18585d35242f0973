"""Lines and numbers, as the benchmark formats have them."""

from pathlib import Path

from irp_pyomo.errors import InputError
from irp_pyomo.tables.decoding import read_text


def number_in(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{text[:40]!r} is not a number") from None


def numbered_lines(path: Path) -> list[tuple[int, str]]:
    """Without the blank ones."""
    numbered = enumerate(read_text(path).splitlines(), start=1)
    return [(number, line.strip()) for number, line in numbered if line.strip()]
