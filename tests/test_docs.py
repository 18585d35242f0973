"""Every command and Python example in the manual runs."""

import doctest
import importlib
import re
import shlex
import shutil

import pytest

import irp_pyomo as irp
from tests.conftest import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.filterwarnings("ignore::irp_pyomo.InputWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(page, cli, tmp_path):
    shutil.copytree(DATA, tmp_path / "data")
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
            continue
        for line in code.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert (program, cli(*arguments).returncode) == ("irp", 0), line
    for link in re.findall(r"\]\(([^)#]+)[^)]*\)", text):
        assert (page.parent / link).exists()


def test_docstring_examples():
    modules = {getattr(irp, name).__module__ for name in irp.__all__}
    results = [doctest.testmod(importlib.import_module(module)) for module in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 0
