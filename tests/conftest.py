"""Runs the command: to its end, in the background, on a terminal, or as a simulator."""

import json
import os
import select
import signal
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

if os.name == "posix":
    import fcntl
    import termios

    # A signal that this process ignores, as a background job does, its children would ignore too.
    for number in (signal.SIGINT, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
else:
    collect_ignore = ["test_signals.py", "python/test_process.py"]


@pytest.fixture
def unix():
    if os.name != "posix":
        pytest.skip("it needs pseudo-terminals or Unix signals")


@pytest.fixture(autouse=True)
def state_folder(monkeypatch, tmp_path_factory):
    """Simulators on ports get state files, which must stay out of the user's folder."""
    monkeypatch.setenv("LEADSCREW_STATE", str(tmp_path_factory.mktemp("state")))


@pytest.fixture
def until():
    def until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.005)

    return until


@pytest.fixture(scope="session")
def leadscrew_bin():
    return os.environ.get("LEADSCREW_BIN", str(ROOT / "target/debug/leadscrew"))


@pytest.fixture
def run(leadscrew_bin):
    def run(*words, status=0, env=None):
        """A `status` of None allows any."""
        if env is not None:
            env = {"LEADSCREW_STATE": os.environ["LEADSCREW_STATE"]} | env
        pipes = {"stdin": subprocess.DEVNULL, "capture_output": True}
        done = subprocess.run([leadscrew_bin, *words], text=True, env=env, **pipes)
        assert status in (None, done.returncode), done.stderr
        return done

    return run


@pytest.fixture
def start(leadscrew_bin):
    """Starts the command, and kills it after the test."""
    with ExitStack() as started:

        def start(*words, **options):
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
            process = subprocess.Popen([leadscrew_bin, *words], text=True, **pipes | options)
            started.enter_context(process)
            started.callback(process.kill)
            return process

        yield start


class Terminal:
    """A keyboard and a screen."""

    def __init__(self):
        master, self.slave = os.openpty()
        self.master = open(master, "r+b", buffering=0)  # noqa: SIM115
        termios.tcsetwinsize(self.slave, (24, 100))

    def attach(self, start, *words, ignored=None):
        """Starts the command in the foreground of this terminal."""

        def prepare():
            fcntl.ioctl(0, termios.TIOCSCTTY)
            if ignored:
                signal.signal(ignored, signal.SIG_IGN)

        ends = dict.fromkeys(["stdin", "stdout", "stderr"], self.slave)
        environment = os.environ | {"TERM": "xterm"}
        return start(*words, **ends, start_new_session=True, preexec_fn=prepare, env=environment)

    def type(self, keys):
        self.master.write(keys.encode())

    def read_until(self, text):
        shown = b""
        while text.encode() not in shown:
            assert select.select([self.master], [], [], 60)[0], shown
            shown += self.master.read(1000)

    def close(self):
        self.master.close()


@pytest.fixture
def terminal(unix):
    terminal = Terminal()
    yield terminal
    terminal.close()
    os.close(terminal.slave)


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
        moves = [event for event in self.events(axis) if event["event"] in ("start", "rest")]
        last = (moves or [{"event": "rest", "counts": 0}])[-1]
        assert last["event"] == "rest", f"axis {axis} is still moving"
        return last["counts"]

    def close(self):
        self.process.terminate()
        self.process.communicate(timeout=30)


@pytest.fixture
def sim_process(unix, leadscrew_bin, tmp_path_factory):
    """Starts simulators: `sim_process("ms2000", "--speed", "5")`."""
    started = []

    def start(model, *flags):
        started.append(SimProcess(leadscrew_bin, tmp_path_factory.mktemp("sim"), model, flags))
        return started[-1]

    yield start
    for sim in started:
        sim.close()


@pytest.fixture
def families(run):
    """Each simulated model's family, from the registry."""
    models = json.loads(run("sim", "--json").stdout)["models"]
    assert models
    return {model["name"]: model["protocol"] for model in models}


@pytest.fixture
def covers_every_family(families):
    return lambda specs: {families[spec.split(",")[0]] for spec in specs} == {*families.values()}
