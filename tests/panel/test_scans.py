"""Building scans in the panel, and their plots."""

import csv
import re

import pytest
from playwright.sync_api import expect

LASER = """
[controllers]
source = "sim:kls101"
[instruments.pump]
controller = "source"
"""

# The middle of each number along one axis of the plot, in pixels.
TICKS = """(texts, key) => texts.map((text) => [
    Number(text.textContent.replace("\N{MINUS SIGN}", "-")),
    Number(text.getAttribute(key)) - (key === "y" ? 4 : 0),
])"""


def scale(page, axis):
    """What turns a number into a pixel, going by the ticks that a reader sees."""
    texts = page.locator(f"#chart .{'across' if axis == 'x' else 'up'} text")
    (low, first), *_, (high, last) = texts.evaluate_all(TICKS, axis)
    return lambda value: first + (value - low) / (high - low) * (last - first)


def download(page):
    with page.expect_download() as started:
        page.get_by_role("button", name="Download CSV").click()
    return list(csv.DictReader(started.value.path().read_text().splitlines()))


def test_two_axes_are_scanned_as_a_snake_and_drawn_as_an_image(scope, visit, command):
    page = scope.page
    scope.vary(1, "y", "0.1", "0.2", "2")
    scope.vary(2, "x", "-100um", "100um", "3")
    page.get_by_label("Snake").check()
    scope.control("Add a reading").select_option("x.speed")
    expect(page.locator("#scan .verdict")).to_contain_text("6 points checked, about")
    assert scope.sim.events() == []
    scope.button("Run").click()
    expect(scope.strip).to_contain_text("6 points in")
    route = [(-100, 100), (0, 100), (100, 100), (100, 200), (0, 200), (-100, 200)]
    assert scope.stops() == [[10 * x, 10 * y, 0] for x, y in route]

    expect(page.locator("#readout")).to_contain_text("y 0.2 mm, x \N{MINUS SIGN}100 µm: x.speed")
    scope.control("What to plot").select_option(label="x (µm)")
    expect(page.locator("#chart .title")).to_have_text(["x (µm)", "y (mm)", "x (µm)"])
    box, across, up = page.locator("#chart").bounding_box(), scale(page, "x"), scale(page, "y")
    fill = "([x, y]) => document.elementFromPoint(x, y).getAttribute('fill')"
    pixels = {(x, y): [box["x"] + across(x), box["y"] + up(y / 1000)] for x, y in route}
    ends = [page.locator("#chart .colours rect").nth(end).get_attribute("fill") for end in (0, -1)]
    for y in (100, 200):
        assert [page.evaluate(fill, pixels[x, y]) for x in (-100, 100)] == ends

    rows = download(page)
    assert [(float(row["x (um)"]), 1000 * float(row["y (mm)"])) for row in rows] == route
    page.mouse.click(*pixels[100, 100])
    expect(page.locator("#readout")).to_have_text("y 0.1 mm, x 100 µm: x 100 µm")
    scope.button("Move there").click()
    expect(page.locator("#activity li").last).to_have_text(re.compile("move.*: done"))
    assert scope.stops()[-1] == [1000, 1000, 0]

    assert command(scope.server, "offset", "x=5mm").wait() == 0
    expect(scope.button("Move there")).to_be_hidden()
    scope.turn_to(visit(scope.server))
    expect(scope.page.locator("#readout")).to_contain_text("y 0.2 mm")
    scope.page.locator("#chart").press("ArrowRight")
    expect(scope.page.get_by_text("The offsets may have changed")).to_be_visible()
    expect(scope.button("Move there")).to_be_hidden()


