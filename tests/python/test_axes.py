"""Moves, units and errors, judged by the simulators' true positions."""

import asyncio
import logging
import math
import pickle
import queue
import re
import threading
from fractions import Fraction
from pathlib import Path

import numpy as np
import pint
import pytest

import leadscrew

ROOT = Path(__file__).resolve().parents[2]
Q = pint.UnitRegistry().Quantity

LIMITED = """
    [controllers]
    stage = "sim:ms2000,seed=1"
    [axes.x]
    unit = "mm"
    min = -2
    max = 3
    [axes.y]
    [positions.load]
    x = 1
    y = "-20um"
"""


@pytest.mark.parametrize(
    ("model", "axis", "counts"),
    [
        ("kdc101", "1", 51832),
        ("ms2000", "x", 15000),
        ("mac5000", "x", 15000),
        ("sm1", "1", 15000),
        ("1811", "1", 15000),
    ],
)
def test_every_make_moves(open_rig, model, axis, counts):
    rig = open_rig(f"sim:{model}")
    assert rig[axis].move_to(1.5, "mm") == pytest.approx(1.5, abs=1e-4)
    assert rig[axis].position("um") == pytest.approx(1500, abs=0.1)
    assert rig[axis].position("counts") == counts == round(rig.simulator().true_position(axis))


@pytest.mark.parametrize(
    ("amount", "unit", "reached"),
    [
        (2540, "um", 2540),
        (np.float32(2540), "µm", 2540),
        (np.int64(25400), "counts", 25400),
        (np.array(2.54), "mm", 2.54),
        (Fraction(1, 10), "in", 0.1),
        ("2.54mm", None, 2.54),
        ("2.54 mm", "um", 2540),
        (Q(2.54, "mm"), None, 2.54),
        (Q(np.float64(2.54), "mm"), "um", 2540),
        (Q(100, "thou"), None, 2540),
        (Q(2.54e-9, "Mm"), None, 2540),
        (Q(25400, "count"), None, 25400),
    ],
)
def test_amounts_of_every_kind(rig, amount, unit, reached):
    assert rig["x"].move_to(amount, unit) == reached
    assert rig.simulator().true_position("x") == 25400


def test_pint_angles(open_rig):
    axis = open_rig("sim:kdc101,stage=PRM1-Z8")["1"]
    assert axis.move_to(Q(0.125, "turn")) == pytest.approx(45, abs=1e-3)
    with pytest.raises(leadscrew.InvalidError, match="no unit"):
        axis.move_to(Q(1, ""))


class ForeignQuantity(float):
    unit = "mm"


@pytest.mark.parametrize(
    ("amount", "unit", "error", "why"),
    [
        (1.5, None, ValueError, "axis x: 1.5 has no unit"),
        (1, "parsec", ValueError, "unknown unit"),
        (1, "deg", ValueError, "deg"),
        ("1mm", "deg", ValueError, "deg"),
        (math.nan, "mm", ValueError, "finite"),
        (Q(1, "s"), "mm", ValueError, "unknown unit"),
        (Q(1, "mm/s"), None, ValueError, "unknown unit"),
        (1e12, "m", leadscrew.RefusedError, "axis x"),
        (True, "mm", TypeError, "not bool"),
        (np.True_, "mm", TypeError, "not bool"),
        (None, "mm", TypeError, "not NoneType"),
        (np.array([1, 2]), "mm", TypeError, "not ndarray"),
        (ForeignQuantity(1), "um", TypeError, "use pint"),
    ],
)
def test_bad_amounts_move_nothing(rig, amount, unit, error, why):
    with pytest.raises(error, match=why):
        rig["x"].move_to(amount, unit)
    with pytest.raises(error, match=why):
        rig.move_to({"y": "1mm", "x": amount}, unit)
    rig.sleep(1)
    assert [rig.simulator().true_position(axis) for axis in "xy"] == [0, 0]


def test_several_axes(rig):
    assert rig.move_to({"x": 0, "y": 200}, "um") == {"x": 0, "y": 200}
    assert rig.move_by({"Y": "0.1mm", "z": "-5um"}) == {"y": 0.3, "z": -5}
    assert rig["z"].move_by(1, "um") == -4
    assert rig.positions() == {"x": 0, "y": 300, "z": -4}
    assert [rig.simulator().true_position(axis) for axis in rig] == [0, 3000, -40]
    assert "x" in rig and "w" not in rig
    with pytest.raises(KeyError, match=r"^unknown axis `w`"):
        rig["w"]


