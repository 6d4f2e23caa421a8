"""Instruments and light in the panel, judged by the simulators' outputs."""

import signal

import pytest
from playwright.sync_api import expect


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.get_by_label(label, exact=True).press("Enter")


@pytest.fixture
def laser(leadscrew_simulator):
    return leadscrew_simulator("kls101")


@pytest.fixture
def server(laser, serve):
    return serve(f"controllers.source = '{laser.address}'\ninstruments.pump = {{}}")


def test_a_laser_asks_shows_outlasts_a_stop_and_is_put_out(laser, server, visit, until):
    page = visit(server)
    emission, question = page.locator("#emission"), page.locator("#question")
    expect(emission).to_have_text("Off: pump")
    enter(page, "Power of pump", "1500 uW")
    expect(page.get_by_label("Power of pump", exact=True)).to_have_value("1.5")

    card = page.get_by_label("Emission of pump")
    for refuse in [lambda: press(question, "Cancel"), lambda: page.keyboard.press("Escape")]:
        press(card, "On")
        expect(question).to_contain_text("It is set to 1.5 mW, at 1550 nm")
        refuse()
        expect(question).to_be_hidden()
    page.get_by_label("Settings of pump").click()
    press(page.locator("#settings").get_by_label("output of pump"), "On")
    expect(question).to_be_visible()
    expect(page.locator("#activity")).not_to_contain_text("output")
    assert laser.outputs()["on"] == 0

    press(question, "Switch on")
    expect(emission).to_have_text("pump emitting")
    until(lambda: laser.outputs()["power"] == pytest.approx(1.5, abs=0.01))
    page.get_by_label("Stop", exact=True).click()
    expect(page.locator("#left-on")).to_contain_text("pump is emitting")
    expect(page.locator("#activity")).to_contain_text("stop: done, but pump")
    assert laser.outputs()["on"] == 1

    for width, height in [(1180, 820), (768, 1024), (320, 640)]:
        page.set_viewport_size({"width": width, "height": height})
        page.locator("#log-card").scroll_into_view_if_needed()
        for part in [emission, page.locator("#lights-off"), page.locator("#stop")]:
            expect(part).to_be_in_viewport(ratio=1)
    press(page, "Lights off")
    until(lambda: laser.outputs()["on"] == 0)
    expect(emission).to_have_text("Off: pump")
    expect(page.locator("#left-on")).to_be_hidden()
    off = page.locator("#settings").get_by_label("output of pump").get_by_role("button").first
    expect(off).to_have_attribute("aria-pressed", "true")


def test_what_is_typed_is_never_joined_to_what_the_controller_reports(server, visit, command):
    page = visit(server)
    power, keys = page.get_by_label("Power of pump", exact=True), page.keyboard
    expect(power).to_have_value("0")
    power.select_text()
    assert command(server, "set", "pump.power=1.5mW").wait() == 0
    expect(power).to_have_value("1.5")
    keys.type("2")
    assert power.input_value() == "2"

    # The next value is begun before the last is confirmed.
    server.process.send_signal(signal.SIGSTOP)
    keys.press("Enter")
    power.fill("3")
    server.process.send_signal(signal.SIGCONT)
    expect(page.locator("#activity")).to_contain_text("power 2mW: done")
    keys.type(".5")
    assert power.input_value() == "3.5"


def test_consent_to_emit_holds_only_for_the_setpoint_that_was_asked_about(
    laser, server, visit, command
):
    page = visit(server)
    card, question = page.get_by_label("Emission of pump"), page.locator("#question")
    press(card, "On")
    expect(question).to_contain_text("It is set to 0 mW")
    assert command(server, "set", "pump.power=4mW").wait() == 0
    press(question, "Switch on")
    expect(question).to_contain_text("It is set to 4 mW")
    assert command(server, "lights-off").wait() == 0
    expect(question).to_be_hidden()

    press(card, "On")
    expect(question).to_be_visible()
    page.evaluate("['agree', 'lights-off'].forEach((id) => document.getElementById(id).click())")
    press(card, "On")
    expect(question).to_be_visible()
    assert laser.outputs()["on"] == 0


