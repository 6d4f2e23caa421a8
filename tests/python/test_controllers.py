"""Settings, commands, selectors, shutters, sequences and simulators."""

import socket
from pathlib import Path

import numpy as np
import pint
import pytest
import serial

import leadscrew

Q = pint.UnitRegistry().Quantity


def test_settings(rig, tmp_path):
    before = rig.get("x.speed")
    assert rig.save_settings(tmp_path / "saved.toml") > 10
    assert rig.set("x.speed", "2mm/s") == leadscrew.Reading(2000, "um/s")
    assert rig.set("x.speed", Q(6, "cm/min")).value == 1000
    assert [found.name for found in rig.diff_settings(tmp_path / "saved.toml")].count(
        "x.speed"
    ) == 1
    assert rig.restore_settings(tmp_path / "saved.toml") and rig.get("x.speed") == before
    assert rig.set("y.speed", rig.set("x.speed", "3mm/s")).value == 3000
    assert rig.set("pulse_length", Q(0.02, "s")) == leadscrew.Reading(20, "ms")
    assert rig.controller().set("led", np.int32(40)).value == 40
    assert rig.set("ttl_out", True).value is True and rig.simulator().outputs()["ttl"] == 1
    speed = next(item for item in rig.controller().settings() if item.name == "x.speed")
    assert (speed.unit, speed.writable, speed.role) == ("um/s", True, "parameter")
    with pytest.raises(leadscrew.InvalidError, match="no unit"):
        rig.set("x.speed", 2)


def test_commands_by_name(open_rig):
    rig = open_rig("sim:kdc101,seed=1")
    cube = rig.controller()
    assert {"name": "MOT_MOVE_HOME", "code": "0x0443"}.items() <= next(
        command for command in cube.commands() if command["name"] == "MOT_MOVE_HOME"
    ).items()
    cube.send("MOT_SET_POSCOUNTER", channel=1, position=np.int64(-1234))
    [reply] = cube.send("MOT_REQ_POSCOUNTER", channel=1)
    assert (reply.name, reply.fields["position"]) == ("MOT_GET_POSCOUNTER", -1234)
    assert rig["1"].position("counts") == -1234
    with pytest.raises(leadscrew.InvalidError, match="MOT_MOVE_HOME"):
        cube.send("MOT_MOVE_HOMEE")
    endless = []
    endless.append(endless)
    with pytest.raises(leadscrew.InvalidError, match="nested"):
        cube.send("MOT_MOVE_HOME", channel=endless)


def test_a_laser_lights_only_with_consent(open_rig):
    rig = open_rig("sim:kls101,seed=1")
    rig.set("power", "1mW")
    with pytest.raises(leadscrew.NeedsConsentError):
        rig.controller().send("LA_ENABLEOUTPUT")
    assert rig.simulator().outputs()["power"] == 0
    rig.controller().send("LA_ENABLEOUTPUT", force=True)
    rig.sleep(5)
    assert rig.simulator().outputs()["power"] == pytest.approx(1, abs=0.01)


def test_selectors_and_shutters(open_rig):
    rig = open_rig("""
        [controllers]
        ludl = "sim:mac5000,modules=all,seed=1"
        [selectors.filter]
        channel = "wheel"
        labels = ["DAPI", "488", "RFP"]
    """)
    wheel, shutter, truth = rig.selector("filter"), rig.shutter("shutter3"), rig.simulator().outputs
    assert (wheel.slots, wheel.labels) == (6, {1: "DAPI", 2: "488", 3: "RFP"})
    for slot, number in [("rfp", 3), ("488", 2), (np.int8(3), 3)]:
        assert wheel.select(slot) == number == wheel.slot() == truth()["wheel"]
    for slot in (0, -1, 7, "Cy5"):
        with pytest.raises(leadscrew.InvalidError):
            wheel.select(slot)

    shutter.open()
    assert shutter.is_open() and truth()["shutter3"] == 1
    shutter.close()
    exposure = shutter.start_expose(2)
    rig.sleep(1)
    assert truth()["shutter3"] == 1
    assert exposure.wait() is None and truth()["shutter3"] == 0
    with pytest.raises(leadscrew.InvalidError, match="seconds"):
        shutter.expose(-1)


def test_a_hardware_sequence(rig):
    simulator, visited = rig.simulator(), []

    def pulse():
        for level in (1, 0):
            simulator.set_input("ttl", level)
        rig.sleep(1)
        visited.append((simulator.true_position("x"), simulator.true_position("z")))

    with rig.sequence({"x": ["1um", "2um", "3um"], "z": np.arange(3) * 2.0}, "um") as sequence:
        sequence.arm("ttl")
        pulse()
        pulse()
        assert sequence.pointer() == 2
    pulse()
    assert visited == [(10, 0), (20, 20), (20, 20)]
    with pytest.raises(leadscrew.InvalidError, match="each point needs 2"):
        rig.sequence({"x": [1], "z": [1, 2]}, "um")


def test_a_recording_replays(tmp_path):
    with leadscrew.open("sim:ms2000,seed=1", record=tmp_path / "move.trace") as rig:
        rig["x"].move_to(12.5, "um")
    with leadscrew.open(f"replay:{tmp_path}/move.trace") as rig:
        assert rig["x"].move_to(12.5, "um") == 12.5


def test_another_driver_opens_a_simulator(unix, leadscrew_simulator, until):
    simulator = leadscrew_simulator("ms2000", speed=20)
    with serial.Serial(simulator.port, 9600, timeout=60) as port:
        port.write(b"M X=400000\r")
        assert port.readline().strip() == b":A"
    until(lambda: simulator.true_position("x") == 400_000)
    assert simulator.now() > 40 / 7.68
    link = Path(simulator.port)
    simulator.close()
    assert not link.parent.exists()


def test_a_simulator_on_tcp(leadscrew_simulator):
    simulator = leadscrew_simulator("ms2000", tcp=True)
    host, port = simulator.port.removeprefix("tcp://").split(":")
    with socket.create_connection((host, int(port))) as link:
        link.sendall(b"W X\r")
        assert link.makefile().readline().strip() == ":A 0"


def test_a_simulator_refuses_bad_input():
    for model, speed in [("ms3000", 1), ("ms2000,colour=red", 1), ("ms2000", 0)]:
        with pytest.raises(leadscrew.InvalidError):
            leadscrew.Simulator(model, speed=speed)
