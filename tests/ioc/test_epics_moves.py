"""Moves over Channel Access, judged by the simulator's truth and by the order on the wire."""

import ctypes
import json
import math
import socket
import struct
import sys
import threading
from pathlib import Path

import caproto as ca
import pytest
from wire import INVALID, MAJOR, Update

import leadscrew

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def assert_failed(client, put, kind, axis="x"):
    """The cause and the alarm come before DMOV, and that before the put's completion."""
    assert not put.wait()
    assert client.before(put, f"{axis}.DMOV").value == 1
    done = max(
        index
        for index, update in enumerate(client.heard[: client.heard.index(put)])
        if update == Update(f"{axis}.DMOV", 1, 0)
    )
    assert client.before(done, f"{axis}.DMOV").value == 0
    assert client.before(done, f"{axis}.RBV").severity >= MAJOR
    assert client.before(done, f"{axis}.AMSG").value.startswith(kind)


def test_a_put_completes_after_the_monitors_of_its_arrival(client, stage):
    for target in (1.5, 1.5, -0.25):
        put = client.start("x", target)
        assert put.wait() and not stage.is_moving("x")
        assert stage.true_position("x") == target * 10_000
        assert client.before(put, "x.RBV") == Update("x.RBV", target, 0)
        assert client.before(put, "x.DMOV").value == 1
    assert client.seen("x.DMOV") == [1, 0, 1, 0, 1, 0, 1]


@pytest.mark.parametrize("are_events_on", [True, False])
def test_refusals_pulse_with_an_alarm_that_the_next_move_clears(client, stage, are_events_on):
    if not are_events_on:
        client.send(ca.EventsOffRequest())
    outside = [(51, "out_of_bounds"), (45, "out_of_bounds"), (1e300, "")]
    for value, kind in outside + [(own, "invalid") for own in (math.nan, math.inf, "", "1mm")]:
        put = client.start("x", value)
        assert_failed(client, put, kind)
        assert client.before(put, "x.LVIO").value == 1
        assert (client.get("x.VAL"), stage.true_position("x")) == (0, 0)
        put = client.start("x", "0")
        assert put.wait() and client.before(put, "x.RBV").severity == 0
        assert (client.before(put, "x.LVIO").value, client.before(put, "x.AMSG").value) == (0, "")
    put = client.start("x", 0.5)
    assert put.wait() and client.before(put, "x.RBV").value == 0.5


def test_the_whole_cause_can_be_read(client):
    assert not client.put("x", 45)
    assert "clamp" in client.get("x.AMSG$") and len(client.get("x.AMSG")) == 39
    assert (client.get("x.SEVR"), client.get("x.STAT", ca.ChannelType.STRING)) == (MAJOR, "SOFT")


@pytest.mark.parametrize(("fault", "kind"), [("stall", "stall"), ("limit", "limit_switch")])
def test_a_failure_shows_where_the_axis_rests(client, stage, fault, kind):
    stage.inject(fault)
    put = client.start("x", 4)
    assert_failed(client, put, kind)
    assert client.before(put, "x.RBV").value == pytest.approx(
        stage.true_position("x") / 1e4, abs=1e-3
    )
    assert client.get("x.VAL") == client.get("x.RBV") < 4
    assert (client.get("x.HLS"), client.get("x.LVIO")) == ((0, 1) if fault == "stall" else (1, 0))


@pytest.mark.parametrize(
    ("name", "value"), [("x.STOP", 1), ("x.STOP", "now"), ("x.SPMG", "Stop"), ("stop", 1)]
)
def test_a_stop_ends_a_put(client, stage, crawl, name, value):
    move = crawl()
    assert client.put(name, value) and not stage.is_moving("x")
    assert_failed(client, move, "stopped")


@pytest.mark.parametrize("name", ["x.STOP", "stop"])
def test_a_stop_overtakes_the_put_before_it_but_spares_the_one_after(client, stage, name):
    assert client.put("x.VELO", 0.005)
    for _ in range(10):
        assert client.start("x", 30, name, 1).wait() and not client.started[0].wait()
        assert not stage.is_moving("x")
    assert client.start("x.VELO", 5, "x.STOP", 1, "x", 1).wait()
    assert stage.true_position("x") == 10_000