def test_a_rig_file_gives_units_limits_and_positions(open_rig):
    rig = open_rig(LIMITED)
    x = rig["x"]
    assert (x.unit, x.limits(), x.limits("um")) == ("mm", (-2, 3), (-2000, 3000))
    assert rig["y"].limits() == (-math.inf, math.inf)
    assert x.move_to(2) == 2 == x.position()
    assert rig.move_to("load") == {"x": 1, "y": -20}
    assert 0 < x.check(1.1) < rig.check({"x": 3})
    for refused in (lambda: x.check(4), lambda: rig.move_to({"y": 1, "x": 4}, "mm")):
        with pytest.raises(leadscrew.OutOfBoundsError) as caught:
            refused()
        assert caught.value.axis == "x"
    assert x.jog(1, "mm/s").wait() == 3
    assert [rig.simulator().true_position(axis) for axis in "xy"] == [30000, -200]


def test_jog_status_and_stop(rig):
    jog = rig["x"].jog(Q(-60, "mm/min"))
    rig.sleep(1)
    assert rig["x"].status().moving and not rig.status()["y"].moving
    rest = rig["x"].stop("mm")
    assert -1.3 < rest < -0.8 and jog.wait() == rest
    status = rig["x"].status("mm")
    assert (status.position, status.unit, status.moving) == (rest, "mm", False)
    assert status.counts == pytest.approx(rig.simulator().true_position("x"), abs=0.1)
    with pytest.raises(leadscrew.InvalidError, match="/s"):
        rig["x"].jog(1, "mm")


def test_a_stop_takes_axes_and_a_misnamed_one_stops_everything(open_rig):
    rig = open_rig("sim:sm1,seed=1")
    for axis in "12":
        rig[axis].jog(speed="0.1mm/s")
    rig.sleep(1)
    assert list(rig.stop("1", unit="mm")) == ["1"]
    assert [rig.simulator().is_moving(axis) for axis in "12"] == [False, True]
    with pytest.raises(leadscrew.InvalidError, match="everything was stopped"):
        rig.stop("q")
    assert not rig.simulator().is_moving("2")


def test_homing_and_declaring_a_position(open_rig):
    rig = open_rig("sim:kdc101")
    axis = rig["1"]
    assert axis.status().homed is False
    assert axis.home() == 0 and axis.status().homed
    home = rig.simulator().true_position("1")
    axis.move_to(1, "mm")
    assert rig.home("1", unit="mm") == {"1": 0}
    assert axis.set_position(1000, "counts") == 1000
    assert rig.simulator().true_position("1") == pytest.approx(home, abs=1)
    with pytest.raises(leadscrew.InvalidError, match="name the axes"):
        rig.home()


def test_a_failure_carries_its_axis_and_position(rig):
    rig.simulator().inject("limit")
    with pytest.raises(leadscrew.LimitSwitchError) as caught:
        rig["y"].move_to(4, "mm")
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, leadscrew.MoveError)
    assert (error.kind, error.axis, error.unit) == ("limit_switch", "y", "um")
    assert error.position == pytest.approx(rig.simulator().true_position("y") / 10, abs=0.1)


def test_every_cause_has_a_class():
    source = (ROOT / "crates/leadscrew/src/error.rs").read_text()
    variants = re.findall(r"^    (\w+),$", source.split("enum ErrorKind")[1].split("}")[0], re.M)
    kinds = {re.sub(r"\B([A-Z])", r"_\1", variant).lower() for variant in variants}
    classes = [getattr(leadscrew, name) for name in leadscrew.__all__ if name.endswith("Error")]
    assert {error.kind for error in classes} == kinds


def test_a_started_move_can_be_cancelled_or_replaced(rig):
    far = rig["x"].start_move_to(40, "mm")
    rig.sleep(1)
    assert not far.done() and repr(far) == "<Pending: under way>"
    far.cancel()
    with pytest.raises(leadscrew.StoppedError):
        far.wait()
    assert far.done() and 0 < rig.simulator().true_position("x") < 100_000

    first = rig.start_move_to({"x": 40}, "mm")
    rig.sleep(0.1)
    assert rig["x"].move_to(1, "mm") == 1
    with pytest.raises(leadscrew.ReplacedError):
        first.wait()


def test_a_wait_that_times_out_leaves_the_move_running(open_rig):
    rig = open_rig("sim:ms2000,clock=real")
    rig.set("x.speed", "0.1mm/s")
    move = rig["x"].start_move_to(50, "mm")
    with pytest.raises(TimeoutError):
        move.wait(0.3)
    assert rig["x"].status().moving and not move.done()


def test_callbacks_may_use_the_rig_and_may_fail(rig, caplog, until):
    results = queue.Queue()
    move = rig["x"].start_move_to(1, "mm")
    move.add_done_callback(lambda done: results.put(rig["y"].move_to(done.wait(), "mm")))
    move.add_done_callback(lambda done: 1 / 0)
    assert results.empty() and not move.done()
    move.wait()
    assert results.get(timeout=60) == 1
    move.add_done_callback(results.put)
    assert results.get(timeout=60) is move
    until(lambda: "ZeroDivisionError" in caplog.text)