def test_a_laser_that_is_not_heard_from_does_not_look_off(laser, server, visit):
    page = visit(server)
    emission = page.locator("#emission")
    off = page.get_by_label("Emission of pump").get_by_role("button", name="Off")
    expect(off).to_have_attribute("aria-pressed", "true")
    server.process.send_signal(signal.SIGSTOP)
    page.evaluate("pace = 1")
    expect(emission).to_have_text("pump unknown")
    page.evaluate("pace = 0")
    server.process.send_signal(signal.SIGCONT)
    expect(emission).to_have_text("Off: pump")

    laser.close()
    expect(page.get_by_label("Instrument pump")).to_contain_text("no reading")
    expect(emission).to_have_text("pump unknown")
    expect(off).to_have_attribute("aria-pressed", "false")
    press(page, "Lights off")
    expect(page.locator("#error")).to_contain_text("may still give light")


def test_each_kind_of_card_works_its_instrument(leadscrew_simulator, serve, visit, until):
    models = ["ttc001", "kpa101", "bpc301", "kld101", "ksg101", "kna101,piezo"]
    tec, quad, piezo, diode, *_ = sims = [leadscrew_simulator(model, speed=20) for model in models]
    lines = [f"unit{index} = '{sim.address}'" for index, sim in enumerate(sims)]
    page = visit(serve("\n".join(["[controllers]", *lines])))

    enter(page, "Setpoint of tec", "30")
    press(page.get_by_role("group", name="Output of tec"), "On")
    enter(page, "Voltage of piezo", "30")
    until(lambda: piezo.outputs()["1.volts"] == pytest.approx(30, abs=0.01))
    enter(page, "X output of quad", "2")
    until(lambda: quad.outputs()["x"] == pytest.approx(2, abs=0.01))
    quad.set_input("sum", 3)
    expect(page.get_by_label("Sum of quad")).to_have_text("3.000")
    enter(page, "Current of laser", "40")
    press(page.get_by_label("Emission of laser"), "On")
    press(page, "Switch on")
    until(lambda: diode.outputs()["current"] == pytest.approx(40, abs=0.1))

    card = page.get_by_label("Instrument piezo")
    card.locator("summary").click()
    page.get_by_label("Samples of piezo").fill("10, 10")
    press(card, "Play")
    until(lambda: piezo.outputs()["1.volts"] == pytest.approx(10, abs=0.01))
    press(page.get_by_label("Instrument gauge"), "Zero…")
    press(page, "Zero")
    expect(page.locator("#activity")).to_contain_text("act gauge zero: done")
    expect(page.get_by_label("Instrument nanotrak")).to_contain_text("µA")
    press(page, "Scan the field")
    expect(page.locator(".target canvas")).to_be_visible()
    card = page.get_by_label("Instrument tec")
    page.get_by_label("Hold of tec").fill("1000")
    press(card, "Wait")
    press(card, "Cancel")
    page.get_by_label("Hold of tec").fill("0.1")
    page.get_by_label("Tolerance of tec").fill("2")
    press(card, "Wait")
    expect(card).to_contain_text("settled")
    assert tec.outputs()["temperature"] > 27.9
    page.keyboard.press("Escape")
    expect(page.locator("#left-on")).to_contain_text("laser is emitting, tec is on")


def test_a_trajectory_and_a_line_are_worked_from_their_cards(
    leadscrew_simulator, serve, visit, until
):
    card = leadscrew_simulator("1811")
    page = visit(serve(f"controllers.card = '{card.address}'\ninstruments.io = {{}}"))
    page.get_by_label("Points of trajectory").fill("0 0\n0.2, far")
    press(page, "Follow")
    expect(page.locator("#error")).to_contain_text("`far` is not a number")
    page.get_by_label("Points of trajectory").fill("0 5\n0.1 30\n0.2 20\n")
    page.get_by_label("Arrow keys").check()
    page.get_by_label("Points of trajectory").press("ArrowLeft")
    press(page, "Follow")
    expect(page.locator("#error")).to_contain_text("it is at 0 µm")
    press(page, "Move 1 there")
    expect(page.locator("#activity")).to_contain_text("move to 1 5 um: done")
    assert "move by" not in page.locator("#activity").inner_text()
    press(page, "Follow")
    expect(page.locator("#activity li").last).to_contain_text("period 0.01: ")
    assert card.true_position("1") == 200
    press(page.get_by_label("output1 of io"), "Off")
    until(lambda: card.outputs()["output1"] == 0)