def test_spmg_refuses_holds_and_resumes(client, stage, crawl):
    move = crawl()
    assert client.put("x.SPMG", "Pause") and not stage.is_moving("x")
    assert (client.get("x.DMOV"), client.get("x.VAL"), move.succeeded) == (0, 30, None)
    paused_at = stage.true_position("x")
    assert client.put("x.SPMG", "Go")
    client.until(lambda: stage.true_position("x") > paused_at + 10)

    assert client.start("x.SPMG", "Pause", "x.VELO", 5).wait()
    held = client.start("x", 2)
    assert not move.wait() and client.put("x.SPMG", "Pause") and not stage.is_moving("x")
    assert client.put("x.SPMG", "Move") and held.wait() and stage.true_position("x") == 20_000
    assert client.get("x.SPMG") == 1

    assert client.put("x.SPMG", "Stop")
    assert_failed(client, client.start("x", 3), "interlock")
    assert client.put("x.SPMG", "Go") and client.put("x.RLV", 0.5)
    assert stage.true_position("x") == 25_000


@pytest.mark.parametrize("is_awaited", [True, False])
def test_a_second_put_fails_the_first_for_its_client_alone(ioc, client, stage, until, is_awaited):
    other = ioc.connect("x.RBV", "x.DMOV")
    assert client.put("x.VELO", 0.005)
    first = (client.start if is_awaited else client.put_and_forget)("x", 30)
    until(lambda: stage.true_position("x") > 10)
    assert other.start("x.VELO", 5, "x", -1).wait() and stage.true_position("x") == -10_000
    client.until(lambda: len(client.seen("x.DMOV")) == 5)
    assert client.seen("x.DMOV") == [1, 0, 1, 0, 1] and other.seen("x.DMOV") == [1, 0, 1]
    ended = [i for i, own in enumerate(client.heard) if own == Update("x.DMOV", 1, 0)][1]
    assert client.before(ended, "x.RBV").severity == MAJOR
    assert not any(own.severity for own in other.heard if isinstance(own, Update))

    # One that waits for its put may look at any time afterwards.
    assert client.severity("x.RBV") == (MAJOR if is_awaited else 0)
    if is_awaited:
        assert not first.wait() and client.seen("x.LVIO") == [0, 1]
        assert client.before(len(client.heard), "x.RBV") == Update("x.RBV", -1, MAJOR)
        assert client.put("x", 0) and client.severity("x.RBV") == client.get("x.LVIO") == 0


def test_another_clients_move_hides_no_failure(ioc, client):
    other = ioc.connect()
    assert not client.put("x", 45) and other.severity("x.RBV") == MAJOR
    assert other.put("x", 1) and (other.severity("x.RBV"), other.get("x.AMSG")) == (0, "")
    assert client.severity("x.RBV") == MAJOR and "clamp" in client.get("x.AMSG$")


def test_a_put_of_the_same_value_shares_the_move(ioc, client, stage):
    other = ioc.connect()
    assert client.put("x.SPMG", "Pause")
    first = client.start("x", 2)
    client.get("x")
    second = other.start("x", 2, "x.SPMG", "Go") and other.started[0]
    assert first.wait() and second.wait() and stage.true_position("x") == 20_000
    assert client.seen("x.DMOV") == [1, 0, 1]


def test_a_refused_put_ends_the_move_that_it_would_have_replaced(client, stage, crawl):
    first, second = crawl(), client.start("x", 45)
    assert_failed(client, second, "out_of_bounds")
    assert not first.wait() and not stage.is_moving("x")
    assert client.get("x.RBV") == pytest.approx(stage.true_position("x") / 1e4, abs=1e-4)


def test_steps_add_up(client, stage):
    assert client.put("x.TWV", 0.25)
    assert client.start(*["x.TWF", 1] * 5, "x.TWR", 1, "x.RLV", 0.1).wait()
    assert stage.true_position("x") == 11_000
    assert client.put("x.TWR", 1) and stage.true_position("x") == 8500


def test_speeds(ioc, client):
    usual = ioc.rig.get("x.speed").value / 1000
    assert client.get("x.VMAX") == client.get("x.VELO") == pytest.approx(usual)
    for name, value in [("VELO", 0), ("VELO", usual * 2), ("JVEL", -1), ("ACCL", 0), ("TWV", "")]:
        assert not client.put(f"x.{name}", value)
        assert client.get("x.AMSG").startswith("invalid") and client.severity("x.RBV") == 0
    assert client.put("x.VELO", 0.5)
    began = ioc.rig.now()
    assert client.put("x", 1) and ioc.rig.now() - began > 2
    assert ioc.rig.get("x.speed").value == pytest.approx(usual * 1000)
    assert client.put("x.ACCL", 0.25) and client.get("x.ACCL") == pytest.approx(0.25, rel=0.01)
    assert ioc.rig.get("x.acceleration").value == pytest.approx(usual * 4000, rel=0.01)


