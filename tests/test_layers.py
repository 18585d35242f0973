import ast
import graphlib

import pytest

import irp_pyomo as irp
from tests.conftest import ROOT

PACKAGE = ROOT / "irp_pyomo"
TOP_TO_BOTTOM = [
    {"__main__"},
    {"cli"},
    {"__init__"},
    {"experiments"},
    {"api"},
    {"io"},
    {"report"},
    {"uncertainty"},
    {"methods"},
    {"search"},
    {"rounding"},
    {"solving"},
    {"formulations"},
    {"reductions"},
    {"graphs", "problem"},
    {"tables"},
    {"arrays", "compiled", "deadline", "errors", "sizes", "tolerances"},
    {"numba_internals"},
]
DEPTH = {layer: depth for depth, layers in enumerate(TOP_TO_BOTTOM) for layer in layers}
SOLVERS = ("highspy", "gurobipy", "cplex", "xpress", "pyscipopt")
ONLY_IN = {"pyomo": {"formulations", "solving"}} | {name: {"solving"} for name in SOLVERS}


def imports(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield node.module


def test_imports_run_downwards():
    for file in PACKAGE.rglob("*.py"):
        layer = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for module in imports(file):
            package, target, *_ = [*module.split("."), "__init__"]
            if package == "irp_pyomo" and target != layer:
                assert DEPTH[target] > DEPTH[layer], f"{file} imports {module}"
            assert layer in ONLY_IN.get(package, {layer}), f"{file} imports {module}"


def test_no_modules_import_each_other():
    """Not even for type annotations."""
    needs = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts): set(imports(file))
        for file in PACKAGE.rglob("*.py")
    }
    assert list(graphlib.TopologicalSorter(needs).static_order())


@pytest.mark.parametrize("name", irp.__all__)
def test_each_public_name_loads_and_is_documented(name):
    assert getattr(irp, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
