"""Teaching plates and focus maps in the panel, judged by where the simulated stage truly goes."""

import math
import re

import pytest
from playwright.sync_api import expect

import leadscrew

PITCH, TURN = 2000, math.radians(3)


def centre(well):
    """Of a small 24-well plate that lies turned by 3 degrees, in um. Row B is below row A."""
    along, down = (int(well[1:]) - 1) * PITCH, "ABCD".index(well[0]) * PITCH
    x = -5000 + along * math.cos(TURN) + down * math.sin(TURN)
    y = 3000 + along * math.sin(TURN) - down * math.cos(TURN)
    return x, y, 0.004 * x - 0.002 * y


def cover_slip(x, y):
    return x, y, 30 - 0.001 * x + 0.003 * y


def assert_visits(stops, places):
    """To a quarter of a micrometre, since the taught places are rounded to counts of 0.1 um."""
    assert stops == [pytest.approx([10 * own for own in place], abs=2.5) for place in places]


class Bench:
    def __init__(self, scope, rig):
        self.scope, self.rig, self.page = scope, rig, scope.page
        self.plate, self.focus = scope.page.locator("#plate"), scope.page.locator("#focus")
        self.selected = scope.control("Selected wells")
        scope.tab("Plate").click()
        scope.control("Plate format").select_option("24")
        scope.control("Pitch").fill("2")

    def drive(self, place):
        self.rig.move_to({axis: f"{to:.1f}um" for axis, to in zip("xyz", place, strict=True)})

    def await_shown(self, place):
        """The well that the page offers to teach goes by the position on show, which lags."""

        def shown(axis):
            text = self.scope.control(f"Position of {axis}").inner_text()
            return 1000 * float(text.replace("\N{MINUS SIGN}", "-"))

        self.scope.until(lambda: math.dist([shown("x"), shown("y")], place[:2]) < 1)

    def teach(self, *wells):
        for well in wells:
            self.drive(centre(well))
            self.await_shown(centre(well))
            self.scope.button(f"Teach {well}").click()
            expect(self.scope.control(f"Go to {well}")).to_be_visible()

    def run(self, count):
        """Where the stage stops during a run from the page."""
        expect(self.plate.locator(".verdict")).to_contain_text(f"{count} points checked")
        before = len(self.scope.stops())
        self.plate.get_by_role("button", name="Run").click()
        expect(self.scope.strip).to_contain_text(f"{count} points in")
        return self.scope.stops()[before:]

    def run_download(self, command):
        """Where it stops when the command runs the plan from the page."""
        with self.page.expect_download() as download:
            self.scope.button("Download plan").click()
        before = len(self.scope.stops())
        run = command(self.scope.server, "run", download.value.path())
        assert run.wait() == 0, run.stderr.read()
        return self.scope.stops()[before:]

    def middle(self, name):
        box = self.scope.control("Wells").get_by_label(name, exact=True).bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.fixture
def bench(open_scope):
    scope = open_scope("--baud", "0", "--speed", "10", has_touch=True)
    with leadscrew.open(scope.server.url) as rig:
        yield Bench(scope, rig)


def test_a_turned_and_tilted_plate_is_taught_kept_run_and_downloaded(bench, command):
    scope = bench.scope
    bench.teach("A1", "A6", "D1", "D6")
    expect(bench.plate).to_contain_text("4 wells, turned +3.00°")
    expect(bench.plate.locator(".note").first).to_contain_text(re.compile(r"^0\.[01] µm from"))
    bench.selected.fill("B2:C3, D5")
    bench.selected.blur()

    scope.page.reload()
    expect(bench.plate.locator(".verdict")).to_contain_text("5 points checked")
    bench.rig.set_offsets({"x": "1mm", "y": "-2mm", "z": "100um"})
    expect(bench.plate.locator("tbody").last).to_contain_text("1.000\N{MINUS SIGN}2.000100.00")
    stops = bench.run(5)
    assert_visits(stops, map(centre, ["B2", "B3", "C3", "C2", "D5"]))
    visited = re.compile("^(M[^M]+){5}$")
    expect(scope.page.locator("#map .visited")).to_have_attribute("d", visited)
    assert bench.run_download(command) == stops


