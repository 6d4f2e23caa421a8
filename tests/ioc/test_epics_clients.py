"""pyepics, ophyd and ophyd-async, unmodified. Each is a process, for libca's settings."""

import json
import subprocess
import sys
import textwrap
from contextlib import ExitStack
from pathlib import Path

import hosting
import pytest
import trials

RIG = """
    controllers.stage = "sim:mac5000,speed=10"
    axes.x = { unit = "mm", home_position = -7 }
"""
PREAMBLE = """
import json, os, sys, time
def truth():
    print(flush=True)
    return json.loads(input())
def until(condition):
    while not condition():
        time.sleep(0.01)
"""


@pytest.fixture
def drive(serve):
    """Runs a script, whose `truth()` is the stage's true position in mm, and whether it moves."""
    with ExitStack() as stack:

        def drive(source):
            ioc = serve(RIG)
            stage = ioc.rig.simulator()
            beacons = stack.enter_context(hosting.repeater())
            source = f"{PREAMBLE}{textwrap.dedent(source)}\nos._exit(0)"
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            environment = hosting.environment(beacons, ioc.port)
            command, here = [sys.executable, "-c", source], Path(__file__).parent
            client = subprocess.Popen(command, cwd=here, env=environment, **pipes)
            stack.enter_context(client)
            stack.callback(client.kill)
            for _ in client.stdout:
                truth = [stage.true_position("x") / 1e4, stage.is_moving("x")]
                print(json.dumps(truth), file=client.stdin, flush=True)
            assert client.wait() == 0

        yield drive


def test_pyepics(drive):
    drive("""
        import epics
        from trials import pyepics_motor
        x = pyepics_motor("LAB:x")
        assert x.move(1.5, wait=True) == 0 and x.RBV == 1.5 and truth() == [1.5, False]
        assert x.move(-0.5, relative=True, wait=True) == 0 and truth() == [1, False]

        x.set_position(10)
        assert (x.RBV, truth()) == (10, [1, False])
        assert x.move(11, wait=True) == 0 and truth() == [2, False]

        x.put("VELO", 0.01, wait=True)
        x.move(40)
        until(lambda: truth()[0] > 2)
        x.stop()
        until(lambda: x.LVIO == 1 and x.DMOV == 1)
        assert not truth()[1] and x.AMSG.startswith("stopped")
        assert epics.caget("LAB:x.AMSG$", as_string=True, timeout=60).startswith("stopped")

        x.put("HOMR", 1, wait=True, timeout=120)
        assert (x.RBV, x.SEVR, x.LVIO) == (-7 + 9, 0, 0) and truth()[0] < -1
    """)


def test_ophyd(drive):
    drive("""
        from ophyd import EpicsMotor
        from ophyd.signal import EpicsSignalBase
        from trials import let_ophyd_finish
        EpicsSignalBase.set_defaults(timeout=60, connection_timeout=60, write_timeout=60)
        x = EpicsMotor("LAB:x", name="x")
        x.wait_for_connection(all_signals=True, timeout=60)
        assert x.move(1.5).success and x.position == 1.5 and truth() == [1.5, False]
        assert (x.egu, x.precision, x.describe()["x"]["units"]) == ("mm", 4, "mm")

        let_ophyd_finish()
        x.set_current_position(10)
        assert x.move(11).success and truth() == [2.5, False] and x.user_offset.get() == 8.5

        let_ophyd_finish()
        x.velocity.set(0.01).wait()
        move = x.set(40)
        until(lambda: truth()[0] > 2.5)
        x.motor_stop.put(1)
        assert move.exception() and not truth()[1]

        let_ophyd_finish()
        assert x.home("forward").success and x.position == -7 + 8.5 and truth()[0] < -1
    """)


def test_ophyd_async(drive):
    drive("""
        import asyncio
        from bluesky import RunEngine, plan_stubs
        from bluesky.run_engine import call_in_bluesky_event_loop
        from ophyd_async.core import FlyMotorInfo
        from ophyd_async.epics.core import epics_signal_rw
        from ophyd_async.epics.motor import Motor, UseSetMode
        engine, x, home = RunEngine(), Motor("LAB:x", "x"), epics_signal_rw(int, "LAB:x.HOMF")

        async def use():
            await asyncio.gather(x.connect(timeout=60), home.connect(timeout=60))
            await x.stage()
            await x.set(1.5)
            assert (await x.read())["x"]["value"] == 1.5 and truth() == [1.5, False]

            await x.set_use_switch.set(UseSetMode.SET)
            await x.user_setpoint.set(10)
            await x.set_use_switch.set(UseSetMode.USE)
            assert await x.locate() == {"setpoint": 10, "readback": 10} and truth() == [1.5, False]
            await x.offset.set(0)

            await x.velocity.set(0.01)
            move = x.set(40)
            while truth()[0] <= 1.5:
                await asyncio.sleep(0.01)
            await x.stop()
            assert not move.success and not truth()[1]

        def fly():
            crossing = FlyMotorInfo(start_position=2, end_position=3, time_for_move=4, timeout=60)
            ramp = yield from plan_stubs.rd(x.acceleration_time)
            yield from plan_stubs.prepare(x, crossing, wait=True)
            assert abs(truth()[0] - (2 - 0.25 * ramp / 2)) < 1e-3
            yield from plan_stubs.open_run()
            began = time.monotonic()
            yield from plan_stubs.kickoff(x, wait=True)
            yield from plan_stubs.complete(x, wait=True)
            assert time.monotonic() - began > 4 / 10, "it went faster than VELO"
            assert abs(truth()[0] - (3 + 0.25 * ramp / 2)) < 1e-3 and not truth()[1]
            yield from plan_stubs.close_run()

        async def go_home():
            await home.set(1, timeout=120)
            assert (await x.read())["x"]["value"] == -7 and truth()[0] < -1

        call_in_bluesky_event_loop(use())
        engine(fly())
        call_in_bluesky_event_loop(go_home())
    """)


def test_no_client_misjudges_a_move():
    found = trials.run(4)
    assert [sorted(wrong.values()) for wrong in found.values()] == [[0] * 4] * 3, found
