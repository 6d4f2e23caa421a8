"""What the command does when it is interrupted, hung up on or suspended."""

import json
import os
import signal
import subprocess

import pytest

import leadscrew

# Each would go on for minutes.
ACTIVITIES = {
    "move": ["move", "x=40mm"],
    "home": ["home", "x"],
    "jog": ["jog", "x=0.05mm/s"],
    "sweep": ["sweep", "x=0mm..40mm", "--speed", "0.02mm/s"],
    "run": ["run", "far.csv"],
    "shutter": ["shutter", "led=10min"],
}


@pytest.fixture
def stage(leadscrew_simulator, tmp_path, monkeypatch):
    simulator = leadscrew_simulator("ms2000,baud=115200")
    with leadscrew.open(simulator.address) as rig:
        rig.set("x.speed", "0.05mm/s")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "far.csv").write_text("x (mm)\n40\n")
    return simulator


def is_active(stage):
    return stage.is_moving("x") or stage.outputs()["led"] > 0


def await_suspension(process):
    assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])


def ignoring(number):
    return {"preexec_fn": lambda: signal.signal(number, signal.SIG_IGN)}


@pytest.mark.parametrize("activity", ["jog", "shutter"])
@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGQUIT], ids=["hup", "quit"])
def test_a_hang_up_ends_what_the_command_started(stage, start, until, activity, number):
    process = start("-d", stage.address, *ACTIVITIES[activity])
    until(lambda: is_active(stage))
    process.send_signal(number)
    assert process.wait(60) == 130 and not is_active(stage)


def test_ctrl_c_ends_a_sweep_and_restores_the_speed(stage, start, run, until):
    process = start("-d", stage.address, *ACTIVITIES["sweep"])
    until(lambda: stage.true_position("x") > 50)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130 and not is_active(stage)
    speed = json.loads(run("-d", stage.address, "get", "x.speed", "--json").stdout)["x.speed"]
    assert speed["value"] == pytest.approx(50, rel=0.1)


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM], ids=["hup", "term"])
def test_a_run_outlives_a_signal_that_it_was_started_ignoring(start, tmp_path, number):
    (tmp_path / "list.csv").write_text("x (um)\n1\n2\n3\n")
    words = ["run", tmp_path / "list.csv", "--exec", f"kill -{number.name[3:]} $PPID; sleep 0.1"]
    assert start("-d", "sim:ms2000", *words).wait(60) == 130
    output, _ = start("-d", "sim:ms2000", *words, **ignoring(number)).communicate(timeout=60)
    assert output.startswith("visited 3 points")


def test_a_background_job_ignores_the_keyboard_but_not_kill(stage, start, terminal, until):
    words = ["-d", stage.address, *ACTIVITIES["jog"]]
    process = terminal.attach(start, *words, ignored=signal.SIGINT)
    until(lambda: is_active(stage))
    terminal.type("\x03")
    terminal.read_until("^C")
    passed = stage.true_position("x")
    until(lambda: stage.true_position("x") > passed + 200 or process.poll() is not None)
    assert stage.is_moving("x")
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130 and not is_active(stage)


def test_closing_the_terminal_stops_a_move(stage, start, terminal, until):
    process = terminal.attach(start, "-d", stage.address, *ACTIVITIES["move"])
    terminal.read_until("x = ")
    terminal.close()
    assert process.wait(60) == 130 and not is_active(stage)


def test_a_second_interrupt_does_not_abandon_the_stop(stage, start, until):
    process = start("-d", stage.address, *ACTIVITIES["jog"])
    until(lambda: is_active(stage))
    stage.inject("drop:1")
    process.send_signal(signal.SIGINT)
    process.send_signal(signal.SIGTERM)
    assert "still stopping" in process.stderr.readline() and stage.is_moving("x")
    stage.clear_faults()
    assert process.wait(60) == 130 and not is_active(stage)


@pytest.mark.parametrize("activity", ACTIVITIES)
def test_ctrl_z_ends_the_activity_before_it_suspends(stage, start, until, activity):
    process = start("-d", stage.address, *ACTIVITIES[activity])
    until(lambda: is_active(stage))
    process.send_signal(signal.SIGTSTP)
    await_suspension(process)
    assert not is_active(stage)
    process.send_signal(signal.SIGCONT)
    assert process.wait(60) == 130 and not is_active(stage)


def test_ctrl_z_only_suspends_a_command_that_watches(stage, start):
    process = start("-d", stage.address, "where", "--watch")
    process.stdout.readline()
    process.send_signal(signal.SIGTSTP)
    await_suspension(process)
    process.send_signal(signal.SIGCONT)
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(0.3)


def test_ctrl_z_stops_a_servers_rig_and_fg_serves_again(stage, start, until):
    server = start("-d", stage.address, "serve", "--port=0", "--json")
    url = json.loads(server.stdout.readline())["url"]
    with leadscrew.open(url) as rig:
        move, exposure = rig["x"].start_move_to(40, "mm"), rig.shutter("led").start_expose(600)
        until(lambda: stage.is_moving("x") and stage.outputs()["led"])
        server.send_signal(signal.SIGTSTP)
        await_suspension(server)
        assert not is_active(stage)
        server.send_signal(signal.SIGCONT)
        for work in (move, exposure):
            with pytest.raises(leadscrew.StoppedError):
                work.wait()

        def moves():
            try:
                return rig["y"].move_to(10, "um") == 10
            except leadscrew.BusyError:
                return False

        until(moves)
