"""TOML text, with advice on the slips that people make when they type it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from irp_pyomo.errors import InputError
from irp_pyomo.io.plans.kinds import BACKSLASH_ADVICE
from irp_pyomo.tables.decoding import read_text

# For a line that is not TOML, the first pattern that fits it gives the advice.
_SLIPS = (
    (r"[\u2018-\u201f\u00ab\u00bb]", 'it has curly quotes; type straight ones, as in "tour"'),
    (r"[\u00a0\u2000-\u200b\u202f\u3000]", "it has a special space; type a plain one"),
    (r"[\u2010-\u2015\u2212]", "it has a long dash; type a plain -"),
    (r'"[^"]*\\', f"a backslash in double quotes is a code; {BACKSLASH_ADVICE}"),
    (r"^[^=\[]*$", "write each option as KEY = VALUE, and begin a remark with #"),
    (r"^[^=]*\w +\w[^=]*=", "a key has no spaces; join its words with -, as in time-limit"),
    (r"=\s*(#.*)?$", "the value is missing; fill it in, or begin the line with #"),
    (r"(?i)=\s*(true|false|yes|no)\s*(#.*)?$", "write true or false, in small letters"),
    (r"=\s*-?[\d.]+\s*,\s*-?\d", "write a decimal as 0.5, and a list as [1, 2]"),
    (r"=\s*-?\.\d", "write a decimal as 0.5"),
    (r"=\s*[^\s\"'\[{]", 'put text, ids and times in quotes, as in "tour" or "7:30"'),
)


def read_toml(path: Path) -> dict[str, Any]:
    text = re.sub(r"\r+\n?", "\n", read_text(path))
    try:
        return tomllib.loads(text + "\n")
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(path, text, str(error))) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: the TOML is nested too deeply, or has a vast number") from None


def _explained(path: Path, text: str, message: str) -> str:
    # Before Python 3.14, the error has its line only in its message.
    place = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", message, re.DOTALL)
    if place is None:
        return f"{path}: this is not valid TOML ({message}); look for an unclosed quote or bracket"
    reason, number = place[1], int(place[2])
    line = [*text.split("\n"), ""][number - 1].strip(" \t")
    if reason.startswith("Cannot"):
        advice = "this key is set in an earlier line too; keep one"
    else:
        slips = (advice for pattern, advice in _SLIPS if re.search(pattern, line[:500]))
        advice = next(slips, f"look for a missing quote, comma or bracket ({reason})")
    return f"{path}, line {number}: {line[:80]!r} is not valid TOML; {advice}"
