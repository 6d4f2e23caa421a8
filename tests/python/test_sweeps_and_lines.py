"""Sweeps, speeds, straight lines, virtual axes, offsets and marks."""

import signal

import pint
import pytest

import leadscrew

# A count is 0.1 um.
RIG = """
    [controllers]
    stage = "sim:mac5000"
    [axes]
    x = { unit = "mm", min = -5, max = 5 }
    y = {}
    dive = { along = { x = 4, y = -3 }, unit = "um" }
    delay = { along = "y", passes = 2, unit = "ps" }
    [positions.load]
    x = 0.08
    y = "60um"
"""


@pytest.fixture
def rig(open_rig):
    return open_rig(RIG)


def truth(rig):
    return [rig.simulator().true_position(axis) / 10 for axis in "xy"]


def test_a_sweep_calls_back_as_the_axis_passes_each_pitch(rig):
    seen, x = [], rig["x"]
    plan = x.check_sweep(1, 2, speed=0.5, pitch="250um")
    assert (plan.unit, plan.pitch, plan.samples, truth(rig)) == ("mm", 0.25, 5, [0, 0])
    assert plan.speed == pytest.approx(0.5, rel=0.01)

    def note(sample):
        seen.append((sample.position, truth(rig)[0]))

    swept = x.sweep(1000, 2000, "um", speed=500, pitch=250, timing="software", callback=note)
    places = [1000, 1250, 1500, 1750, 2000]
    # A loaded machine may call late, but not as late as the next pitch.
    assert [at for at, true in seen if at - 15 < true < at + 235] == places
    assert (swept.timing, swept.unit) == ("software", "um")
    assert [sample.position for sample in swept.samples] == places
    assert swept.samples[4].time - swept.samples[0].time == pytest.approx(2, abs=0.02)


def test_a_started_sweep_answers_in_the_callers_unit(rig):
    rig.set_offsets({"y": "1mm"})
    swept = rig["y"].start_sweep(1000, 2000, "counts", speed=1000).wait()
    assert [sample.position for sample in swept.samples] == [1000, 2000]
    assert 200 < truth(rig)[1] < 300


@pytest.mark.parametrize("failure", [KeyError, KeyboardInterrupt])
def test_an_exception_in_the_callback_or_ctrl_c_stops_the_sweep(rig, failure):
    def fail(sample):
        if sample.position == 1:
            signal.raise_signal(signal.SIGINT) if failure is KeyboardInterrupt else {}["frame"]

    usual = rig.get("x.speed")
    with pytest.raises(failure):
        rig["x"].sweep(0, 4, speed=0.5, pitch=0.5, callback=fail)
    assert not rig.simulator().is_moving("x") and 1000 < truth(rig)[0] < 1200
    assert rig.get("x.speed") == usual


def test_bad_arguments_move_nothing(rig):
    x = rig["x"]
    for error, cause, call in [
        (TypeError, "callback", lambda: x.sweep(0, 1, speed=1, callback=3)),
        (ValueError, "`gate`", lambda: x.sweep(0, 1, speed=1, timing="ttl")),
        (ValueError, "speed=1 has no unit", lambda: x.sweep("0um", "90um", speed=1)),
        (ValueError, "speed=10 has no unit", lambda: x.move_by("100um", speed=10)),
        (ValueError, "speed=10 has no unit", lambda: rig.move_by({"x": 1, "y": "1um"}, speed=10)),
        (ValueError, "ends in /s", lambda: x.move_to(1, speed="10um")),
        (ValueError, "finite", lambda: x.move_to(1, speed=float("nan"))),
        (leadscrew.OutOfBoundsError, "run out", lambda: x.check_sweep(4, 5, speed=1)),
    ]:
        with pytest.raises(error, match=cause):
            call()
    assert truth(rig) == [0, 0]


@pytest.mark.parametrize(
    ("move", "end"),
    [
        (lambda rig: rig["x"].start_move_to(0.1, speed=0.02), [100, 0]),
        (lambda rig: rig["y"].start_move_by(100, "um", speed=20, straight=True), [0, 100]),
        (lambda rig: rig["dive"].start_move_by(100, speed=20), [80, -60]),
        (lambda rig: rig.start_move_to("load", speed="20um/s", straight=True), [80, 60]),
        (
            lambda rig: rig.start_move_by({"x": 60, "y": 80}, "um", speed=20, straight=True),
            [60, 80],
        ),
    ],
)
def test_a_move_keeps_to_its_speed_and_its_line(rig, move, end):
    moving = move(rig)
    rig.sleep(2)
    before = complex(*truth(rig))
    rig.sleep(1)
    x, y = truth(rig)
    assert abs(complex(x, y) - before) == pytest.approx(20, rel=0.02)
    assert abs(x * end[1] - y * end[0]) / 100 < 1
    moving.wait()
    assert truth(rig) == pytest.approx(end)


def test_moves_that_wait_take_a_speed_too(rig):
    assert rig["x"].check(0.1, speed="20um/s") == pytest.approx(5, rel=0.1)
    rig["x"].move_to(0.1, speed="20um/s")
    rig["x"].move_by(-0.1, speed="20um/s")
    rig.move_to("load", speed="20um/s", straight=True)
    rig.move_by({"x": -80, "y": -60}, "um", speed=20, straight=True)
    assert 20 < rig.now() < 26 and truth(rig) == [0, 0]


def test_a_delay_line_takes_times(rig):
    units, delay = pint.UnitRegistry(), rig["delay"]
    reached = delay.move_to(500 * units.fs, speed=1 * units.ps / units.s)
    # Light goes 74.9 um there and back in 500 fs.
    assert reached == pytest.approx(500, abs=0.4) and truth(rig)[1] == pytest.approx(74.9)
    assert (delay.unit, delay.along, rig["x"].along) == ("ps", {"y": pytest.approx(149.8962)}, None)


def test_an_axis_follows_its_offset_and_a_mark_keeps_its_place(rig):
    x = rig["x"]
    x.move_to(1)
    assert rig.mark("cell", "x") == {"x": 1} and rig.set_offsets({"x": 0}) == {"x": 0}
    assert (x.limits(), rig.offsets(), rig.marks()) == ((-6, 4), {"x": -1}, {"cell": {"x": 0}})
    x.move_to(1)
    assert truth(rig)[0] == 2000 and rig.clear_offsets("x") == {"x": 2}
    rig.move_to("cell")
    rig.clear_mark("cell")
    assert (truth(rig)[0], x.limits(), rig.offsets(), rig.marks()) == (1000, (-5, 5), {}, {})
