"""Coordinates, offsets, limits and lost origins."""

import pytest
from wire import INVALID, MAJOR


def values(client, axis, *fields):
    return [client.get(f"{axis}.{field}") for field in fields]


def test_user_dial_and_raw_follow_the_rig_file(client, stage):
    assert values(client, "y", "EGU", "DIR", "OFF", "MRES", "PREC") == ["mm", 1, 1, 0.0001, 5]
    assert values(client, "y", "LLM", "HLM", "DLLM", "DHLM") == [-30, 30, -29, 31]
    for field, value, counts in [("VAL", 3, -20_000), ("DVAL", 0.5, 5000), ("RVAL", -70, -70)]:
        assert client.put(f"y.{field}", value) and stage.true_position("y") == counts
        expected = [1 - counts / 1e4, counts / 1e4, counts] * 2
        found = values(client, "y", "VAL", "DVAL", "RVAL", "RBV", "DRBV", "RRBV")
        assert found == pytest.approx(expected)
    control = client.read("y.VAL", "control").metadata
    assert (control.lower_ctrl_limit, control.upper_ctrl_limit, control.units) == (-30, 30, b"mm")
    assert values(client, "z", "LLM", "HLM") == [-1e9, 1e9]


def test_set_and_off_renumber_and_move_nothing(ioc, client, stage):
    assert client.put("x", 2) and client.put("x.SET", "Set") and client.put("x", 7.1234)
    assert values(client, "x", "VAL", "RBV", "OFF", "HLM") == [7.1234, 7.1234, 5.1234, 55.1234]
    assert ioc.rig.offsets() == {"x": 5.1234} and client.seen("x.DMOV") == [1, 0, 1]
    assert client.put("x.OFF", -3) and values(client, "x", "VAL", "RBV", "DRBV") == [-1, -1, 2]
    assert client.put("y.OFF", 4) and ioc.rig.offsets() == {"x": -3, "y": 3}
    assert client.put("y.OFF", 1) and ioc.rig.offsets() == {"x": -3}
    assert (stage.true_position("x"), stage.true_position("y")) == (20_000, 0)

    # The zone has stayed where it is, and a move waits for the change that was put before it.
    assert client.put("x.SET", "Use") and not client.put("x", 38)
    assert client.start("x.SET", 1, "x", 0.1234, "x.SET", 0, "x", 1.1234).wait()
    assert stage.true_position("x") == 30_000
    assert client.put("x", client.get("x.LLM")) and stage.true_position("x") == -500_000


@pytest.mark.parametrize("direction", [1, -1])
def test_an_axis_in_counts_is_the_controllers_counter(serve, direction):
    ioc = serve(f"""
        controllers.stage = "sim:kim101,speed=50"
        [axes.x]
        channel = "1"
        unit = "counts"
        direction = {direction}
        dial_min = -5000
        dial_max = 3000
    """)
    client, stage = ioc.connect(), ioc.rig.simulator()
    assert not client.put("x.OFF", 7) and not client.start("x.SET", 1, "x", 7).wait()
    assert "takes no offset" in client.get("x.AMSG$") and client.put("x.SET", 0)

    assert client.put("x.ACPT", 1) and client.put("x.DVAL", 2000)
    assert stage.true_position("1") == 2000
    assert values(client, "x", "RBV", "DRBV", "RRBV") == [2000] * 3
    assert values(client, "x", "OFF", "DIR", "LLM", "HLM") == [0, 0, -5000, 3000]


def test_a_redefinition_cannot_shift_the_limits_or_follow_a_moving_axis(client, stage, crawl):
    assert client.start("x.SET", 1, "x.FOFF", "Frozen").wait()
    for field in ("VAL", "DVAL", "RVAL"):
        assert not client.put(f"x.{field}", -20)
        assert client.severity("x.RBV") == MAJOR and client.get("x.RBV") == 0
    assert client.start("z.SET", 1, "z.FOFF", 1, "z", 12).wait()
    assert values(client, "z", "RBV", "OFF") == [12, 0] and stage.true_position("z") == 0

    assert client.start("x.SET", 0, "x.FOFF", 0).wait()
    move = crawl()
    assert not client.put("x.OFF", 1) and not client.put("y.OFF", 2)
    assert client.get("y.AMSG").startswith("busy") and move.succeeded is None


def test_a_paused_move_does_not_follow_its_number_to_another_place(ioc, client, stage):
    assert client.put("x.SPMG", "Pause")
    move = client.start("x", 2)
    client.until(lambda: client.seen("x.DMOV") == [1, 0])
    ioc.rig.set_offsets({"x": -10})
    assert not move.wait() and client.put("x.SPMG", "Go") and stage.true_position("x") == 0


def test_limits_narrow_but_never_widen(client, stage):
    for field, value in [("HLM", 51), ("LLM", -50.001), ("DHLM", 60), ("LLM", 50), ("HLM", "nan")]:
        assert not client.put(f"x.{field}", value)
    assert not client.put("y.DLLM", -30) and not client.put("y.HLM", 31)
    assert values(client, "x", "LLM", "HLM") == [-50, 50]

    assert client.put("y.HLM", 2) and values(client, "y", "HLM", "DLLM", "DHLM") == [2, -1, 31]
    assert not client.put("y", 2.1) and not client.put("y.RLV", 1.1)
    assert stage.true_position("y") == 0
    assert client.put("y.JOGF", 1) and stage.true_position("y") == -10_000
    assert not client.put("y.JOGF", 1)
    assert client.put("y.OFF", 11) and client.get("y.HLM") == 12
    assert client.put("y.HLM", 40) and client.put("y", 13)


def test_a_limit_that_is_narrowed_ends_a_move_beyond_it(client, stage, crawl):
    move = crawl()
    assert client.put("x.HLM", 31) and stage.is_moving("x")
    assert client.put("x.HLM", 29) and not move.wait() and not stage.is_moving("x")


@pytest.mark.parametrize("cure", [("x.ACPT", 1), ("x.SET", 1, "x.FOFF", 1, "x", 2, "x.SET", 0)])
def test_an_operator_recovers_from_a_power_cut(client, stage, cure):
    assert client.put("x", 2)
    stage.inject("power-cycle:now")
    client.await_value("x.AMSG$", lambda cause: "ACPT" in cause)
    assert client.severity("x.RBV") == INVALID and not client.put("x", 3)
    assert stage.true_position("x") == 20_000
    client.start(*cure)
    assert all(put.wait() for put in client.started)
    assert client.severity("x.RBV") == 0 and client.put("y.ACPT", 1)
    assert client.put("x", 3) and stage.true_position("x") == 30_000


def test_homing_restores_an_origin(serve):
    ioc = serve("""
        controllers.cube = "sim:kdc101,speed=50"
        axes.x = { unit = "mm", min = 0, max = 20 }
    """)
    client = ioc.connect()
    assert not client.put("x", 1) and client.get("x.AMSG").startswith("unreferenced")
    assert client.put("x.HOMR", 1) and values(client, "x", "RBV", "SEVR", "HOMR") == [0, 0, 0]
    assert client.get("x.MSTA") & 1 << 14 and client.put("x", 1)
