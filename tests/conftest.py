"""Runs `leadscrew sim` as a process, for clients that are not ours."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def leadscrew_bin():
    return os.environ.get("LEADSCREW_BIN", str(ROOT / "target/debug/leadscrew"))


@pytest.fixture
def run(leadscrew_bin):
    def run(*words, status=0, env=None):
        done = subprocess.run([leadscrew_bin, *words], capture_output=True, text=True, env=env)
        assert done.returncode == status, done.stderr
        return done

    return run


class SimProcess:
    """A simulator on a pty. `port` is its path and `address` is what `-d` takes."""

    def __init__(self, binary, folder, model, flags):
        self.log = folder / "truth.jsonl"
        command = [binary, "sim", model, "--link", folder / "port", "--log", self.log, "--json"]
        self.process = subprocess.Popen([*command, *flags], stdout=subprocess.PIPE, text=True)
        ready = json.loads(self.process.stdout.readline())
        self.port, self.address = ready["port"], ready["address"]

    def events(self, axis=None):
        lines = self.log.read_text().split("\n")[:-1]
        return [event for event in map(json.loads, lines) if axis in (None, event["axis"])]

    def rest(self, axis):
        """The true position, in counts, of an axis that must be at rest."""
        last = (self.events(axis) or [{"event": "rest", "counts": 0}])[-1]
        assert last["event"] == "rest", f"axis {axis} is still moving"
        return last["counts"]

    def close(self):
        self.process.terminate()
        self.process.communicate(timeout=30)


@pytest.fixture
def sim_process(leadscrew_bin, tmp_path_factory):
    """Starts simulators: `sim_process("ms2000", "--speed", "5")`."""
    started = []

    def start(model, *flags):
        started.append(SimProcess(leadscrew_bin, tmp_path_factory.mktemp("sim"), model, flags))
        return started[-1]

    yield start
    for sim in started:
        sim.close()
