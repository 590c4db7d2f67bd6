"""The pages in headless Chromium."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import plantopt
from plantopt.problems import PROBLEMS
from plantopt.reports import drawing, interactive, scales
from tests.support.reports import AWKWARD, any_solution, awkward, example, proven, two_rooms

playwright = pytest.importorskip("playwright.sync_api")
pytestmark = [
    pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH"),
    pytest.mark.xdist_group("browser"),
]

PIXEL = """([x, y]) => {
    const chart = document.querySelector(".chart"), box = chart.getBoundingClientRect();
    const {xaxis, yaxis} = chart._fullLayout;
    return [box.left + xaxis._offset + xaxis.l2p(x), box.top + yaxis._offset + yaxis.l2p(y)];
}"""


@pytest.fixture(scope="module")
def browser():
    flags = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def opened(browser, tmp_path):
    """Shows a report. It must log nothing, open no dialog and ask for no other file."""
    page, events, path = browser.new_page(), [], tmp_path / "page.html"
    page.set_default_timeout(120_000)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda each: events.append(each))
    page.on("request", lambda request: events.append(request.url))

    def show(instance, solution):
        plantopt.report(instance, solution, path)
        page.goto(path.as_uri())
        page.wait_for_selector(".chart:not(.shown)", state="detached")
        return page

    yield show
    page.close()
    assert events == [path.as_uri()]


def hover(page, x, y):
    page.mouse.move(*page.evaluate(PIXEL, [x, y]))
    page.wait_for_selector(".hovertext")
    return page.locator(".hovertext tspan.line").all_text_contents()


def lettering(page):
    return page.locator(".chart").first.locator(".textpoint").all_text_contents()


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_page_is_drawn_without_errors_or_requests(opened, problem):
    instance = awkward(problem)
    page = opened(instance, proven(instance, any_solution(instance)))
    assert page.locator("h1").text_content() == instance.name
    assert page.locator(".chart").first.locator(".point").count() > 0


def test_names_stay_text_in_labels_and_on_hover(opened):
    names = ["<a href='x'>a</a>", "<br>&lt;%{x}$b$"]
    page = opened(two_rooms(departments=names), {"locations": [[0, 1], [0, 1]]})
    assert names[1] in lettering(page)
    assert hover(page, 0, 0.1) == [names[0], "at West"]
    assert page.locator(".chart a[*|href]").count() == 0


def test_a_hall_gives_a_departments_details(opened):
    hall = example("floorplan")
    page = opened(hall, {"rectangles": [hall.initial_layout]})
    assert hover(page, 29, 1) == ["Saw", "10 × 7 at (20, 0)", "area 70, needed 70"]


def test_zooming_in_shows_the_names_and_the_hours(opened):
    jobs = [f"WO-{number}" for number in range(100, 300)]
    shop = plantopt.FlowShop(
        stages=[{"processing": np.full((1, 200), 60)}],
        jobs=jobs,
        makespan_weight=1,
        start_time="2027-01-11T00:00",
        time_unit="minute",
    )
    page = opened(shop, {"machine": [[0] * 200], "start": [60 * np.arange(200)]})
    assert lettering(page) == []
    details = ["WO-125", "Stage 1: M1", "Tue 12 Jan 01:00 to Tue 12 Jan 02:00"]
    assert hover(page, 1530, 0) == details
    page.mouse.move(*page.evaluate(PIXEL, [1440, 0]))
    page.mouse.down()
    page.mouse.move(*page.evaluate(PIXEL, [2040, 0]), steps=3)
    page.mouse.up()
    page.wait_for_selector(".textpoint:has-text('WO-125')")
    assert set(jobs[25:33]) <= set(lettering(page)) <= set(jobs[23:35])
    assert "Tue 12 Jan03:00" in page.locator(".xtick").all_text_contents()
    page.locator("[data-title='Reset axes']").click()
    page.wait_for_selector(".textpoint", state="detached")


def test_a_page_fits_labels_and_names_by_the_same_rules_as_a_picture(browser):
    label = drawing.Label(0, ["Paint shop", "Paint\nshop", "Pa…op"], 10, room=1 + 0.6j)
    ticks = [scales.Ticks([*range(0, 24, step)], ["a"] * (24 // step), 55) for step in (1, 3)]
    panel = drawing.Panel(100, 100, x=scales.Axis(0, 24, "names", ticks=ticks), labels=[label])
    chart = json.loads(interactive.chart(panel, drawing.Picture("", [], 100, 100)))
    page = browser.new_page()
    page.add_script_tag(path=Path(interactive.__file__).parent / "templates" / "charts.js")
    both = """([chart, axis]) => [
        fitted(chart.labels[0], axis, axis, chart),
        names("x", chart.ticks.xaxis, axis)["x.tickvals"],
    ]"""
    for scale in range(4, 70, 4):
        fit, shown = page.evaluate(both, [chart, {"scale": interactive.PIXELS * scale}])
        found = fit and (fit["text"].replace("<br>", "\n"), fit["size"] / interactive.PIXELS)
        assert found == pytest.approx(label.fitted(scale * (1 + 1j)), abs=0.02)
        assert shown == list(panel.x.shown(scale))
    page.close()


def test_a_click_on_a_point_or_a_row_of_a_front_shows_its_plan(browser, tmp_path):
    rooms = two_rooms(move_cost=[3, 50], name=AWKWARD[3], departments=AWKWARD[3::-3])
    plantopt.pareto(rooms, "moves").write(tmp_path / "front.html")
    page, events = browser.new_page(), []
    page.set_default_timeout(120_000)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda each: events.append(each))
    page.goto((tmp_path / "front.html").as_uri())
    page.wait_for_selector("#plan h2:text('Plan 2')")  # the cheapest comes first
    page.locator("#front").scroll_into_view_if_needed()
    assert "moves: 0" in hover(page, 0, 40)
    page.mouse.down()
    page.mouse.up()
    page.wait_for_selector("#plan h2:text('Plan 1')")
    page.locator("#choices tbody tr").last.click()
    page.wait_for_selector("#plan h2:text('Plan 2') ~ figure .chart.shown")
    with page.expect_download() as download:
        page.get_by_text("Save this plan").click()
    download.value.save_as(tmp_path / "plan.json")
    assert plantopt.check(rooms, tmp_path / "plan.json").objective == 23
    page.close()
    assert events == []
