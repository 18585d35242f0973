"""The pages of the manual, and the code in them.

`test_docs.py` runs the blocks marked `sh` and `python`. Those marked `bash` install something, and
are run by `installation.py`.
"""

import re

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    """Each one's language and code; by default, all of them."""
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)
    return [block for block in found if block[0] in languages or not languages]
