"""The XY pad and the gamepad, judged by what the simulator's axes truly do."""

import time

import pytest
from playwright.sync_api import expect

# Chromium cannot be given a gamepad, so the page is. It reports anew at each look until it freezes.
GAMEPAD = """() => {
  window.stick = { axes: [0, 0, 0, 0], held: false, plugged: true, frozen: false, looks: 0 };
  navigator.getGamepads = () => {
    stick.looks++;
    if (!stick.frozen) stick.timestamp = stick.looks;
    const buttons = Array.from({ length: 17 }, (_, at) => ({ pressed: at === 5 && stick.held }));
    const { axes, timestamp } = stick;
    const gamepad = { id: "pad", index: 0, connected: true, mapping: "standard" };
    return [stick.plugged ? { ...gamepad, axes, buttons, timestamp } : null];
  };
}"""


class Sticks:
    def __init__(self, scope):
        self.scope, self.page = scope, scope.page
        self.page.evaluate(GAMEPAD)
        expect(scope.control("Speed of the pad")).not_to_be_empty()

    def point(self, x, y):
        box = self.scope.control("XY pad").bounding_box()
        reach = 0.42 * box["width"]
        centre = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(centre[0] + x * reach, centre[1] - y * reach)

    def drag(self, x, y):
        self.page.mouse.up()
        self.point(0, 0)
        self.page.mouse.down()
        self.point(x, y)

    def report(self, **changes):
        """Returns when the page has looked twice."""
        looks = self.page.evaluate("changes => Object.assign(stick, changes).looks", changes)
        self.scope.until(lambda: self.page.evaluate("stick.looks") > looks + 1)

    def push(self, *axes):
        self.report(held=False, axes=[0, 0, 0, 0])
        self.report(held=True)
        self.report(axes=list(axes))

    def keep(self, begin, *moving):
        """Returns once just those axes have been moving for several leases. A stalled machine
        lets a jog lapse, as it should, so it may take a few tries."""

        def is_so():
            return all((self.scope.truth(axis) is None) == (axis in moving) for axis in "xyz")

        def lasts():
            begin()
            deadline = time.monotonic() + 5
            while not is_so() and time.monotonic() < deadline:
                time.sleep(0.02)
            time.sleep(0.4)
            return is_so()

        self.scope.until(lasts)

    def assert_rests(self, provoke):
        """All axes come to rest, and nothing that `provoke` does starts them again."""
        for axis in "xyz":
            self.scope.await_rest(axis)
        before = self.scope.sim.events()
        provoke()
        time.sleep(0.4)
        assert self.scope.sim.events() == before


@pytest.fixture
def sticks(scope):
    return Sticks(scope)


def test_the_pad_turns_though_a_stop_of_one_axis_stops_both(sticks):
    scope = sticks.scope
    sticks.keep(lambda: sticks.drag(0.7, -0.7), "x", "y")
    sticks.keep(lambda: (sticks.drag(0.7, -0.7), time.sleep(0.3), sticks.point(1, 0)), "x")
    sticks.page.mouse.up()
    assert scope.await_rest("x") > 0 > scope.await_rest("y")
    assert scope.sim.events("z") == []


def test_whatever_ends_a_hold_of_the_pad_ends_it_for_good(sticks, command):
    page = sticks.page
    endings = [
        page.mouse.up,
        lambda: page.evaluate("document.getElementById('pad').releasePointerCapture(1)"),
        lambda: page.locator("#pad").dispatch_event("pointercancel"),
        lambda: page.evaluate("dispatchEvent(new Event('blur'))"),
        lambda: page.evaluate("document.dispatchEvent(new Event('visibilitychange'))"),
        lambda: page.keyboard.press("Escape"),
        lambda: command(sticks.scope.server, "stop").wait(),
    ]
    for end in endings:
        sticks.keep(lambda: sticks.drag(1, 0), "x")
        end()
        # A browser tells of a lost capture with the next movement.
        sticks.point(0.99, 0)
        sticks.assert_rests(lambda: sticks.point(0, 0.6))