def test_a_scan_that_lights_a_laser_asks_first_and_draws_a_curve_for_each_state(serve, visit):
    page = visit(serve(LASER))
    page.get_by_role("tab", name="Scan").click()
    page.get_by_label("What to vary").select_option("pump.output")
    page.get_by_role("button", name="Add a dimension").click()
    power = page.get_by_label("Dimension 2")
    power.get_by_label("What to vary").select_option("pump.power")
    power.get_by_label("How the values are given").select_option("list")
    power.get_by_label("Values", exact=True).fill("0.5, 1..3:3")
    page.get_by_label("Add a reading").select_option("pump.measured_power")
    page.locator("#scan").get_by_label("Dwell").fill("300")
    expect(page.locator("#scan .verdict")).to_contain_text("8 points checked")

    for answer in ["Cancel", "Run the scan"]:
        page.get_by_role("button", name="Run", exact=True).click()
        expect(page.locator("#question")).to_contain_text("switches pump")
        expect(page.locator("#running")).to_be_hidden()
        page.locator("#question").get_by_role("button", name=answer).click()
    expect(page.locator("#running")).to_contain_text("8 points in")
    expect(page.locator("#readout")).to_contain_text("pump.output 1, pump.power 3 mW")
    titles = ["pump.power (mW)", "pump.measured_power (mW)"]
    expect(page.locator("#chart .title")).to_have_text(titles)

    across, up = scale(page, "x"), scale(page, "y")
    for is_on, curve in enumerate(page.locator("#chart .curve .dots").all()):
        dots = [
            dot.removesuffix("h0").split(",") for dot in curve.get_attribute("d").split("M")[1:]
        ]
        expected = [[across(mw), up(mw * is_on)] for mw in (0.5, 1, 2, 3)]
        assert [list(map(float, dot)) for dot in dots] == [
            pytest.approx(own, abs=2) for own in expected
        ]
    assert is_on == 1


def test_a_hazard_needs_consent_and_so_does_resuming_a_laser(leadscrew_simulator, serve, visit):
    laser, piezo = leadscrew_simulator("kls101"), leadscrew_simulator("kpz101")
    page = visit(
        serve(
            f"[controllers]\nsource = '{laser.address}'\nflexure = '{piezo.address}'\n"
            "[axes.x]\ncontroller = 'flexure'\nmin = '0um'\nmax = '10um'\n"
        )
    )
    question, strip = page.locator("#question"), page.locator("#running")
    page.get_by_label("What to vary").select_option("laser.output")
    page.locator("#scan").get_by_role("button", name="off").click()
    page.get_by_role("button", name="Add a dimension").click()
    volts = page.get_by_label("Dimension 2")
    volts.get_by_label("What to vary").select_option("piezo.voltage")
    volts.get_by_label("How the values are given").select_option("step")
    for name, value in [("From", "10"), ("To", "20"), ("Step", "0.01")]:
        volts.get_by_label(name, exact=True).fill(value)
    page.locator("#scan").get_by_label("Dwell").fill("1 s")
    expect(page.locator("#scan .verdict")).to_contain_text("1001 points checked")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(question).to_contain_text(re.compile("switches laser.*needs your consent"))
    assert (laser.outputs()["on"], piezo.outputs()["1.volts"]) == (0, 0)
    question.get_by_role("button", name="Run the scan").click()
    expect(page.locator("#readout")).to_contain_text("piezo.voltage 10")
    strip.get_by_role("button", name="Pause").click()
    expect(strip.locator(".chip")).to_have_text("Paused")
    assert laser.outputs()["on"] == 1 and piezo.outputs()["1.volts"] > 9

    strip.get_by_role("button", name="Resume").click()
    expect(question).to_contain_text("switches laser")
    expect(strip.locator(".chip")).to_have_text("Paused")
    question.get_by_role("button", name="Resume the scan").click()
    expect(strip.locator(".chip")).to_have_text("Running")


def test_a_stop_while_a_scan_is_being_checked_keeps_it_from_starting(scope):
    scope.vary(1, "x", "0.1", "0.2", "2")
    expect(scope.page.locator("#scan .verdict")).to_contain_text("2 points checked")
    scope.button("Run").evaluate(
        "(run) => { run.click(); dispatchEvent(new KeyboardEvent('keydown', { key: 'Escape' })) }"
    )
    expect(scope.page.locator("#activity")).to_contain_text(re.compile("stop.*done"))
    scope.vary(1, "y", "0.1", "0.3", "3")
    scope.button("Run").click()
    expect(scope.strip).to_contain_text("3 points in")
    assert scope.sim.events("x") == []


def test_a_bad_scan_says_why_and_moves_nothing(scope):
    verdict = scope.page.locator("#scan .verdict")
    for values, why in [
        (("0", "", "3"), "Give the range of x"),
        (("0,5", "1", "3"), "Write decimals with a point"),
        (("0", "1", "2.5"), "a whole number"),
        (("0", "1", "10001"), "the server takes 10000"),
        (("0", "25", "3"), "outside its soft limits"),
    ]:
        scope.vary(1, "x", *values)
        expect(verdict).to_contain_text(why)
    scope.button("Run").click()
    expect(scope.error).to_contain_text("outside its soft limits")
    assert scope.sim.events() == []
