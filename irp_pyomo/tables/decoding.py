"""From a file to its text."""

import codecs
import re
from pathlib import Path

from irp_pyomo.errors import InputError, note
from irp_pyomo.limits import MOST_BYTES

# Other scripts show as runs of accented letters, and stray UTF-8 as a pair that starts with Ã.
_NOT_WESTERN = re.compile(r"\ufffd|[^\x00-\x7f]{4}|Ã[\x80-\xbf]|[\u0192\u2020\u2021]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or, with a note, Windows-1252."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: the file is larger than the limit of 1 GB")
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    text = _decode(data, path).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; save it as CSV or JSON, in UTF-8")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text


def _decode(data: bytes, path: Path) -> str:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if marked is None and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(
                f"{path}: byte {error.start} is not valid {marked}; save the file again as UTF-8"
            ) from None
    text = data.decode("cp1252", errors="replace")
    if _NOT_WESTERN.search(text):
        raise InputError(f"{path}: the encoding is mixed or unknown; save the file as UTF-8")
    note(f"{path} is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8")
    return text