def test_a_focus_map_names_its_outlier_and_gives_each_tile_its_height(bench, command):
    scope = bench.scope
    bench.teach("A1", "A6", "D1")
    bench.selected.fill("B2")
    bench.plate.get_by_text("Tiles", exact=True).click()
    for name, value in [
        ("Columns of tiles", 2),
        ("Width of the field", 500),
        ("Height of the field", 400),
    ]:
        scope.control(name).fill(str(value))

    scope.tab("Focus").click()
    places = [(-3000, -1500), (0, -1500), (0, 1500), (-3000, 1500), (-1500, 0)]
    for number, place in enumerate(places, 1):
        x, y, z = cover_slip(*place)
        bench.drive((x, y, z + 10 * (number == 5)))
        scope.button("Teach focus here").click()
        expect(scope.control(f"Go to focus{number}")).to_be_visible()
    expect(bench.focus.locator(".advice")).to_contain_text("focus5 is an outlier")
    # A plane rises by a fifth of what the middle one of five points is off.
    notes = ["\N{MINUS SIGN}2.00"] * 4 + ["+8.00"]
    expect(bench.focus.locator(".note")).to_have_text([f"{own} µm from the plane" for own in notes])
    expect(scope.page.locator("#map .focus.outlier")).to_have_text("focus5")
    scope.tab("Plate").click()
    expect(bench.plate.locator(".warnings")).to_contain_text("is an outlier")
    # The panes say it, so it does not pop up too. A later timer fires after the pop-up's own.
    expect(scope.page.locator("#warnings")).to_contain_text("is an outlier")
    scope.page.evaluate("new Promise((resolve) => setTimeout(resolve, 500))")
    assert scope.page.locator("#warning:visible", has_text="outlier").count() == 0
    scope.tab("Focus").click()
    bench.drive(cover_slip(-1500, 0))
    scope.button("Teach focus here").click()
    expect(bench.focus.locator(".advice")).to_have_text("5 points, 0.00 µm rms.")

    scope.tab("Plate").click()
    x, y, _ = centre("B2")
    stops = bench.run(2)
    assert_visits(stops, [cover_slip(x - 225, y), cover_slip(x + 225, y)])
    assert bench.run_download(command) == stops

    # A list's own stack counts from the map, even if it is uneven.
    grid = "center = { x = '-1mm', y = '0.5mm' }\nrows = 1\ncolumns = 1\nfield = ['1um', '1um']"
    stack = "below = '0um'\nabove = '4um'\nstep = '4um'"
    scope.load("cell.toml", f"[grid]\n{grid}\n[stack]\n{stack}".encode())
    expect(scope.error).to_contain_text("Cannot load cell.toml")
    scope.page.locator("#list").get_by_label("Focus map").check()
    scope.button("Run").click()
    scope.await_arrival(x=-10_000, y=5000, z=365)


def test_wells_are_selected_by_mouse_finger_and_keyboard(bench):
    page, wells = bench.page, bench.scope.control("Wells")
    wells.scroll_into_view_if_needed()
    page.mouse.move(*bench.middle("C4"))
    page.mouse.down()
    page.mouse.move(*bench.middle("B2"), steps=3)
    page.mouse.up()
    expect(bench.selected).to_have_value("B2:C4")
    for name, selection in [
        ("Column 6", "A6:D6, B2:C4"),
        ("All wells", "A1:D6"),
        ("Row B", "A1:A6, C1:D6"),
        ("D6", "A1:A6, C1:C6, D1:D5"),
    ]:
        page.touchscreen.tap(*bench.middle(name))
        expect(bench.selected).to_have_value(selection)

    bench.selected.fill("a1")
    expect(wells.get_by_role("gridcell", selected=True)).to_have_accessible_name("A1")
    bench.scope.page.get_by_label("Arrow keys").check()
    for key in ["ArrowUp", "Space", "Shift+ArrowLeft", "Shift+ArrowUp"]:
        wells.press(key)
    expect(bench.selected).to_have_value("A1, B5:C6")
    assert bench.scope.sim.events() == []


def test_a_well_is_gone_to_after_confirming_and_a_misnamed_one_is_refused(bench, boxes):
    scope, page = bench.scope, bench.page
    bench.teach("A1", "A6", "D1")
    expect(bench.plate.locator(".advice")).to_contain_text("A fourth well")
    first, second, third = boxes(page, "#map .taught")

    def click_d6():
        corner = {key: second[key] + third[key] - first[key] + first["width"] / 2 for key in "xy"}
        page.mouse.click(corner["x"], corner["y"])
        expect(page.locator("#proposal")).to_contain_text("D6: ")

    before = len(scope.stops())
    click_d6()
    scope.button("Select").click()
    expect(bench.selected).to_have_value("D6")
    page.keyboard.down("Shift")
    page.mouse.click(second["x"] + second["width"] / 2, second["y"] + second["height"] / 2)
    page.keyboard.up("Shift")
    expect(bench.selected).to_have_value("A6:D6")
    click_d6()
    assert len(scope.stops()) == before
    scope.button("Move").click()
    scope.until(lambda: scope.stops()[before:])
    assert_visits(scope.stops()[before:], [centre("D6")])
    expect(scope.control("Wells").locator(".here")).to_have_accessible_name("D6")

    scope.control("Well to teach").fill("c3")
    scope.button("Teach C3").click()
    expect(bench.plate.locator(".advice")).to_contain_text("The taught wells disagree")
    scope.button("Run").click()
    expect(scope.error).to_contain_text("disagree")
    assert len(scope.stops()) == before + 1
