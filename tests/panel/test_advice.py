"""Settings, and doing what an error advises, without leaving the page."""

import re

import pytest
from playwright.sync_api import expect


class Bench:
    def __init__(self, sim, page):
        self.sim, self.page, self.error = sim, page, page.locator("#error")
        expect(page.get_by_role("tab", name="Settings")).to_be_visible()

    def enter(self, label, text):
        self.page.get_by_label(label, exact=True).fill(text)
        self.page.get_by_label(label, exact=True).press("Enter")

    def press(self, name, place=None):
        (place or self.page).get_by_role("button", name=name, exact=True).click()

    def done(self, call):
        last = self.page.locator("#activity li").last
        expect(last).to_have_text(re.compile(f"this panel{call}.*: done"))

    def go(self, axis, target):
        self.enter(f"Target of {axis}", target)
        self.done(f"move to {axis} {target}")

    def cure(self, words, remedy):
        expect(self.error).to_contain_text(words)
        assert "--" not in self.error.inner_text()
        self.press(remedy, self.error)


@pytest.fixture
def bench(leadscrew_simulator, serve, visit):
    def start(model, rest=""):
        sim = leadscrew_simulator(model, speed=5)
        return Bench(sim, visit(serve(f"controllers.unit = '{sim.address}'\n{rest}")))

    return start


def test_a_piezos_loop_is_closed_from_its_error_and_the_map_fits_it(bench, boxes):
    bench = bench("bpc303", "axes.x = { channel = '1' }\naxes.y = { channel = '2' }")
    bench.enter("Target of x", "12.5um")
    bench.cure("loop is open", "Close the loop")
    bench.done("set")
    bench.go("x", "12.5um")
    assert bench.sim.true_position("1") == pytest.approx(12.5 / 20 * 32767, rel=0.02)
    [travel], [frame] = (boxes(bench.page, part) for part in ["#map .travel", "#map"])
    assert 0.6 < travel["height"] / frame["height"] < 1
    expect(bench.page.get_by_label("Step of x").locator("option").last).to_have_text("10 µm")

    bench.page.get_by_role("tab", name="Scan").click()
    bench.page.get_by_label("What to vary").select_option("piezo1.voltage")
    bench.enter("From", "1")
    bench.enter("To", "2")
    bench.press("Run")
    bench.cure("loop is closed", "Open the loop")
    bench.done("set unit x.loop open")

    bench.page.get_by_label("Settings of y").click()
    bench.enter("voltage limit of y", "100")
    bench.cure("needs your consent", "Go ahead")
    bench.done("set")
    bench.enter("voltage of y", "90")
    bench.done("set unit y.voltage 90")
    assert bench.sim.outputs()["2.volts"] == pytest.approx(90, abs=0.01)


def test_a_power_cycle_is_recovered_from_by_declaring_or_accepting(bench):
    bench = bench("mac5000", "axes.x = { unit = 'um', max = 500 }")
    page, sim = bench.page, bench.sim
    row = page.get_by_label("Axis x")
    bench.go("x", "300")
    sim.inject("power-cycle:now")
    expect(page.locator("#warnings")).to_contain_text("has restarted")
    expect(page.locator("#warning-words")).not_to_be_empty()
    bench.enter("Target of x", "100")
    bench.cure("last seen at 300 µm", "Declare its position…")
    expect(page.get_by_label("Where x truly is")).to_be_focused()
    bench.enter("Where x truly is", "300")
    bench.press("Declare")
    bench.done("set_position")
    bench.go("x", "0")
    assert sim.true_position("x") == 0

    bench.go("x", "0.5")
    sim.inject("power-cycle:now")
    bench.press("Accept its position", row)
    bench.press("Accept")
    bench.done("accept_position")
    expect(row).not_to_contain_text("untrusted")
    bench.go("x", "100")
    assert sim.true_position("x") == 1005


def test_a_servo_is_homed_and_enabled_from_its_errors(bench):
    bench = bench("kdc101", "axes.a = { unit = 'mm', min = 0, max = 20 }")
    page = bench.page
    bench.enter("Target of a", "1")
    bench.cure("not homed", "Home a")
    bench.press("Confirm homing a")
    bench.done("home")
    page.get_by_label("Settings of a").click()
    bench.press("Off", page.get_by_label("enabled of a"))
    bench.done("set")
    bench.enter("Target of a", "1")
    bench.cure("disabled", "Enable it")
    bench.done("set unit a.enabled on")
    start = bench.sim.true_position("1")
    bench.go("a", "1")
    assert bench.sim.true_position("1") - start == pytest.approx(34_555, rel=0.01)


def test_a_focus_lock_is_let_go_from_its_error_and_z_zeroed_and_slowed(bench):
    bench = bench("ms2000,crisp", "axes.z = { unit = 'mm' }")
    page = bench.page
    bench.press("Lock")
    expect(page.get_by_label("Axis z")).to_contain_text("locked")
    bench.enter("Target of z", "0.1")
    bench.cure("focus lock is on", "Unlock z")
    bench.done("unlock")
    bench.go("z", "0.1")

    page.get_by_label("Settings of z").click()
    bench.press("Zero here")
    bench.done("set_offsets")
    expect(page.get_by_label("Position of z", exact=True)).to_have_text("0.00000")
    bench.go("z", "0.05")
    assert bench.sim.true_position("z") == pytest.approx(1500, abs=1)
    bench.enter("speed of z", "0.02")
    expect(page.get_by_label("Axis z")).to_contain_text("jog 20 µm/s")


def test_a_nanotrak_is_put_in_the_mode_that_its_scan_needs(bench):
    bench = bench("kna101")
    bench.press("Scan the field")
    bench.cure("then restart the unit", "Start up in piezo mode")
    bench.done("send")
    bench.sim.inject("power-cycle:now")
    expect(bench.page.get_by_label("Mode of nanotrak")).to_have_value("piezo")
