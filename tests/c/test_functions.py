"""The C functions, judged by the simulators' true positions. An MS-2000's count is 0.1 um."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from ctypes import c_double, c_int32, create_string_buffer
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = str(ROOT / "examples/rig.toml")
FOR_THE_EXAMPLES = """
controllers = { stage = "sim:ms2000,crisp,speed=50", flipper = "sim:mff101", reader = "sim:ksg101" }
axes.x = { controller = "stage", unit = "mm" }
axes.y.controller = "stage"
axes.z = { controller = "stage", release_focus_lock = true }
selectors.filter = { controller = "flipper", labels = ["DAPI", "GFP"] }
shutters.lamp = { controller = "stage", channel = "led" }
"""


@pytest.fixture
def stage(leadscrew_simulator):
    return leadscrew_simulator("ms2000,baud=115200,crisp,surface=5", speed=10)


@pytest.fixture(params=["local", "served"])
def reach(request, c, serve):
    return lambda source: c.integer("open", source if request.param == "local" else serve(source))


@pytest.fixture
def rig(reach, stage):
    return reach(stage.address)


def truth(stage, axes="xyz"):
    return [stage.true_position(axis) / 10 for axis in axes]


def test_axes_move_and_are_read(c, rig, stage):
    assert c.number("move_to", rig, "x", 1.5, "mm") == 1.5
    assert c.number("move_by", rig, "X", -200, "\u00b5m") == 1300
    both = (c_double * 2)(0.25, -30)
    c.ok("move_axes_to", rig, "y, z", both, 2, "mm,um", both)
    assert list(both) == [0.25, -30] and truth(stage) == [1300, 250, -30]
    c.ok("move_axes_by", rig, "z,x", [10, 20], 2, "um", both)
    assert list(both) == [-20, 1320] == truth(stage, "zx")
    c.ok("positions", rig, "y,x", "counts", both, 2)
    assert list(both) == [2500, 13200]

    for name, *given, place in [
        ("start_move_to", "x", 1, [1, 250]),
        ("start_move_by", "x", 2, [3, 250]),
        ("start_move_axes_to", "x,y", [5, 6], 2, [5, 6]),
        ("start_move_axes_by", "x,y", [1, -1], 2, [6, 5]),
    ]:
        job = c.integer(name, rig, *given, "um")
        c.ok("wait", rig, job, -1)
        assert truth(stage, "xy") == place
        assert c.number("reply_number", rig, job, "/x/position") == place[0]

    c.ok("set_position", rig, "x", 2, "mm")
    c.ok("set_offset", rig, "y", -1, "mm")
    assert [c.number("position", rig, axis, "mm") for axis in "xy"] == [2, -1]
    assert truth(stage, "xy") == [6, 5]


def crawl(c, rig, stage, until, start):
    """Has `start` set x off on a move of minutes, and waits until it is under way."""
    c.ok("set", rig, "x.speed", "0.02mm/s", 0)
    [before], started = truth(stage, "x"), start()
    until(lambda: truth(stage, "x")[0] > before + 1)
    return started


def test_a_timeout_leaves_the_move_running_and_a_cancel_ends_it(c, rig, stage, until):
    job = crawl(c, rig, stage, until, lambda: c.integer("start_move_to", rig, "x", 50, "mm"))
    assert [c.wait(rig, job, timeout) for timeout in (0, 0.02)] == ["STILL_RUNNING"] * 2
    assert c.reply_number(rig, job, "/x/position", c_double()) == "STILL_RUNNING"
    assert c.wait(rig, job, math.nan) == "INVALID"
    assert c.integer("is_moving", rig, "x") == 1 and stage.is_moving("x")
    c.ok("cancel", rig, job)
    assert [c.wait(rig, job, timeout) for timeout in (math.inf, 0)] == ["STOPPED"] * 2
    assert not stage.is_moving("x") and "axis x" in c.why(rig, "STOPPED")

    job = crawl(c, rig, stage, until, lambda: c.integer("start_jog", rig, "x", 50, "um"))
    c.ok("stop_axes", rig, "x,y")
    c.ok("wait", rig, job, -1)
    rest = c.number("reply_number", rig, job, "/x/position")
    assert [rest] == pytest.approx(truth(stage, "x"), abs=0.1)


ENDINGS = {
    "stop": (lambda c, rig: c.stop(rig), "OK"),
    "close": (lambda c, rig: c.close(rig), "OK"),
    "close all": (lambda c, _: c.close_all(), "OK"),
    "a misspelt axis": (lambda c, rig: c.stop_axes(rig, "y,w"), "INVALID"),
    "bad JSON": (lambda c, rig: c.call(rig, "stop", "{", c_int32()), "INVALID"),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_another_thread_ends_a_blocking_move(c, rig, stage, until, ending):
    (end, answer), reached = ENDINGS[ending], c_double(7)
    with ThreadPoolExecutor() as pool:
        move = crawl(
            c, rig, stage, until, lambda: pool.submit(c.move_to, rig, "x", 50, "mm", reached)
        )
        assert end(c, rig) == answer
        assert not stage.is_moving("x")
        assert move.result() in ("STOPPED", "LINK_LOST") and math.isnan(reached.value)
    assert "is known" not in c.why(rig, move.result())


def test_a_stop_between_two_points_ends_a_run(c, rig, stage, until):
    route = {"points": [{"x": 10}, {"x": 20}], "dwell": "1h"}
    job = c.integer("start_call", rig, "run", route)
    until(lambda: truth(stage, "x") == [10] and not c.integer("is_moving", rig, "x"))
    c.ok("stop", rig)
    assert c.wait(rig, job, 100) == "STOPPED" and truth(stage, "x") == [10]


def test_a_fault_has_its_status_and_its_text(c, rig, stage):
    stage.inject("limit")
    assert c.move_to(rig, "x", 5, "mm", c_double()) == "LIMIT_SWITCH"
    assert c.move_to(rig, "w", 5, "mm", c_double()) == "INVALID"
    assert c.why(rig, "LIMIT_SWITCH").startswith("axis x") and "`w`" in c.why(rig, "INVALID")


def test_a_sequence_and_a_focus_lock(c, rig, stage, until):
    c.ok("load_sequence", rig, "x,y", [1, 2, 3, 4, 5, 6], 6, "um")
    c.ok("arm_sequence", rig, "x,y", 0)
    c.ok("trigger_sequence", rig, "x")
    until(lambda: truth(stage, "xy") == [1, 2] and not stage.is_moving("x"))
    assert c.integer("sequence_pointer", rig, "x") == 1
    c.ok("arm_sequence", rig, "x", 1)
    for place in ([1, 2], [3, 4]):
        for level in (1, 0):
            stage.set_input("ttl", level)
        until(lambda at=place: truth(stage, "xy") == at and not stage.is_moving("x"))
    c.ok("disarm_sequence", rig, "x")
    for count in (-2, 0, 3, 2**31 - 2):
        assert c.load_sequence(rig, "x,y", [1, 2, 3], count, "um") == "INVALID"

    c.ok("lock", rig, "z")
    assert c.integer("lock_state", rig, "z") == 2
    assert truth(stage, "z") == pytest.approx([5], abs=0.5)
    assert c.move_to(rig, "z", 0, "um", c_double()) == "INTERLOCK"
    c.ok("unlock", rig, "z")
    assert c.integer("lock_state", rig, "z") == 0


def test_every_axis_that_names_a_sequence_is_checked(c):
    rig = c.integer("open", EXAMPLE)
    c.ok("load_sequence", rig, "z", [1, 2], 2, "um")
    assert {c.arm_sequence(rig, axes, 0) for axes in ("z,w", "z,condenser")} == {"INVALID"}


def test_selectors_shutters_and_homing(c, leadscrew_simulator):
    ludl = leadscrew_simulator("mac5000,modules=all", speed=50)
    rig = c.integer("open", ludl.address)
    c.ok("select", rig, "wheel", 3)
    assert ludl.outputs()["wheel"] == 3 == c.integer("slot", rig, "wheel")
    c.ok("wait", rig, c.integer("start_select", rig, "wheel", 5), -1)
    assert {c.select(rig, "wheel", slot) for slot in (-1, 0, 7)} == {"INVALID"}
    assert ludl.outputs()["wheel"] == 5
    for state in (1, 0):
        c.ok("set_open", rig, "shutter1", state)
        assert ludl.outputs()["shutter1"] == state == c.integer("is_open", rig, "shutter1")
    assert {c.expose(rig, "shutter1", time) for time in (-1, 0, math.nan, 1e300)} == {"INVALID"}

    rig = c.integer("open", "sim:kdc101")
    for home in (c.home, lambda *axes: c.wait(rig, c.integer("start_home", *axes), -1)):
        c.number("move_to", rig, "1", 1, "mm")
        assert home(rig, "1") == "OK" and c.number("position", rig, "1", "mm") == 0


def test_the_example_rig_is_described(c):
    rig = c.integer("open", EXAMPLE)

    def names(kind):
        return [c.text("name", rig, kind, index) for index in range(c.integer("count", rig, kind))]

    def limits(axis, unit):
        c.ok("limits", rig, axis, unit, low := c_double(), high := c_double())
        return low.value, high.value

    assert names("axes") == ["x", "y", "z", "polariser", "condenser"]
    assert [names(kind) for kind in ("selectors", "shutters", "positions", "focus_locks")] == [
        ["filter"],
        ["lamp"],
        ["load"],
        [],
    ]
    assert c.text("name", rig, "controllers", 1) == "rotator"
    assert "stage.x.speed" in names("settings")
    assert c.integer("find_slot", rig, "filter", "tritc") == 3
    assert [limits("x", ""), limits("z", "mm")] == [(-52, 52), (-2, 0.5)]
    assert limits("z", "counts") == (-20_000, 5000)
    assert limits("polariser", "rad") == (-math.inf, math.inf)
    assert c.limits(rig, "polariser", "um", c_double(), c_double()) == "INVALID"


def test_settings(c, rig):
    c.ok("set_number", rig, "x.speed", 1.5, "mm/s", 0)
    assert c.text("get", rig, "x.speed") == "1500 um/s"
    assert c.number("get_number", rig, "x.speed", "mm/s") == 1.5
    assert {c.get_number(rig, "x.speed", unit, c_double()) for unit in ("", "mm", "V")} == {
        "INVALID"
    }
    assert c.set(rig, "x.speed", "1mm/s", 2) == "INVALID"
    assert c.set_number(rig, "x.speed", math.nan, "mm/s", 0) == "INVALID"
    assert c.set_number(rig, "x.speed", 1, "00um/s", 0) == "INVALID"
    assert c.get_number(rig, "x.speed", "", c_double()) == "INVALID"
    assert c.why(rig, "INVALID") == "x.speed: it is in um/s, so `unit` cannot be empty"
    assert c.number("get_number", rig, "x.speed", "um/s") == 1500


def test_a_laser_is_set_and_put_out(c, reach, leadscrew_simulator):
    laser = leadscrew_simulator("kls101")
    rig = reach(laser.address)
    assert c.text("name", rig, "instruments", 0) == "laser"
    c.ok("set_number", rig, "laser.power", 1500, "uW", 0)
    assert c.number("get_number", rig, "laser.power", "mW") == 1.5
    for put_out, status in [
        (c.lights_off, "OK"),
        (lambda rig: c.call(rig, "lights_off", "{", c_int32()), "INVALID"),
    ]:
        c.ok("set", rig, "laser.output", "on", 0)
        assert laser.outputs()["power"] == pytest.approx(1.5, abs=0.001)
        assert c.number("get_number", rig, "laser.output", "") == 1
        assert put_out(rig) == status and laser.outputs()["on"] == 0


def test_a_short_buffer_gets_nothing_and_repeats_nothing(c, rig, stage):
    job, needed = c.integer("call", rig, "move", {"by": {"x": "10um"}}), c_int32()
    assert c.reply(rig, job, "/x/counts", None, 0, needed) == "SHORT_BUFFER"
    assert needed.value == len("100\0")
    text = create_string_buffer(b"#####")
    assert c.reply(rig, job, "/x/counts", text, 3, needed) == "SHORT_BUFFER"
    assert text.raw == b"\0####\0"
    assert c.reply(rig, job, "/x/counts", text, 4, needed) == "OK"
    assert text.raw == b"100\0#\0" and truth(stage, "x") == [10]
    assert c.text("reply", rig, job, "/x/unit") == "um"
    assert c.reply(rig, job, "/y", text, 5, needed) == "INVALID"


def test_every_call_that_is_not_the_servers_alone_works(c, reach, tmp_path):
    (tmp_path / "rig.toml").write_text(FOR_THE_EXAMPLES)
    rig = reach(str(tmp_path / "rig.toml"))
    paths = json.loads((ROOT / "crates/leadscrew-server/openapi.json").read_text())["paths"]
    done, job = set(), c_int32()
    for path, item in paths.items():
        if call := item.get("post"):
            name, body = path.split("/")[-1], call.get("requestBody")
            if name == "lock":
                c.number("move_to", rig, "z", 0, "um")
            example = body["content"]["application/json"]["example"] if body else ""
            status = c.call(rig, name, example, job)
            assert status == "OK" or "x-command" not in call, c.why(rig, status)
            assert status == "OK" or "server's own state" in c.why(rig, status)
            done |= {name} if status == "OK" else set()
    assert {"rig", "move", "sweep", "stop", "sequence", "scan", "run", "read_list"} <= done
    assert c.call(rig, "mvoe", "", job) == c.call(rig, "move", "[", job) == "INVALID"
    assert json.loads(c.ask(rig, "move", {"to": {"x": 0.5}}))["x"]["counts"] == 5000
    assert c.ask(rig, "select", {"selector": "filter", "slot": "DAPI"}) == "1"


def test_a_claim_lasts_until_its_job_is_cancelled(c, serve):
    url = serve("sim:ms2000,speed=10")
    mine, theirs = c.integer("open", url), c.integer("open", url)
    claim = c.integer("start_call", mine, "claim", {"axes": ["x"], "name": "a test"})
    assert c.move_to(theirs, "x", 1, "um", c_double()) == "CLAIMED"
    c.ok("cancel", mine, claim)
    c.ok("wait", mine, claim, -1)
    assert c.number("move_to", theirs, "x", 1, "um") == 1


def test_a_call_that_only_a_cancel_ends_is_not_waited_for(c, stage):
    rig, jog = c.integer("open", stage.address), {"axis": "x", "speed": "1um/s"}
    with ThreadPoolExecutor() as pool:
        try:
            for call in [("jog", jog), ("claim", {"axes": ["x"]})]:
                assert pool.submit(c.call, rig, *call, c_int32()).result(60) == "INVALID"
        finally:
            c.ok("close", rig)
    assert "leadscrew_start_call" in c.why(rig, "INVALID") and truth(stage) == [0, 0, 0]


def test_handles_are_never_reused(c):
    first = c.integer("open", "sim:ms2000")
    job = c.integer("start_move_to", first, "x", 1, "mm")
    other = c.integer("open", "sim:ms2000")
    assert c.wait(other, job, 0) == c.stop(job) == "BAD_HANDLE"
    c.ok("close", first)
    assert c.close(first) == "BAD_HANDLE"
    c.ok("close_all")
    assert len({0, first, job, other, c.integer("open", "sim:ms2000")}) == 5
    assert c.stop(first) == c.stop(other) == "BAD_HANDLE"

    assert c.open("sim:ms200", rig := c_int32(first)) == "INVALID" and rig.value == 0
    assert "ms200" in c.why(0, "INVALID")


def test_a_job_outlasts_those_that_have_been_heard_of(c):
    rig = c.integer("open", "sim:ms2000")
    unheard = c.integer("start_move_to", rig, "x", 1, "um")
    heard = [c.integer("call", rig, "settings", {"controller": "asi"}) for _ in range(1001)]
    assert [c.wait(rig, job, -1) for job in (*heard[:2], unheard)] == ["BAD_HANDLE", "OK", "OK"]


def test_a_warning_waits_for_a_buffer_that_holds_it(c, stage, tmp_path):
    while c.text("next_warning"):
        pass
    (tmp_path / "rig.toml").write_text(f"controllers.a = '{stage.address}'\naxes.x.max = '1mm'")
    c.integer("open", str(tmp_path / "rig.toml"))
    assert c.next_warning(None, 0, c_int32()) == "SHORT_BUFFER"
    assert "no state file" in c.text("next_warning") and c.text("next_warning") == ""


def test_every_function_refuses_bad_arguments_before_anything_moves(c, stage):
    rig = c.integer("open", stage.address)
    job = c.integer("call", rig, "positions", "")
    given = {"rig": rig, "job": job, "count": 1, "size": 1000, "axis": "x", "axes": "x"}
    given |= {"unit": "um", "kind": "axes", "name": "x.speed", "selector": "w", "path": ""}
    usual = {"int32_t ": 1, "double ": 9, "const char *": "1", "const double *": [9]}
    usual |= {"char *": create_string_buffer(1000), "int32_t *": c_int32(), "double *": c_double()}
    wrong = {
        "BAD_HANDLE": lambda kind, name: (kind, name) == ("int32_t ", "rig") and [0, -1, 2**31 - 1],
        "NULL_POINTER": lambda kind, _: kind.endswith("*") and [None],
        "BAD_UTF8": lambda kind, _: kind == "const char *" and [b"\xb5m"],
    }
    tried = 0
    for function, parameters in c.functions.items():
        good = [
            given.get(name, usual[kind]) if kind in ("int32_t ", "const char *") else usual[kind]
            for kind, name in parameters
        ]
        for status, values_for in wrong.items():
            for index, (kind, name) in enumerate(parameters):
                if (function, name) == ("error_text", "rig"):
                    continue
                for value in values_for(kind, name) or []:
                    arguments = [*good[:index], value, *good[index + 1 :]]
                    assert getattr(c, function)(*arguments) == status, (function, name)
                    tried += 1
    for value in (math.nan, math.inf, 1e300):
        assert c.move_to(rig, "x", value, "um", c_double()) == "INVALID"
    for axes, count, unit in [("x,y", 1, "um"), ("x", -1, "um"), ("x,x", 2, "um"), ("x", 1, "")]:
        assert c.move_axes_to(rig, axes, [9, 9], count, unit, [0, 0]) == "INVALID"
    assert tried > 300 and truth(stage) == [0, 0, 0] and not stage.is_moving("x")
