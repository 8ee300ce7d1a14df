"""The report in headless Chromium."""

import os
import shutil
from contextlib import contextmanager

import pytest

import unserved

HOSTILE = "<img src=x onerror=alert(1)></script>"


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("UNSERVED_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("Chromium is not on PATH; UNSERVED_CHROMIUM may name it")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        yield driver.chromium.launch(executable_path=path, args=quiet)


@contextmanager
def opened(browser, result, folder):
    """The page; leaving checks that it had no error, dialog or request."""
    address = unserved.save(result, folder).as_uri()
    page, trouble = browser.new_page(), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
    page.on("request", lambda request: request.url != address and trouble.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert trouble == []


def ids(page, selector):
    return {shape.get_attribute("data-id") for shape in page.locator(selector).all()}


def test_choosing_an_outage_shows_its_bottleneck_and_the_customers_cut(browser, tmp_path):
    with opened(browser, unserved.criticality(unserved.load("town"), 2, explain=60), tmp_path) as page:
        page.get_by_role("cell", name="pipe_a", exact=True).first.click()
        assert ids(page, "path.out") == {"pipe_a"}
        assert ids(page, "path.bottleneck") == {"pipe_b", "line", "wood_boiler"}
        assert ids(page, "path.cut") == {"heat_network", "substation"}
        assert "town_load (20 MW), homes (6 MW)" in page.locator(".chosen").inner_text()
        page.get_by_role("button", name="Clear").click()
        assert ids(page, "path.out") == set()
        page.get_by_label("Zoom in").click()
        assert page.locator(".network svg").evaluate("svg => svg.viewBox.baseVal.width") == 500


def test_tables_sort_filter_and_unfold(browser, tmp_path):
    result = unserved.criticality(unserved.load("town"), 3)
    with opened(browser, result, tmp_path) as page:
        table = page.locator("figure.table").first
        rows = table.locator("tbody tr:visible")
        assert rows.count() == 10
        table.get_by_role("button", name="Show all").click()
        assert rows.count() == len(result.contingencies)
        for descending in (True, False):
            table.get_by_role("button", name="Probability").click()
            values = [float(text) for text in rows.locator("td:nth-child(5)").all_inner_texts()]
            assert values == sorted(values, reverse=descending)
        table.get_by_label("Filter rows").fill("WOOD heat")
        assert 0 < rows.count() < 10
        assert all("wood_boiler" in text for text in rows.all_inner_texts())


def test_a_whole_assessment_draws_every_chart_and_keeps_names_as_text(browser, tmp_path):
    town = unserved.load("town")
    plants, demands = (
        town.given("plants").replace("chp", HOSTILE),
        town.given("demands").assign(group=["<b>h</b>", "e"]),
    )
    with opened(
        browser, unserved.assess(town.replace({"name": HOSTILE}, plants=plants, demands=demands)), tmp_path
    ) as page:
        assert page.locator("h1").inner_text() == HOSTILE
        assert HOSTILE in page.locator("#findings").inner_text()
        assert page.locator(".topics b").all_inner_texts()[::3] == ["Largest risks", "How sure"]
        assert page.locator("img").count() == 0
        charts = page.locator("figure.chart").count()
        page.wait_for_function(f"() => document.querySelectorAll('.plot .svg-container').length == {charts}")
        assert charts > 2
        assert "<b>h</b>" in page.locator("#criticality .legendtext").all_text_contents()
        assert len(page.pdf()) > 10_000
