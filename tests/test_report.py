import dataclasses
import json
import os
import shutil
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import irp_pyomo as irp
from tests.conftest import DATA
from tests.instances import line_instance

NAMES = ["=1+1", "<b>", "[red]", "</script>", "$a_$", "東京"]


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None and not os.environ.get("IRP_REQUIRE_BROWSER"):
        pytest.skip("neither chromium nor google-chrome is on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def named():
    clients = [
        irp.Client(name, x=place, y=place % 2, demand=2, holding_cost=9 if place < 2 else 0.01)
        for place, name in enumerate(NAMES)
    ]
    instance = line_instance(name="<i>", clients=clients, start_date=date(2027, 3, 1))
    return instance, irp.solve(instance)


def test_the_day_selector_in_a_browser(browser, named, tmp_path):
    instance, result = named
    irp.write(result, tmp_path / "plan.html", instance)
    page, requests, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((tmp_path / "plan.html").as_uri())

    def shown():
        filled = page.locator("circle:not(.idle) title").all_text_contents()
        stops = page.locator("section:visible td:nth-child(2)").all_inner_texts()
        assert sorted(filled) == sorted(stops)
        day = page.locator("#map g:not(.other)").get_attribute("data-day")
        return int(day), sorted(stops)

    assert shown() == (0, sorted(NAMES))
    page.select_option("#day", index=3)
    assert shown() == (3, sorted(NAMES[:2]))
    assert page.locator("#map g:visible").count() == 1
    page.click("#later")
    page.click("#earlier")
    assert page.inner_text("section:visible h3") == "Day 2, Wed 2027-03-03"
    assert page.inner_text("h1") == "<i>"
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    page.emulate_media(media="print")
    assert page.locator("section:visible").count() == instance.days
    assert (errors, [url for url in requests if not url.startswith("data:")]) == ([], [page.url])


def test_the_workbook_adds_up_to_the_cost(cli):
    assert cli("solve", DATA / "tanks.dat", "--method", "exact", "-o", "plan.xlsx").returncode == 0
    sheets, instance = pd.read_excel("plan.xlsx", sheet_name=None), irp.read(DATA / "tanks.dat")
    assert list(sheets) == ["summary", "deliveries", "routes", "stock"]
    summary = dict(sheets["summary"].to_numpy())
    stock = sheets["stock"].filter(like="end of").sum(axis=1)
    assert stock @ [site.holding_cost for site in instance.sites] == pytest.approx(
        summary["holding cost"]
    )
    assert sheets["routes"].cost.sum() == pytest.approx(summary["routing cost"])
    assert sheets["routes"].quantity.sum() == sheets["deliveries"].quantity.sum() > 0


def test_a_workbook_keeps_text_and_dates_and_spills_onto_more_sheets(named, tmp_path, monkeypatch):
    instance, result = named
    monkeypatch.setattr("irp_pyomo.report.sheets._MOST_ROWS", len(NAMES))
    irp.write(result, tmp_path / "plan.xlsx", instance)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    cells = book["deliveries"]["D"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in NAMES}
    assert book["deliveries 2"]["B2"].value == datetime(2027, 3, 2)


def test_the_page_claims_only_what_is_proven(cli):
    def text(*options):
        cli("solve", DATA / "triangle.json", *options, "-o", "plan.html")
        return Path("plan.html").read_text(encoding="utf-8")

    assert "It is optimal" in text()
    rounded = text("--method", "round")
    assert ("It is optimal" in rounded, "could save at most" in rounded) == (False, True)
    assert "No schedule can meet the limits" in text("--capacity", 0.5)


def test_report_checks_the_result_first(cli):
    valley = DATA / "valley.json"
    cli("solve", valley, "--routing", "tour", "-o", "plan.json")
    assert cli("report", valley, "plan.json", "-o", "plan.html").returncode == 0
    document = json.loads(Path("plan.json").read_text())
    document["days"][0]["routes"] = []
    Path("plan.json").write_text(json.dumps(document))
    run = cli("report", valley, "plan.json", "-o", "other.html")
    assert (run.returncode, Path("other.html").exists()) == (1, False)
    assert "runs short on day 0" in run.stdout


def test_a_report_needs_its_own_instance(named, tmp_path):
    instance, result = named
    with pytest.raises(irp.InputError, match="pass instance="):
        irp.write(result, tmp_path / "plan.html")
    with pytest.raises(irp.InputError, match="cannot be shown"):
        irp.write(result, tmp_path / "plan.xlsx", dataclasses.replace(instance, days=5))
    assert not list(tmp_path.iterdir())
