"""`--trace`, `--record`, `tap`, `doctor` and `selftest`, against simulators in other processes."""

import json
import os
import subprocess
import sys
import threading

import pytest
import serial


@pytest.mark.parametrize(
    ("model", "baud", "address"),
    [
        ("kdc101", 115200, "apt:{},baud=115200"),
        ("ms2000", 19200, "asi:{},baud=19200"),
        ("tiger", 115200, "asi:{},baud=115200"),
        ("mac5000", 9600, "ludl:{},baud=9600,format=low"),
        ("mac5000,format=high", 9600, "ludl:{},baud=9600"),
        ("sm1", 19200, "sm1:{},baud=19200,parity=odd"),
        ("1811", 115200, "compumotor:{},baud=115200"),
    ],
)
def test_doctor_prints_an_address_that_works(run, sim_process, model, baud, address):
    sim = sim_process(model, "--fault", f"baud:{baud}")
    address = address.format(sim.port)
    # A loaded machine may answer a probe too late.
    looks = (run("doctor", sim.port, "--json", status=None) for _ in range(3))
    assert address in (json.loads(look.stdout).get("address") for look in looks)
    assert json.loads(run("-d", address, "where", "--json").stdout)
    assert sim.events() == []


def test_doctor_names_a_missing_port(run, tmp_path):
    assert "does not exist" in run("doctor", tmp_path / "absent", status=1).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_doctor_names_a_program_that_holds_the_port_without_a_lock(run, sim_process):
    sim = sim_process("ms2000")
    with serial.Serial(sim.port):
        assert f"(process {os.getpid()}) has it open" in run("doctor", sim.port, status=1).stderr


def test_doctor_recognises_a_loopback(run):
    ours, theirs = os.openpty()

    def echo():
        os.write(ours, os.read(ours, 6))

    threading.Thread(target=echo, daemon=True).start()
    assert "only echoes" in run("doctor", os.ttyname(theirs), status=1).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="it needs setpriv")
def test_a_forbidden_port_names_the_cure(leadscrew_bin):
    _ours, theirs = os.openpty()
    os.fchmod(theirs, 0)
    # Root is forbidden nothing until it gives that right up.
    as_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    words = [*as_user, leadscrew_bin, "doctor", os.ttyname(theirs)]
    assert "usermod -aG dialout" in subprocess.run(words, capture_output=True, text=True).stderr


MODELS = ["kdc101", "ms2000", "mac5000", "sm1", "1811"]


def test_the_models_are_of_every_family(covers_every_family):
    assert covers_every_family(MODELS)


@pytest.mark.parametrize("model", MODELS)
def test_a_recording_in_real_time_replays_to_the_same_result(run, sim_process, tmp_path, model):
    trace = tmp_path / "move.trace"
    move = ["move", "--json", "x=300um" if model[0] == "m" else "1=300um"]
    # One during which the machine stalled need not replay.
    for _ in range(3):
        live = run("-d", sim_process(model).address, *move, "--trace", "--record", trace)
        replayed = run("-d", f"replay:{trace}", *move, status=None)
        if replayed.returncode == 0:
            break
    assert replayed.stdout == live.stdout
    traced = [line for line in live.stderr.splitlines() if not line.startswith("warning")]
    assert run("decode", trace).stdout.splitlines() == traced


def test_tap_passes_another_programs_bytes_and_shows_them(leadscrew_bin, sim_process, tmp_path):
    sim, link = sim_process("ms2000", "--speed", "5"), tmp_path / "tapped"
    words = [leadscrew_bin, "tap", sim.address, "--link", link, "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as tap:
        try:
            assert json.loads(tap.stdout.readline()) == {"port": str(link)}
            with serial.Serial(str(link), timeout=30) as port:
                port.write(b"W X Y\r")
                assert port.readline() == b":A 0 0 \r\n"
        finally:
            tap.terminate()
        shown = [json.loads(line) for line in tap.stdout]
    assert [(message["name"], message["direction"], message["bytes"]) for message in shown] == [
        ("WHERE", "to_controller", "57 20 58 20 59 0D"),
        ("WHERE", "from_controller", "3A 41 20 30 20 30 20 0D 0A"),
    ]
    assert (tap.returncode, link.exists()) == (0, False)


def test_selftest_moves_only_when_given_a_range(run, sim_process, tmp_path):
    sim = sim_process("mac5000", "--speed", "10")
    run("-d", sim.address, "selftest", "-o", tmp_path / "reads")
    assert sim.events() == []

    run("-d", sim.address, "selftest", "--range", "y=-0.5mm", "--output", tmp_path / "moves")
    path = [event["counts"] for event in sim.events("y")]
    assert (min(path), max(path), sim.rest("y"), sim.events("x")) == (-5000, 0, 0, [])
    assert "| move y | Passed | to -500 um" in (tmp_path / "moves/report.md").read_text()
    assert "MOVE" in run("decode", tmp_path / "moves/wire.trace").stdout
