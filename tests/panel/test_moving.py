"""The panel moves the stage, judged by where the simulator truly is."""

import time

import pytest
from playwright.sync_api import expect


def test_going_to_a_position_takes_any_unit(scope):
    scope.go("x", "1.5")
    scope.await_arrival(x=15_000)
    expect(scope.control("Position of x")).to_have_text("1.50000")
    scope.go("y", "-200 µm")
    scope.await_arrival(y=-2000)
    expect(scope.control("Position of y")).to_have_text("−0.20000")
    scope.button("Go to load").click()
    scope.await_arrival(x=-3000, y=2000)


def test_refusals_are_in_words_and_move_nothing(scope):
    for axis, target, words in [
        ("x", "21", "21 mm is outside its soft limits"),
        ("z", "5", "has no unit"),
        ("y", "<b>far</b>", "`<b>far</b>` does not start with a finite number"),
    ]:
        scope.go(axis, target)
        expect(scope.error).to_contain_text(words)
    assert scope.sim.events() == []


def test_a_limit_switch_is_named_with_where_the_stage_is(open_scope):
    scope = open_scope("--fault", "limit")
    scope.go("x", "4")
    expect(scope.error).to_contain_text("hit its upper limit switch")
    counts = scope.await_rest("x")
    assert 0 < counts < 40_000
    expect(scope.page.get_by_text("upper switch")).to_be_visible()
    shown = scope.control("Position of x")
    scope.until(lambda: abs(float(shown.inner_text()) * 1e4 - counts) <= 1)


def test_quick_steps_all_count(scope):
    scope.control("Step of x").select_option(label="100 µm")
    scope.control("Step x up").click(click_count=4)
    scope.await_arrival(x=4000)
    scope.control("Step z down").click()
    scope.await_arrival(z=-100)


def test_arrow_keys_step_only_when_switched_on_and_not_while_typing(scope):
    keys = scope.page.keyboard
    keys.press("ArrowRight")
    scope.control("Arrow keys").check()
    scope.control("Target of x").press("ArrowRight")
    scope.control("Arrow keys").focus()
    keys.press("ArrowDown")
    keys.press("PageUp")
    scope.await_arrival(y=-100, z=100)
    assert scope.sim.events("x") == []


def by_mouse(scope):
    scope.control("Jog x up").hover()
    return scope.page.mouse.down, scope.page.mouse.up


def by_touch(scope):
    box = scope.control("Jog x up").bounding_box()
    session = scope.page.context.new_cdp_session(scope.page)

    def touch(kind, *points):
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    point = {"x": box["x"] + 10, "y": box["y"] + 10}
    return lambda: touch("touchStart", point), lambda: touch("touchEnd")


def by_space_bar(scope):
    keys = scope.page.keyboard
    return lambda: (scope.control("Jog x up").focus(), keys.down(" ")), lambda: keys.up(" ")


def by_arrow_key(scope):
    keys = scope.page.keyboard
    scope.control("Arrow keys").check()
    keys.down("Shift")
    return lambda: keys.down("ArrowRight"), lambda: keys.up("ArrowRight")


def hold(scope, press, release):
    """Returns in mid-jog, once one has lasted several leases. A stalled machine lets a jog lapse,
    as it should, so it may take a few presses. At 50 um/s, the limit is seven minutes away."""

    def is_held():
        earlier, deadline = scope.sim.events("x"), time.monotonic() + 5
        press()
        while scope.sim.events("x") == earlier and time.monotonic() < deadline:
            time.sleep(0.02)
        time.sleep(0.4)
        if scope.truth("x") is None:
            return True
        release()
        return False

    scope.until(is_held)


def test_a_jog_lasts_while_it_is_held(open_scope):
    scope, counts = open_scope(has_touch=True), 0
    for way in [by_mouse, by_touch, by_space_bar, by_arrow_key]:
        press, release = way(scope)
        hold(scope, press, release)
        release()
        before, counts = counts, scope.await_rest("x")
        assert counts > before, way.__name__
    shown = scope.control("Position of x")
    scope.until(lambda: abs(float(shown.inner_text()) * 1e4 - scope.await_rest("x")) <= 1)


def test_closing_the_tab_ends_a_jog(scope):
    hold(scope, *by_mouse(scope))
    scope.page.close()
    assert scope.await_rest("x") > 0


def test_a_page_that_hangs_ends_a_jog_though_its_socket_stays_open(scope):
    session = scope.page.context.new_cdp_session(scope.page)
    session.send("Debugger.enable")
    hold(scope, *by_mouse(scope))
    session.send("Debugger.pause")
    assert scope.await_rest("x") > 0
    session.send("Debugger.disable")
    expect(scope.page.locator("#activity")).to_contain_text("its client fell silent")


def test_stop_ends_a_move_and_a_jog_is_no_faster_than_moves(slow_scope):
    scope = slow_scope
    expect(scope.control("Axis x")).to_contain_text("jog 2 µm/s")
    expect(scope.control("Axis y")).to_contain_text("jog 50 µm/s")
    stopped = scope.page.locator("#activity li", has_text="the move was stopped")
    ways = [scope.control("Stop").click, lambda: scope.control("Target of y").press("Escape")]
    for count, stop in enumerate(ways, 1):
        scope.go("x", "1")
        scope.await_motion("x")
        stop()
        assert scope.await_rest("x") < 10_000
        expect(stopped).to_have_count(count)
        expect(scope.page.locator("#activity li", has_text="stop: done")).to_have_count(count)


def test_homing_asks_first(open_scope):
    scope = open_scope("--speed", "20")
    scope.control("Home z").click()
    scope.button("Cancel").click()
    scope.go("y", "0.1")
    scope.await_arrival(y=1000)
    assert scope.sim.events("z") == []
    scope.control("Home z").click()
    scope.control("Confirm homing z").click()
    expect(scope.page.locator("#activity")).to_contain_text("home axes z: done")
    assert abs(scope.sim.rest("z")) > 10_000


def test_a_click_on_the_map_only_proposes_a_move(open_scope, boxes):
    scope = open_scope("--speed", "5")
    [limits] = boxes(scope.page, "#map .limits")

    def click(x, y):
        left = limits["x"] + limits["width"] * (x + 20) / 40
        scope.page.mouse.dblclick(left, limits["y"] + limits["height"] * (20 - y) / 40)

    click(15, 15)
    scope.button("Move").click()
    expect(scope.error).to_contain_text("could enter the zone `clamp`")
    click(-4, 2)
    expect(scope.page.locator("#proposal")).to_be_visible()
    assert scope.sim.events() == []
    scope.button("Move").click()
    expect(scope.page.locator("#activity")).to_contain_text("um: done")
    reached = scope.sim.rest("x"), scope.sim.rest("y")
    assert reached == pytest.approx((-40_000, 20_000), abs=3000)
    scope.until(lambda: "L" in scope.page.locator("#map .trail").get_attribute("d"))
