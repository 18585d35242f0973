"""How large the report of a large plan is, and how long it takes to write and to open."""

import shutil
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import irp_pyomo as irp
from benchmarks.large_operations import distributor_with_plan, times_of
from benchmarks.measure import print_table

_PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def report(public: Path, clients: int = 1000) -> None:
    """The page and the workbook for 1,000 clients over 14 days. Opening the page needs Chromium."""
    instance, result = planned_distributor(clients)
    with tempfile.TemporaryDirectory() as folder:
        page, book = Path(folder, "plan.html"), Path(folder, "plan.xlsx")
        rows = []
        for file in (page, book):
            seconds = _seconds(partial(irp.write, result, file, instance))
            in_browser = _in_a_browser(file) if file is page else ("", "")
            rows.append((file.name, file.stat().st_size / 1e6, seconds, *in_browser))
    print_table("File, Size (MB), Seconds to write, To open, To change the day", rows)


def planned_distributor(clients: int) -> tuple[irp.Instance, irp.Result]:
    """With the generator's own simple plan, which needs no solve."""
    instance, plan = distributor_with_plan(clients)
    days: list[list[irp.Route]] = [[] for _ in range(instance.days)]
    for kind in instance.to_dict()["fleet"]:
        for routes, simple_routes in zip(days, plan[kind["id"]], strict=True):
            for route in simple_routes:
                drops, times = {client["id"]: load for client, load in route}, times_of(kind, route)
                routes.append(irp.Route(drops, stops=list(drops), vehicle=kind["id"], times=times))
    schedule = irp.Schedule(days)
    return instance, irp.Result(
        status="feasible", policy="nonperiodic", routing="tour", method="sweep", solver=None,
        seconds=0, cost=irp.check(instance, schedule).cost, schedule=schedule,
    )  # fmt: skip


def _in_a_browser(file: Path) -> tuple[object, object]:
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        return "no browser", "no browser"
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page(offline=True)
        opening = _seconds(lambda: (page.goto(file.as_uri()), page.evaluate(_PAINTED)))
        changing = _seconds(lambda: (page.select_option("#day", index=5), page.evaluate(_PAINTED)))
    return opening, changing


def _seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start
