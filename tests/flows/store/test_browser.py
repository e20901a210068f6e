"""The pages in headless Chromium."""

import csv
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

NAME = "=<b>bold</b> & <a href='x'>link</a>, as a committee would name it"
SWEEP = '[sweep]\nstrategy = "min-cvar"\ngrid.level = [0.8, 0.9]\ngrid.return_weight = [0, 1]\n'
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
SHOWN = """name => [...document.querySelectorAll('.chart')].flatMap(chart => chart.data)
    .filter(trace => trace.name === name).map(trace => trace.visible !== 'legendonly')"""


@pytest.fixture
def visit():
    """Open a page. It must ask for nothing but itself, and leave no error in the console."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH.")
    faults = []

    def visit(file, width=1280):
        address = Path(file).as_uri()
        page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
        page.on("console", lambda m: m.type in ("error", "warning") and faults.append(m.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
        return page

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield visit
        browser.close()
    assert faults == []


@pytest.fixture
def report(cli, write_study):
    return cli("backtest", write_study({"loss-averse": f'"{NAME}"'}), "--json").json()["report"]


def test_the_report_draws_offline_and_hides_a_strategy_in_every_chart(visit, report):
    page = visit(report)
    assert page.locator(".chart:has(.main-svg)").count() == page.locator(".chart").count() > 15
    toggle = page.locator("#verdict .legendtoggle").nth(1)
    charts = len(page.evaluate(SHOWN, "min-cvar"))
    assert charts > 5
    for shown in (False, True):
        toggle.click()
        expect(page.locator("#verdict .trace.scatter")).to_have_count(4 + shown, timeout=60_000)
        assert page.evaluate(SHOWN, "min-cvar") == [shown] * charts
    assert all(page.evaluate(SHOWN, "min-variance"))

    page.locator("#allocations .tabs button", has_text="equal-weight").click()
    panel = page.locator("#allocations .panels > :visible")
    assert panel.get_attribute("data-name") == "equal-weight"


def test_users_text_stays_text_in_charts_and_saved_tables_on_a_phone(visit, report):
    page = visit(report, width=390)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator("#verdict .legendtext").first.text_content() == NAME
    assert page.locator("#tails tbody th").first.bounding_box()["width"] < 390 / 2
    assert page.locator("b, a[href='x'], svg a").count() == 0
    with page.expect_download() as saved:
        page.locator("#verdict .save").click()
    with Path(saved.value.path()).open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[:3] == ["Metric", f"'{NAME}", "min-cvar"]
    assert [row[1] for row in rows] == page.locator("#verdict td:nth-child(2)").all_text_contents()
    page.locator("#calendar .tabs button", has_text="equal-weight").click()
    with page.expect_download() as saved:
        page.locator("#calendar .panels .save:visible").click()
    assert saved.value.suggested_filename == "months-equal-weight.csv"


def test_a_sweeps_page_draws_its_heat_maps(visit, cli, write_study):
    study = write_study({"[constraints]": f"{SWEEP}[constraints]"})
    page = visit(cli("sweep", study, "--json").json()["report"], width=390)
    assert page.locator(".heatmaplayer image").count() > 0
    assert page.evaluate("document.documentElement.scrollWidth") == 390