@pytest.mark.parametrize("address", ["sim:kim101,speed=10", "sim:kpz101,speed=10"])
def test_an_axis_in_counts_or_with_no_known_speed(serve, address):
    ioc = serve(address)
    client = ioc.connect()
    if "kpz" in address:
        ioc.rig.set("loop", "closed")
    assert client.get("1.EGU") == ioc.rig["1"].unit and client.get("1.VELO") > 0
    assert client.get("1.LLM") <= 0 and client.get("1.HLM") >= 20
    assert client.put("1.VELO", client.get("1.VELO")) and client.put("1", 10)
    assert ioc.rig["1"].position() == pytest.approx(10, abs=ioc.rig["1"].tolerance())


@pytest.mark.parametrize("end", ["release", "stop", "close"])
def test_a_jog_ends_without_an_alarm(ioc, client, stage, until, end):
    jogger = ioc.connect()
    jog = jogger.start("x.JVEL", 0.005, "x.JOGR", 1)
    until(lambda: stage.true_position("x") < -10)
    assert client.get("x.JOGR") == 1
    if end == "close":
        jogger.socket.close()
    else:
        assert client.put(*{"release": ("x.JOGR", 0), "stop": ("x.STOP", 1)}[end]) and jog.wait()
    client.until(lambda: client.seen("x.DMOV") == [1, 0, 1])
    assert not stage.is_moving("x") and client.severity("x.RBV") == client.get("x.JOGR") == 0
    assert client.get("x.VAL") == pytest.approx(stage.true_position("x") / 1e4, abs=1e-4)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a socket filter")
def test_a_jog_ends_when_its_client_is_cut_off(ioc, client, stage, until):
    jogger = ioc.connect()
    jogger.start("x.JVEL", 0.005, "x.JOGF", 1)
    until(lambda: stage.true_position("x") > 10)
    # From here on its own socket drops all that comes, so nothing is acknowledged or reset.
    drop_all = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0))
    attach_filter, program = 26, struct.pack("HP", 1, ctypes.addressof(drop_all))
    jogger.socket.setsockopt(socket.SOL_SOCKET, attach_filter, program)
    client.until(lambda: client.seen("x.DMOV") == [1, 0, 1])
    assert not stage.is_moving("x")


def test_a_move_outlives_its_client(ioc, client, stage):
    other = ioc.connect()
    other.put_and_forget("x", 2)
    other.socket.close()
    client.until(lambda: client.seen("x.DMOV") == [1, 0, 1])
    assert stage.true_position("x") == 20_000


def test_axes_put_at_once_share_a_retraction(serve):
    ioc = serve(
        (EXAMPLES / "rig.toml").read_text().replace("ms2000", "ms2000,firmware=9.53,speed=10")
    )
    client, stage = ioc.connect("z.RBV", "z.DMOV"), ioc.rig.simulator("stage")
    client.start("x.VELO", 0.005, "x", 30)
    client.until(lambda: client.seen("z.RBV")[-1] <= -200)
    assert client.put("x.VELO", 5)
    client.start("x", 9, "y", -9, "polariser", 3, "condenser", 0.1)
    assert all(put.wait() for put in client.started)
    assert [stage.true_position(axis) for axis in "xyz"] == [90_000, -90_000, 0]
    # Whoever reads z next must not find it retracted, nor take this for a move of its own.
    assert client.before(client.started[0], "z.RBV").value == 0 == client.get("z.VAL")
    assert client.seen("z.DMOV") == [1]

    assert client.put("y", -35)
    client.watch("x.RBV", "x.DMOV", "x.AMSG")
    assert_failed(client, client.start("x", 45), "out_of_bounds")
    assert client.put("z", -1500) and client.put("x", 45)
    assert not client.put("z", 0) and not client.put("z.HOMF", 1)
    assert [stage.true_position(axis) for axis in "xyz"] == [450_000, -350_000, -15_000]


