"""The MATLAB example, run by Octave against a served rig."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
OCTAVE = shutil.which("octave-cli") or shutil.which("octave")


@pytest.mark.skipif(not (OCTAVE and shutil.which("curl")), reason="it needs Octave and curl")
def test_the_example_drives_a_served_rig(sim_process, start, run, tmp_path, monkeypatch):
    stage = sim_process("ms2000")
    rig = (EXAMPLES / "rig.toml").read_text().replace("sim:ms2000", stage.address)
    (tmp_path / "rig.toml").write_text(rig)
    monkeypatch.setenv("LEADSCREW_TOKEN", "0123456789abcdef")
    server = start("--rig", tmp_path / "rig.toml", "serve", "--port", "0", "--json")
    url = json.loads(server.stdout.readline())["url"]

    done = subprocess.run(
        [OCTAVE, "--norc", "--no-history", "--quiet", "z_stack.m"],
        cwd=EXAMPLES / "matlab",
        env=os.environ | {"LEADSCREW_URL": url},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    at, refusal, visited, cancelled = done.stdout.splitlines()
    assert (at, visited) == ("x is at 1500 um", "visited 2 points")
    assert refusal.startswith("leadscrew:out_of_bounds: axis x") and "52 mm" in refusal
    assert cancelled == "the slow move has failed: stopped"

    # A count is 0.1 um.
    def rests(axis):
        return [round(event["counts"]) for event in stage.events(axis) if event["event"] == "rest"]

    # A reply that comes late on a loaded machine adds a rest on the way.
    for axis, places in {"x": [15000, 10000, 5000], "y": [-2000, 0], "z": [-40, 0, 40]}.items():
        assert [counts for counts in rests(axis) if counts in places] == places
    assert 5009 < stage.rest("x") < 15000
    assert "GFP" in run("-d", url, "select", "filter").stdout
