"""What a killed program leaves behind, and `stop` when the rig is not in order."""

import json
import subprocess
import sys

import pytest

import leadscrew

RIG = """
[controllers]
flipper = "{flipper}"
stage = "{stage}"
[axes.x]
controller = "stage"
[axes.z]
controller = "stage"
"""


@pytest.fixture
def stage(leadscrew_simulator):
    return leadscrew_simulator("ms2000,baud=115200")


@pytest.fixture
def runaway(stage, start, until):
    """The stage, whose z a killed program has left running."""
    jog = start("-d", stage.address, "jog", "z=0.02mm/s")
    until(lambda: stage.is_moving("z"))
    jog.kill()
    jog.wait()
    assert stage.is_moving("z")
    return stage


@pytest.fixture
def rig_file(tmp_path):
    def write(text):
        (tmp_path / "rig.toml").write_text(text)
        return ["--rig", tmp_path / "rig.toml"]

    return write


@pytest.mark.parametrize("axes", [[], ["x"]], ids=["all", "named"])
def test_a_missing_controller_keeps_no_other_going(run, runaway, rig_file, tmp_path, axes):
    rig = rig_file(RIG.format(flipper=f"apt:{tmp_path}/gone", stage=runaway.address))
    error = json.loads(run(*rig, "stop", *axes, "--json", status=1).stdout)["error"]
    assert not runaway.is_moving("z") and error["kind"] == "port_missing"
    assert "stopped stage" in error["message"]
    assert "flipper may not have stopped" in error["message"]


def test_the_stop_goes_out_while_a_silent_controller_is_still_being_asked(
    start, runaway, rig_file, leadscrew_simulator
):
    silent = leadscrew_simulator("mff101,fault=missing:1")
    stop = start(
        *rig_file(RIG.format(flipper=silent.address, stage=runaway.address)), "stop", "--trace"
    )
    for line in stop.stderr:
        if " stage > " in line and "HALT" in line:
            break
    rest = stop.stderr.read()
    assert " flipper > " in rest and "flipper may not have stopped" in rest
    assert stop.wait(60) == 1 and not runaway.is_moving("z")


@pytest.mark.parametrize(
    "mistake",
    ["speeed = 1", "[axes.y", 'unit = "mm', "channel = 'q'", "[controllers.b]", "min = 3"],
)
def test_a_mistake_in_the_rig_file_keeps_nothing_going(run, runaway, rig_file, mistake):
    rig = rig_file(RIG.format(flipper="sim:mff101", stage=runaway.address) + mistake)
    said = run(*rig, "stop", "z", status=2).stderr
    assert not runaway.is_moving("z")
    assert "stopped flipper, stage" in said and "rig.toml: line" in said


def test_z_does_not_rise_while_a_killed_programs_x_travels(run, start, stage, rig_file, until):
    rig = rig_file(f"""
        [controllers]
        stage = "{stage.address}"
        [zones.clamp]
        x = {{ min = "30mm" }}
        z = {{ min = "-0.1mm" }}
        [retract]
        axis = "z"
        max = "-0.12mm"
        before = ["x", "y"]
    """)
    run(*rig, "set", "x.speed=0.1mm/s")
    first = start(*rig, "move", "x=35mm", "z=-0.15mm")
    until(lambda: stage.is_moving("x"))
    first.kill()
    first.wait()
    assert "wait for that or stop it" in run(*rig, "move", "z=0um", status=2).stderr
    assert stage.is_moving("x") and stage.true_position("z") == -1500
    run(*rig, "stop")
    run(*rig, "move", "z=0um")
    assert stage.true_position("x") < 300_000 and stage.true_position("z") == 0


def leave_behind(stage, source):
    """Runs Python source on the stage's `rig`, and is killed."""
    source = f"import leadscrew, os\nrig = leadscrew.open({stage.address!r})\n{source}\nos._exit(9)"
    assert subprocess.run([sys.executable, "-c", source]).returncode == 9


def obeys_a_pulse(stage):
    for level in (1, 0):
        stage.set_input("ttl", level)
    return stage.is_moving("z") or stage.true_position("z") != 0


@pytest.mark.parametrize("words", [["where"], ["stop"], ["stop", "z"]], ids=" ".join)
def test_stop_disarms_the_sequence_of_a_killed_program(run, stage, words):
    leave_behind(stage, "stack = rig.sequence({'z': [400, 402]}, 'um'); stack.arm('ttl')")
    said = run("-d", stage.address, *words).stderr
    assert obeys_a_pulse(stage) == (words == ["where"])
    assert "`stop` disarms it" in said or words != ["where"]


def test_stop_ends_the_exposure_of_a_killed_program(run, start, stage, until):
    exposure = start("-d", stage.address, "shutter", "led=10min")
    until(lambda: stage.outputs()["led"])
    exposure.kill()
    exposure.wait()
    run("-d", stage.address, "stop")
    assert not stage.outputs()["led"]


@pytest.fixture(params=["unplugged", "silent"])
def half_dead(request, stage, leadscrew_simulator, rig_file, start):
    """The address of a server, whose slit's controller has died since it started."""
    other = leadscrew_simulator("kdc101")
    rig = rig_file(f"""
        [controllers]
        other = "{other.address}"
        stage = "{stage.address}"
        [axes]
        slit = {{ controller = "other" }}
        x = {{ controller = "stage" }}
    """)
    url = json.loads(start(*rig, "serve", "--port=0", "--json").stdout.readline())["url"]
    other.close() if request.param == "unplugged" else other.inject("missing:1")
    return url


def test_a_servers_dead_controller_leaves_the_other_usable(
    run, start, terminal, stage, half_dead, tmp_path, until
):
    device = ["-d", half_dead]
    assert terminal.attach(start, *device, "move", "x=20um").wait(60) == 0
    (tmp_path / "list.csv").write_text("x (um)\n10\n30\n")
    run(*device, "run", tmp_path / "list.csv")
    where = run(*device, "where", status=1)
    assert where.stdout == "slit  no reading\nx     30 um\n" and "axis slit" in where.stderr
    watched = json.loads(start(*device, "where", "--watch", "--json").stdout.readline())
    assert watched["x"]["position"] == 30 and watched["slit"]["error"]["axis"] == "slit"

    with leadscrew.open(half_dead) as rig:
        rig.set("x.speed", "0.05mm/s")
        move = rig["x"].start_move_to(40, "mm")
        until(lambda: stage.is_moving("x"))
        said = run(*device, "stop", status=1).stderr
        assert "x stopped, but slit may still be moving" in said
        assert move.done() and not stage.is_moving("x")


def test_a_stop_says_what_is_lit_and_lights_off_needs_no_other_controller(
    run, leadscrew_simulator, tmp_path
):
    laser, stage = leadscrew_simulator("kls101"), leadscrew_simulator("ms2000")
    text = f"[controllers]\npump = '{laser.address}'\nstage = '{stage.address}'\n"
    rig = ("--rig", tmp_path / "rig.toml")
    for gone, status in [("", 0), (f"gone = 'asi:{tmp_path / 'nothing'}'", 1)]:
        rig[1].write_text(text)
        run(*rig, "set", "laser.output=on")
        run(*rig, "shutter", "led=on")
        assert "laser is still on" in run(*rig, "stop").stderr
        assert laser.outputs()["on"] and stage.outputs()["led"]
        rig[1].write_text(text + gone)
        done = run(*rig, "lights-off", status=status)
        assert (laser.outputs()["on"], stage.outputs()["led"]) == (0, 0)
    assert "put out the lights of pump, stage, but\n  gone may still give light" in done.stderr