def test_virtual_axes_take_turns_and_keep_their_real_ones_up_to_date(serve):
    ioc = serve("""
        controllers.stage = "sim:ms2000,firmware=9.53,baud=115200,speed=10"
        axes.x = { unit = "um", min = -1000, max = 1000 }
        axes.y = { unit = "um" }
        axes.u = { along = { x = 0.8, y = 0.6 }, unit = "um", speed = "200um/s" }
        axes.v = { along = { x = -0.6, y = 0.8 }, unit = "um", speed = "200um/s" }
    """)
    client = ioc.connect("x.RBV", "y.RBV", "u.RBV", "u.DMOV", "u.AMSG")
    last = client.start("u", 100, "v", 50)
    assert all(put.wait() for put in client.started) and client.get("u.VELO") == 200
    reached = [client.before(last, f"{axis}.RBV").value for axis in "xy"]
    assert reached == pytest.approx([80 - 30, 60 + 40], abs=0.5)
    assert_failed(client, client.start("u", 2000), "out_of_bounds", "u")
    assert_failed(client, client.start("u.HOMF", 1), "unsupported", "u")

    client.start("u.VELO", 5, "u", 1000)
    client.until(lambda: ioc.rig.simulator().is_moving("x"))
    assert client.start("u.VELO", 200, "u", 0).wait()
    assert ioc.rig["u"].position() == pytest.approx(0, abs=0.5)


def test_a_dead_controller_holds_up_no_other(serve, leadscrew_simulator):
    dying, living = (
        leadscrew_simulator("ms2000,firmware=9.53", speed=10, tcp=True) for _ in range(2)
    )
    client = serve(f"""
        controllers = {{ a = "{dying.address}", b = "{living.address}" }}
        axes.x = {{ controller = "a", unit = "mm" }}
        axes.y = {{ controller = "b", unit = "mm" }}
    """).connect("x.RBV", "x.DMOV", "x.AMSG")
    dying.inject("missing:1")
    stuck = client.start("x", 1)
    assert client.put("y", 1) and living.true_position("y") == 10_000
    assert not stuck.wait()
    client.until(lambda: client.before(len(client.heard), "x.RBV").severity == INVALID)
    assert client.get("x.STAT", ca.ChannelType.STRING) == "COMM"
    dying.clear_faults()
    client.until(lambda: client.before(len(client.heard), "x.RBV").severity < INVALID)
    assert client.put("x", 0.5) and client.severity("x.RBV") == 0


def test_a_reading_that_hangs_holds_up_no_other_controllers(serve, until):
    ioc = serve("""
        controllers = { a = "sim:mac5000,speed=10", b = "sim:mac5000,speed=10" }
        axes = { x = { controller = "a", unit = "mm" }, y = { controller = "b", unit = "mm" } }
    """)
    is_stuck, is_over = threading.Event(), threading.Event()
    [reader, *_] = ioc.database.records[0].readers
    fetch = reader._fetch
    reader._fetch = lambda: (is_stuck.set(), is_over.wait(), fetch())[-1]
    try:
        until(is_stuck.is_set)
        ioc.rig["y"].move_to(1)
        ioc.connect().await_value("y.RBV", lambda position: position == 1)
    finally:
        is_over.set()


def test_other_clients_of_a_served_rig(serve, start, leadscrew_simulator, rig_file, until):
    stage = leadscrew_simulator("ms2000,firmware=9.53,baud=115200", speed=10)
    rig = rig_file(f"controllers.a = '{stage.address}'\naxes.x = {{ unit = 'mm', max = 50 }}")
    url = json.loads(start("--rig", rig, "serve", "--port=0", "--json").stdout.readline())["url"]
    client = serve(url).connect("x.RBV", "x.DMOV", "x.AMSG")
    with leadscrew.open(url) as panel:
        x = panel["x"]
        for kind, meddle in [("stopped", x.stop), ("replaced", lambda: x.move_to(-1))]:
            move, began = client.start("x.VELO", 0.005, "x", 30), stage.true_position("x")
            until(lambda began=began: stage.true_position("x") > began + 10)
            meddle()
            assert_failed(client, move, kind)
        client.await_value("x.VAL", lambda value: value == -1)

        with panel.claim("x"):
            assert_failed(client, client.start("x", 1), "claimed")
        panel.set_offsets({"x": 9})
        client.await_value("x.OFF", lambda offset: offset == 10)
        client.await_value("x.VAL", lambda value: value == 9)
        assert (client.get("x.HLM"), client.get("x.DRBV")) == (60, -1)
    assert client.start("x.VELO", 5, "x", 11).wait() and stage.true_position("x") == 10_000