def test_await(rig):
    async def both():
        return await asyncio.gather(
            rig["x"].start_move_to(1, "mm"), rig.start_move_by({"y": "2um"})
        )

    async def stalled():
        rig.simulator().inject("stall")
        await rig["x"].start_move_to(9, "mm")

    assert asyncio.run(both()) == [1, {"y": 2}]
    with pytest.raises(leadscrew.MoveError):
        asyncio.run(stalled())


def test_cancelling_a_task_stops_its_move(open_rig):
    rig = open_rig("sim:ms2000,clock=real")
    rig.set("x.speed", "0.1mm/s")
    move = rig["x"].start_move_to(50, "mm")
    with pytest.raises(asyncio.TimeoutError):
        asyncio.run(asyncio.wait_for(move, 0.3))
    with pytest.raises(leadscrew.StoppedError):
        move.wait()
    assert not rig.simulator().is_moving("x")


def test_another_thread_runs_and_stops_a_blocking_move(open_rig, until):
    rig = open_rig("sim:ms2000,clock=real")
    rig.set("x.speed", "0.1mm/s")

    def stop():
        until(lambda: rig.simulator().true_position("x") > 100)
        rig.stop()

    stopper = threading.Thread(target=stop)
    stopper.start()
    with pytest.raises(leadscrew.StoppedError):
        rig["x"].move_to(50, "mm")
    stopper.join()


def test_log_records_reach_logging(open_rig, caplog):
    open_rig("sim:kdc101")["1"].move_to(1, "mm")
    [(name, level, message)] = caplog.record_tuples
    assert (name, level) == ("leadscrew", logging.WARNING) and "not homed" in message


def test_reprs_and_docstrings(rig):
    assert repr(rig) == "<Rig sim:ms2000,seed=1, axes [x, y, z]>"
    assert repr(rig["x"]) == "<Axis 'x' of asi, in um>"
    for name in set(leadscrew.__all__) - {"__version__"}:
        public = getattr(leadscrew, name)
        members = vars(public).items() if isinstance(public, type) else []
        methods = [
            getattr(public, key)
            for key, member in members
            if key[0] != "_" and hasattr(member, "__get__")
        ]
        assert all(item.__doc__ for item in [public, *methods]), name


def test_homing_that_needs_consent_takes_force(open_rig, request):
    rig = open_rig(request.path.parents[2].joinpath("examples/rig.toml").read_text())
    for home in (rig["z"].home, lambda **force: rig.home("z", **force)["z"]):
        with pytest.raises(leadscrew.NeedsConsentError):
            home()
        assert rig.simulator("stage").true_position("z") == 0
        assert home(force=True) > 500
        rig["z"].move_to(0)
    with pytest.raises(leadscrew.InvalidError, match="name the axes"):
        rig.home(force=True)


def test_homing_a_focus_drive_that_no_rule_guards_is_warned_of(rig, caplog):
    rig["x"].home()
    rig["z"].home(force=True)
    assert not caplog.messages
    rig["z"].home()
    assert "into the sample" in caplog.text


def test_set_positions_checks_all_before_it_sets_any(rig):
    with pytest.raises(leadscrew.InvalidError, match="does not fit"):
        rig.set_positions({"x": 1, "y": 1e9}, "mm")
    assert rig["x"].position() == 0
    assert rig.set_positions({"x": "1mm", "y": "-5um"}) == {"x": 1, "y": -5}
    assert rig.positions() == {"x": 1000, "y": -5, "z": 0}
    assert rig.simulator().true_position("x") == 0


def test_a_brushless_axis_with_no_stage_named_still_speaks_counts(leadscrew_simulator):
    simulator = leadscrew_simulator("kbd101", speed=10)
    with leadscrew.open(f"apt:{simulator.port}") as rig:
        axis = rig["1"]
        assert axis.move_to(2, "mm") == pytest.approx(2, abs=0.02)
        assert axis.position() == pytest.approx(4000, abs=40)
        assert rig.positions()["1"] == pytest.approx(4000, abs=40)
    with leadscrew.open(f"apt:{simulator.port},step=1counts") as rig:
        assert rig["1"].status().unit == "counts"


def test_limits_and_sizes_of_a_scaled_axis_can_be_given_in_counts(open_rig):
    axis = "x = { direction = -1, offset = '10um', min = '-20um' }"
    x = open_rig(f"[controllers]\na = 'sim:mac5000'\n[axes]\n{axis}")["x"]
    assert x.limits("counts") == (float("-inf"), pytest.approx(300))
    assert (x.resolution("counts"), x.tolerance("counts")) == pytest.approx((1, 2))
