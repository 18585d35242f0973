"""The manual's ways to install, as written, each from a fresh clone. Run by `make installation`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.manual import PAGES, blocks

README, START = ROOT / "README.md", ROOT / "docs" / "start.md"


def shell(script, folder, python, **variables):
    path = f"{python.parent}{os.pathsep}{os.environ['PATH']}"
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST_", "MAKE"))}
    environment = inherited | {"PATH": path} | variables
    run = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout[-3000:] + run.stderr[-3000:]
    return run.stdout


def interpreter(version):
    """On the path, or among pyenv's."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]
    for candidate in filter(None, candidates):
        if subprocess.run([candidate, "--version"], capture_output=True).returncode == 0:
            return Path(candidate)
    pytest.skip(f"Python {version} is not installed")


@pytest.fixture
def clone(tmp_path):
    """A repository of the files as they are now, committed or not."""
    folder = tmp_path / "clone"
    litter = shutil.ignore_patterns(".git", ".venv", "dist", "output", "__pycache__", ".*_cache")
    shutil.copytree(ROOT, folder, ignore=litter)
    commit = "git -c user.name=test -c user.email=test@example.invalid commit --quiet -m copy"
    shell(f"git init --quiet; git add .; {commit} --no-gpg-sign", folder, Path(sys.executable))
    return folder


def test_no_other_page_installs():
    assert [page for page in PAGES if blocks(page, "bash")] == [README, START]


def test_the_readme(clone):
    """`make` comes last, since CI tries it from scratch anyway."""
    for _, script in reversed(blocks(README, "bash")):
        few = "tests/test_docs.py -k test_links_resolve"
        assert "1 passed" in shell(script, clone, Path(sys.executable), PYTEST_ADDOPTS=few)


def test_the_demo_installs_no_tools(clone):
    assert "optimal" in shell("make demo", clone, Path(sys.executable))
    assert not (clone / ".venv" / "bin" / "pytest").exists()
    assert "Heating oil" in (clone / "output" / "heating-oil.html").read_text(encoding="utf-8")
    assert shell("git status --short", clone, Path(sys.executable)) == ""


@pytest.mark.parametrize("version", ["3.11", "3.13"])
def test_a_git_url_and_a_wheel_work_alone(version, clone, tmp_path):
    python, elsewhere = tmp_path / "empty" / "bin" / "python", tmp_path / "elsewhere"
    subprocess.run([interpreter(version), "-m", "venv", python.parents[1]], check=True)
    elsewhere.mkdir()
    examples = "".join(code for _, code in blocks(START, "sh"))
    for _, script in blocks(START, "bash"):
        shell(f"pip uninstall --yes irp_pyomo\n{script}", clone, python)
        assert shell("type -P irp", elsewhere, python).strip() == str(python.with_name("irp"))
        assert "optimal" in shell(examples, elsewhere, python)
