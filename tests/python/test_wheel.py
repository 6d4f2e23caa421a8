"""The wheel in a new environment outside the checkout, and the manual's examples."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = [
    pytest.param(source, id=f"{page.stem}-{number}")
    for page in PAGES
    if page.stem != "tutorial"  # Its steps build on one another, and have a test of their own.
    for number, source in enumerate(
        re.findall(r"^```python\n(.*?)^```", page.read_text(), re.S | re.M)
    )
]


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """The programs of an environment that holds the wheel and nothing else."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder)
    [wheel] = (ROOT / "target/wheel").glob("leadscrew-*-abi3-*.whl")
    pip = [sys.executable, "-m", "pip", "--python", folder]
    subprocess.run([*pip, "install", "--no-index", wheel], check=True)
    return folder / ("Scripts" if os.name == "nt" else "bin")


@pytest.mark.parametrize("source", EXAMPLES)
def test_the_examples_run(bare, tmp_path, source):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    if "pymmcore_plus" in source:
        source += "import os; os._exit(0)  # A core can abort the interpreter at exit."
    if "target/release/micro-manager" in source:
        if sys.platform != "linux":
            pytest.skip("the tests build the adapter on Linux alone")
        source = source.replace("target/release", f"{ROOT}/target/debug")
    (tmp_path / "example.py").write_text(source)
    imported = set(re.findall(r"^(?:import|from) (\w+)", source, re.M))
    if "def test_" in source:
        command = [sys.executable, "-m", "pytest"]
    elif imported <= {"leadscrew", *sys.stdlib_module_names}:
        command = [bare / "python", "-I"]
    else:
        command = [sys.executable]
    subprocess.run([*command, "example.py"], cwd=tmp_path, check=True)


def test_the_command_runs(bare, tmp_path):
    move = [bare / "leadscrew", "--json", "-d", "sim:ms2000", "move"]
    done = subprocess.run([*move, "x=1.5mm"], cwd=tmp_path, capture_output=True, check=True)
    assert json.loads(done.stdout)["x"] == {"position": 1500, "unit": "um", "counts": 15000}
    assert subprocess.run([*move, "x=1.5"], cwd=tmp_path).returncode == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_commands_move(unix, bare, leadscrew_simulator, until, number):
    simulator = leadscrew_simulator("ms2000")
    with subprocess.Popen([bare / "leadscrew", "-d", simulator.address, "move", "x=50mm"]) as move:
        until(lambda: simulator.true_position("x") > 100)
        os.kill(move.pid, number)
        assert move.wait(60) == 130
    assert not simulator.is_moving("x") and simulator.true_position("x") < 500_000
