"""Every command and Python example in the manual runs."""

import doctest
import importlib
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

import irp_pyomo as irp
from tests.conftest import DATA, ROOT
from tests.manual import PAGES, blocks

DASK_PORT = "8786"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


def stop(process):
    for member in (*process.children(recursive=True), process):
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


def run_commands(code, cli):
    """A command that ends with `&` lasts until the end of its block."""
    with ExitStack() as background:
        for line in code.replace(DASK_PORT, free_port()).splitlines():
            program, *arguments = shlex.split(line, comments=True)
            beside_python = shutil.which(program, path=Path(sys.executable).parent)
            if program == "irp":
                assert cli(*arguments).returncode == 0, line
            elif arguments[-1] == "&":
                background.callback(stop, psutil.Popen([beside_python, *arguments[:-1]]))
            elif program in ("cbc", "glpsol") and not shutil.which(program):
                continue  # They are optional; CI requires them through `test_solvers.py`.
            else:
                log = subprocess.check_output([beside_python or program, *arguments], text=True)
                assert re.search("optimal|total cost", log, re.IGNORECASE), log


@pytest.mark.filterwarnings("ignore::irp_pyomo.InputWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.long
def test_examples_run(page, cli, tmp_path):
    shutil.copytree(DATA, tmp_path / "data")
    shutil.copytree(ROOT / "models", tmp_path / "models")
    names = {}
    for language, code in blocks(page):
        assert language in ("python", "sh", "bash"), "nothing would run this block"
        if language == "python":
            exec(code, names)
        elif language == "sh":
            run_commands(code, cli)


def test_links_resolve():
    for page in PAGES:
        for link, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            if link.startswith("https:"):
                continue
            target = page.parent / link if link else page
            assert target.exists(), f"{page.name}: {link}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in slugs, f"{page.name}: {link}#{anchor}"


def test_docstring_examples():
    modules = {getattr(irp, name).__module__ for name in irp.__all__}
    results = [doctest.testmod(importlib.import_module(module)) for module in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 0
