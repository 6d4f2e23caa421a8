"""Follows docs/tutorial.md as its reader would, and judges it by the simulator's truth."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parent.parent / "docs"
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / "tutorial.md").read_text(), re.S | re.M)
# What the page says will differ: durations, and where a stop finds the stage.
VARYING = re.compile(r"(?<=take )[\d.]+ s|(?<=points in )[\d.]+ s|(?<=last position )[\d.]+")
COUNTS = {"mm": 10_000, "um": 10}


class Reader:
    """Types the commands. The page's ports stand for free ones, and the simulator is hurried."""

    def __init__(self, binary, start, until):
        self.binary, self.start, self.until = binary, start, until
        self.ports = {}

    def translate(self, text):
        return re.sub(r":(\d{4})\b", lambda port: self.ports.get(port[0], port[0]), text)

    def events(self):
        return [json.loads(line) for line in Path("truth.jsonl").read_text().split("\n")[:-1]]

    def truth(self):
        last = {event["axis"]: event for event in self.events()}
        assert all(event["event"] == "rest" for event in last.values())
        return dict.fromkeys("xyz", 0) | {axis: event["counts"] for axis, event in last.items()}

    def leave_running(self, port, *words):
        ready = self.start(*words).stdout.readline()
        self.ports[port] = re.search(r"127.0.0.1(:\d+)", ready)[1]
        return ready

    def type(self, line, shown):
        program, *words = shlex.split(self.translate(line))
        if words[0] == "sim":
            assert words.pop() == "127.0.0.1:4001"
            hurried = ["--speed=10", "--log=truth.jsonl"]
            return self.leave_running(":4001", *words, "127.0.0.1:0", *hurried)
        if words[-1] == "serve":
            return self.leave_running(":8750", *words, "--port=0")
        if "was stopped" in shown:
            before, moving = len(self.events()), self.start(*words)
            self.until(lambda: len(self.events()) > before)
            moving.send_signal(signal.SIGINT)
            return moving.communicate()[1]
        command = [self.binary if program == "leadscrew" else program, *words]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
        done = subprocess.run(command, text=True, stderr=subprocess.STDOUT, **pipes)
        assert done.returncode == (2 if shown.startswith("error") else 0), done.stdout
        return done.stdout

    def check(self, printed, shown):
        pattern = re.escape(VARYING.sub("N", self.translate(shown))).replace(r"\.\.\.", "(?s:.*)")
        assert re.fullmatch(pattern, VARYING.sub("N", printed)), f"{printed}is not\n{shown}"
        for axis, at, unit in re.findall(r"\b([xyz])(?:  | = |: .* )(-?[\d.]+) (mm|um)", printed):
            if "outside" not in printed:
                assert self.truth()[axis] == pytest.approx(float(at) * COUNTS[unit], abs=0.6)


@pytest.mark.timeout(1200)  # It starts 441 programs, which takes long on a busy computer.
def test_the_tutorial_is_true(unix, leadscrew_bin, start, until, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    reader, outputs = Reader(leadscrew_bin, start, until), 0
    for (kind, text), (next_kind, shown) in zip(BLOCKS, [*BLOCKS[1:], ("", "")], strict=True):
        if kind in ("toml", "python"):
            Path(text.split()[1]).write_text(reader.translate(text))
        elif kind == "sh" and "pip install" not in text:
            printed = reader.type(text, shown if next_kind == "text" else "")
            if next_kind == "text":
                reader.check(printed, shown)
                outputs += 1
    assert outputs == [kind for kind, _ in BLOCKS].count("text") > 10

    # If plots have changed on purpose, copy this file to the docs.
    picture = (tmp_path / "beam.svg").read_text()
    assert picture == (DOCS / "tutorial.svg").read_text(), tmp_path / "beam.svg"
    assert picture == Path("again.svg").read_text()
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(reader.translate("http://127.0.0.1:8750")) as panel:
        assert b"Stop" in panel.read()
