"""Against values from separate code, and an independent check of the files that we write."""

import csv
import json
import runpy
from pathlib import Path

import pytest

import irp_pyomo as irp
from irp_pyomo.io.result_files import result_document
from tests.conftest import ROOT, SHARED, needs_shared

pytestmark = needs_shared

INSTANCES = ROOT / "benchmarks" / "instances"


def rows(name):
    path = SHARED / name
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def label(row):
    return "-".join(list(row.values())[:-1])


def verified(instance, result):
    verify = runpy.run_path(str(SHARED / "verify.py"))["verify"]
    return verify(instance.to_dict(), json.loads(json.dumps(result_document(result))))


def clients_in(row):
    return int(Path(row["file"]).stem.split("-")[1])


@pytest.mark.parametrize(
    "row",
    [
        r
        for r in rows(INSTANCES / "reference.csv")
        if r["routing"] == "tree" and clients_in(r) <= 1000
    ],
    ids=label,
)
def test_the_lp_bound_on_benchmark_files(row):
    instance = irp.read(INSTANCES / row["file"])
    result = irp.solve(instance, method="round")
    assert result.lower_bound == pytest.approx(float(row["optimum"]), rel=1e-6)
    assert verified(instance, result) == pytest.approx(float(row["optimum"]), rel=1e-6)


@pytest.mark.parametrize(
    "row",
    [r for r in rows("cases/optima.csv") if r["file"][:-5] not in ("fleet", "tanks")],
    ids=label,
)
def test_every_method_on_the_awkward_cases(row):
    instance, best = (
        irp.read(SHARED / "cases" / row["file"], routing=row["routing"]),
        row["optimum"],
    )
    by_the_paper = "embed" if row["policy"] == "nonperiodic" else "primal-dual"
    for method in (by_the_paper, "round", "search", "auto", "exact"):
        result = irp.solve(instance, policy=row["policy"], method=method)
        assert result.lower_bound - 1e-5 <= float(best) <= verified(instance, result) + 1e-5
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(float(best)))


@pytest.mark.parametrize(
    "row", [r for r in rows(INSTANCES / "reference.csv") if r["routing"] == "tour"], ids=label
)
def test_exact_tours_on_benchmark_files(row):
    instance = irp.read(INSTANCES / row["file"], routing="tour")
    result = irp.solve(instance, method="exact")
    assert result.status == "optimal"
    assert verified(instance, result) == pytest.approx(float(row["optimum"]), rel=1e-6)


@pytest.mark.parametrize("row", rows("public/jiao/reference.csv")[1::3], ids=label)
def test_exact_on_some_jiao_files(row):
    instance = irp.read(SHARED / "public" / "jiao" / row["file"])
    result = irp.solve(instance, policy="nonperiodic", method="exact")
    assert result.status == "optimal"
    assert verified(instance, result) == pytest.approx(float(row["optimum"]), rel=1e-6)


@pytest.mark.parametrize("row", rows("public/steiner/reference.csv"), ids=label)
def test_steiner_files(row, cli):
    run = cli("steiner", SHARED / "public" / "steiner" / row["file"], "--method", "exact", "--json")
    tree = json.loads(run.stdout)
    assert (tree["status"], tree["objective"]) == ("optimal", pytest.approx(float(row["optimum"])))


def test_montreal(cli):
    bixi = SHARED / "public" / "bixi"
    run = cli(
        *("solve", bixi / "bixi_spatial_locations.csv", "--method", "round"),
        *("--demand", bixi / "bixi_station_departures.csv", "--missing-demand", "zero"),
        *("--depot", "10002 - Métro Charlevoix (Centre / Charlevoix)"),
        *("--days", 28, "--holding-cost", 0.002),
    )
    assert "optimal" in run.stdout
    assert "Cost         2338.7794" in run.stdout
    assert "its own demand is left out" in run.stderr
