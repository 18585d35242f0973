"""Against values from separate code, and an independent check of the files that we write."""

import csv
import json
import runpy
from pathlib import Path

import pytest

import irp_pyomo as irp
from irp_pyomo.io.result_files import result_document
from tests.conftest import SHARED, needs_shared

pytestmark = needs_shared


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
    [r for r in rows("bench/reference.csv") if r["routing"] == "tree" and clients_in(r) <= 1000],
    ids=label,
)
def test_the_lp_bound_on_benchmark_files(row):
    instance = irp.read(SHARED / "bench" / row["file"])
    result = irp.solve(instance, method="round")
    assert result.lower_bound == pytest.approx(float(row["optimum"]), rel=1e-6)
    assert verified(instance, result) == pytest.approx(float(row["optimum"]), rel=1e-6)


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