def test_a_finger_steers_only_from_the_knob(open_scope):
    sticks = Sticks(open_scope(has_touch=True))
    session = sticks.page.context.new_cdp_session(sticks.page)
    box = sticks.scope.control("XY pad").bounding_box()

    def touch(kind, *shares):
        middle = box["y"] + box["height"] / 2
        points = [{"x": box["x"] + share * box["width"], "y": middle} for share in shares]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def swipe():
        touch("touchEnd")
        touch("touchStart", 0.5)
        touch("touchMove", 0.1)

    sticks.assert_rests(lambda: (touch("touchStart", 0.8), touch("touchMove", 0.9)))
    sticks.keep(swipe, "x")
    touch("touchCancel")
    assert sticks.scope.await_rest("x") < 0


def test_whatever_ends_a_hold_of_the_gamepad_ends_it_for_good(sticks):
    page, scope = sticks.page, sticks.scope
    scope.control("Gamepad").check()

    def freeze():
        sticks.report(frozen=True)
        page.evaluate("pace = 1")
        scope.await_rest("y")
        page.evaluate("pace = 0")

    endings = [
        (lambda: sticks.report(plugged=False), {"plugged": True}),
        (freeze, {"frozen": False}),
        (lambda: sticks.report(held=False), {"held": True}),
        (lambda: page.evaluate("dispatchEvent(new Event('blur'))"), {}),
        (lambda: page.keyboard.press("Escape"), {}),
    ]
    for end, back in endings:
        sticks.keep(lambda: sticks.push(0, -1, 0, 1), "y", "z")
        end()
        sticks.assert_rests(lambda back=back: sticks.report(**back))
    assert scope.truth("y") > 0 > scope.truth("z") and scope.sim.events("x") == []


def test_a_gamepad_moves_nothing_until_it_is_chosen_held_and_centred(sticks):
    page, scope = sticks.page, sticks.scope
    page.evaluate("Object.assign(stick, {held: true, axes: [1, 0, 0, 0]})")
    assert page.evaluate("stick.looks") == 0
    scope.control("Gamepad").check()
    words = page.locator("#gamepad-words")
    expect(words).to_contain_text("Let go")
    sticks.report(held=False)
    expect(words).to_contain_text("Hold a shoulder button")
    sticks.report(held=True)
    expect(words).to_contain_text("Centre the sticks")
    sticks.assert_rests(sticks.report)
    assert scope.sim.events() == []


def test_a_hold_is_no_way_around_the_retraction(leadscrew_simulator, serve, visit, until):
    stage = leadscrew_simulator("ms2000")
    rule = "retract = { axis = 'z', max = '-50um', before = ['x', 'y'], beyond = '10um' }"
    page = visit(serve(f"controllers.stage = '{stage.address}'\n{rule}"))
    expect(page.get_by_label("Speed of the pad")).not_to_be_empty()
    box = page.get_by_label("XY pad").bounding_box()
    remedy = page.get_by_role("button", name="Retract z")

    def is_ended():
        # Each change of speed is a new jog, to which the server gives the whole distance again.
        for share in (0.92, 0.8):
            page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
            time.sleep(0.05)
        if page.locator("#pad.held").count() == 0 and not remedy.is_visible():
            page.mouse.up()
            page.mouse.down()
        return remedy.is_visible()

    until(is_ended)
    page.mouse.up()
    until(lambda: not stage.is_moving("x"))
    remedy.click()
    until(lambda: round(stage.true_position("z")) == -500)


@pytest.mark.parametrize("model", ["sm1", "mac5000"])
def test_the_smallest_step_gives_a_jog_that_the_controller_can_do(
    leadscrew_simulator, serve, visit, until, model
):
    stage = leadscrew_simulator(model)
    axis = stage.axes[0]
    limited = f"axes.a = {{ channel = '{axis}', min = '-1mm', max = '1mm' }}"
    page = visit(serve(f"controllers.stage = '{stage.address}'\n{limited}"))
    page.get_by_label("Step of a").select_option(index=0)
    page.get_by_label("Jog a up").hover()

    def has_moved():
        page.mouse.down()
        time.sleep(0.5)
        page.mouse.up()
        return stage.true_position(axis) > 0

    until(has_moved)
