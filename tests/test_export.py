import dataclasses
import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

import irp_pyomo as irp
from irp_pyomo.io.exporting import safe_names
from tests.conftest import DATA, ROOT
from tests.instances import covering_instance, random_instance
from tests.solvers import require

AWKWARD = [
    "A-1",
    "A_1",
    "007",
    "7",
    "set",
    "東京",
    "大阪",
    "a,b) [c]\n*",
    "e" * 300,
    "e" * 301,
    "Café",
]


def renamed(instance, offset):
    text = json.dumps(instance.to_dict())
    for index, site in enumerate(instance.sites):
        if site.id != "depot":
            name = AWKWARD[(index + offset) % len(AWKWARD)]
            text = text.replace(json.dumps(site.id), json.dumps(name))
    return irp.Instance.from_dict(json.loads(text))


def solved_by(program, file):
    answer = file.with_suffix(".txt")
    if program == "cbc":
        command = ["cbc", file, "solve", "solution", answer]
    else:
        command = ["glpsol", "--lp" if file.suffix == ".lp" else "--freemps", file, "-o", answer]
    log = subprocess.run(command, capture_output=True, check=True, text=True).stdout
    assert not re.search("invalid|error(?!s)", log, re.IGNORECASE), log
    pattern = r"Optimal - objective value (\S+)|OPTIMAL\s+Objective: +\S+ = (\S+)"
    return float(next(filter(None, re.search(pattern, answer.read_text()).groups())))


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("program", ["cbc", "glpk"])
@pytest.mark.parametrize("seed", range(8))
def test_the_programs_alone_find_the_optimum(seed, program, suffix, tmp_path):
    require(program)
    policy, routing = (
        ("periodic", "partition", "nonperiodic")[seed % 3],
        ("tree", "tour")[seed // 4],
    )
    instance = random_instance(seed + 1, days=5, routing=routing, frequencies=[2, 4])
    instance = renamed(instance, offset=3 * seed)
    formulation = "single-flow" if seed in (0, 4) else None
    irp.export(instance, tmp_path / f"model{suffix}", policy=policy, formulation=formulation)
    best = irp.solve(instance, policy=policy, method="exact").cost.total
    assert solved_by(program, tmp_path / f"model{suffix}") == pytest.approx(best)


def test_the_exported_lp_has_the_cut_loops_bound(tmp_path):
    require("glpk")
    instance = covering_instance(0)
    irp.export(instance, tmp_path / "model.lp", relax=True)
    bound = irp.solve(instance, method="round").lower_bound
    assert solved_by("glpk", tmp_path / "model.lp") == pytest.approx(bound)


def test_names_are_readable_and_distinct():
    names = safe_names([*AWKWARD, "A_1_2"])
    assert len(set(names.values())) == len(names)
    assert all(re.fullmatch(r"\w{1,20}", name, re.ASCII) for name in names.values())
    assert (names["A_1"], names["007"], names["Café"]) == ("A_1", "007", "Cafe")


def test_the_command(cli, caplog):
    run = cli("export", DATA / "valley.json", "-o", "m.lp")
    assert (run.returncode, run.stdout, caplog.text) == (0, "", "")
    assert "arc(0,town,bridge)" in Path("m.lp").read_text()
    cli("export", DATA / "valley.json", "-o", "m.dat")
    assert Path("m.dat").read_text() == (DATA / "valley.dat").read_text()
    assert cli("export", DATA / "valley.json", "-o", "m.txt").returncode == 2
    assert cli("export", DATA / "valley.json", "--vehicles", 9, "-o", "n.lp").returncode == 2
    assert sorted(file.name for file in Path().iterdir()) == ["m.dat", "m.lp"]


COURSE = {
    "monotone_pcst_lp": ("periodic", "tree", "round"),
    "periodic_mip": ("periodic", "tree", "exact"),
    "nonperiodic_tree_mip": ("nonperiodic", "tree", "exact"),
    "nonperiodic_tour_mip": ("nonperiodic", "tour", "exact"),
}


def package_value(instance, name):
    policy, routing, method = COURSE[name]
    return irp.solve(
        dataclasses.replace(instance, routing=routing), policy=policy, method=method
    ).lower_bound


@pytest.mark.parametrize("name", COURSE)
@pytest.mark.parametrize("seed", range(7))
def test_the_course_models_agree_with_the_package(seed, name, tmp_path):
    instance = renamed(random_instance(seed, days=4), seed) if seed < 6 else covering_instance(1)
    irp.export(instance, tmp_path / "data.dat")
    abstract = runpy.run_path(str(ROOT / "models" / f"{name}.py"))["model"]
    model = abstract.create_instance(str(tmp_path / "data.dat"))
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    assert pyo.value(model.total_cost) == pytest.approx(package_value(instance, name))


@pytest.mark.parametrize("name", COURSE)
def test_the_course_models_run_with_stock_pyomo(name, tmp_path):
    file = ROOT / "models" / f"{name}.py"
    assert re.findall(r"^(?:import|from) \w+", file.read_text(), re.MULTILINE) == ["import pyomo"]
    command = [Path(sys.executable).with_name("pyomo"), "solve", file, DATA / "valley.dat"]
    log = subprocess.check_output([*command, "--solver", "highs"], cwd=tmp_path, text=True)
    value = re.search(r"Total cost: (\S+)", log)
    assert "inn, " in log
    assert "WARNING" not in log
    assert float(value[1]) == pytest.approx(package_value(irp.read(DATA / "valley.json"), name))
