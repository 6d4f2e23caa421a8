"""What one command tells the next about a controller, through its state file."""

import json
import os
from pathlib import Path

import pytest
import serial

# Each make's model, and the controller's name for an axis.
MAKES = {"kdc101": "1", "ms2000": "x", "mac5000": "x", "sm1,devices=1": "1", "1811": "1"}
SPEED = 20


def test_the_models_are_of_every_family(covers_every_family):
    assert covers_every_family(MAKES)


def state_files():
    return list(Path(os.environ["LEADSCREW_STATE"]).iterdir())


def rig_for(simulator, channel, path, rules=""):
    path.write_text(
        f"[controllers]\nc = '{simulator.address}'\n[axes.a]\nchannel = '{channel}'\n{rules}"
    )
    return ["--rig", path]


def power_cycle(simulator, until):
    simulator.inject("power-cycle:now")
    # The outage takes 2 s of real time.
    back = simulator.now() + 2 * SPEED + 10
    until(lambda: simulator.now() > back)


@pytest.mark.parametrize(("model", "channel"), MAKES.items())
def test_a_power_cycle_between_two_commands_is_noticed(
    run, leadscrew_simulator, until, tmp_path, model, channel
):
    simulator = leadscrew_simulator(model, speed=SPEED)
    free = rig_for(simulator, channel, tmp_path / "free.toml")
    guarded = rig_for(simulator, channel, tmp_path / "guarded.toml", "max = '310um'")
    if model == "kdc101":
        run(*guarded, "home")
    run(*guarded, "move", "300um")
    true = simulator.true_position(channel)
    power_cycle(simulator, until)
    if model == "ms2000":
        # It keeps its counters without power, and loses them to its reset button.
        assert run(*guarded, "move", "300um").stderr == ""
        assert simulator.true_position(channel) == true
        with serial.Serial(simulator.port, timeout=60) as port:
            port.write(b"RESET\r")
            port.readline()

    for _ in range(2):
        error = json.loads(run(*guarded, "move", "300um", "--json", status=2).stdout)["error"]
        assert error["kind"] == "unreferenced" and "untrusted" in error["message"]
    assert simulator.true_position(channel) == true
    assert "lost its origin" in run(*free, "where").stdout
    assert "warning: axis a has lost its origin" in run(*free, "move", "0um").stderr

    # Only the cube's homing sets an origin.
    assert ("home it" in error["message"]) == (model == "kdc101")
    if model.startswith("sm1"):
        assert "(it was last seen at 300 um), make that its `offset`" in error["message"]
        assert "`offset`" in run(*guarded, "zero", "a=300um", status=2).stderr
        rig_for(simulator, channel, tmp_path / "guarded.toml", "max = '310um'\noffset = '300um'")
    run(*guarded, *(["home"] if model == "kdc101" else ["zero", "a=300um"]))
    run(*guarded, "move", "290um")
    counts_per_um = 34.55496 if model == "kdc101" else 10
    assert simulator.true_position(channel) == pytest.approx(true - 10 * counts_per_um, abs=3)


def test_an_sm1_keeps_its_speed_from_one_command_to_the_next(run, sim_process):
    sim = sim_process("sm1,devices=1", "--speed", "5")
    run("-d", sim.address, "set", "1.speed=20um/s")
    run("-d", sim.address, "move", "--by", "1=50um")
    events = sim.events("1")
    assert events[-1]["t"] - events[0]["t"] > 50 / 20 * 0.9 and sim.rest("1") == 500


def test_a_new_simulator_on_the_same_pty_inherits_nothing(unix, run, leadscrew_simulator, tmp_path):
    # Another test may take the number meanwhile.
    for _ in range(20):
        with leadscrew_simulator("mac5000", speed=SPEED) as first:
            pty = os.path.realpath(first.port)
            run("-d", first.address, "move", "x=300um")
        with leadscrew_simulator("mac5000", speed=SPEED) as second:
            if os.path.realpath(second.port) == pty:
                assert state_files()
                rig = rig_for(second, "x", tmp_path / "rig.toml", "max = '1mm'")
                assert run(*rig, "move", "10um").stdout == "a  10 um\n"
                return
    pytest.skip("no pty number was used twice")


@pytest.fixture
def used(run, leadscrew_simulator, tmp_path):
    """A guarded rig that a command has used, and its state file."""
    rig = rig_for(
        leadscrew_simulator("ms2000", speed=SPEED), "x", tmp_path / "r.toml", "max = '1mm'"
    )
    assert "no state file" in run(*rig, "move", "30um").stderr
    assert run(*rig, "move", "20um").stderr == ""
    [file] = state_files()
    return rig, file


@pytest.mark.parametrize("content", [b"", b'{"format": "leadscrew st', b"\xff\x00\xfe", b"[]"])
def test_a_damaged_state_file_is_a_warning_and_is_replaced(run, used, content):
    rig, file = used
    file.write_bytes(content)
    assert f"warning: {file}" in run(*rig, "move", "10um").stderr
    assert run(*rig, "move", "5um").stderr == ""


def test_a_newer_state_file_is_a_warning_and_is_left_alone(run, used):
    rig, file = used
    newer = json.dumps(json.loads(file.read_text()) | {"version": 2})
    file.write_text(newer)
    said = run(*rig, "move", "10um").stderr
    assert f"warning: {file}" in said and "version 2" in said and file.read_text() == newer


def test_a_state_file_that_cannot_be_written_is_a_warning(run, used, monkeypatch):
    rig, file = used
    # Permissions would not stop root.
    monkeypatch.setenv("LEADSCREW_STATE", str(file / "below a file"))
    done = run(*rig, "move", "10um")
    assert done.stdout == "a  10 um\n" and "point LEADSCREW_STATE at a folder" in done.stderr
