"""Programs in C and C++, built with warnings denied and run under AddressSanitizer."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the leak checker is Linux's")


@pytest.fixture
def execute(library, tmp_path):
    def execute(source, *arguments, link=True):
        compiler = ["cc", "-std=c99"] if source.suffix == ".c" else ["c++", "-std=c++11"]
        folder, program = library.path.parent, tmp_path / "program"
        command = [*compiler, *WARNINGS, "-fsanitize=address", f"-I{library.include}", source]
        command += [f"-L{folder}", f"-Wl,-rpath,{folder}", "-lleadscrew_c"] if link else ["-ldl"]
        subprocess.run([*command, "-pthread", "-o", program], check=True)
        # The sanitizer's own handlers would hide one of ours.
        options = "detect_leaks=1:handle_segv=0:handle_sigbus=0:handle_sigfpe=0"
        environment = os.environ | {"ASAN_OPTIONS": options}
        pipes = {"capture_output": True, "text": True}
        return subprocess.run([program, *arguments], cwd=ROOT, env=environment, **pipes)

    return execute


def test_the_c_example(execute):
    done = execute(ROOT / "examples/stack.c")
    assert (done.returncode, done.stderr) == (0, "")
    *visits, refusal, reply = done.stdout.splitlines()
    planes = [f"{label} at {z} um" for label in ("DAPI", "GFP") for z in (-2.5, 0, 2.5)]
    assert visits == ["at 9 mm, -4.5 mm", *planes] and "500 um" in refusal
    assert json.loads(reply) == {"z": {"position": 2.5, "unit": "um", "counts": 25}}


def test_the_cpp_example(execute, leadscrew_simulator):
    stage = leadscrew_simulator("ms2000")
    done = execute(ROOT / "examples/watch.cpp", stage.address)
    assert (done.returncode, done.stderr) == (0, "") and done.stdout.endswith("stopped\n")
    assert 200 <= stage.true_position("x") < 400_000 and not stage.is_moving("x")


def test_the_checker_finds_a_leak(execute, tmp_path):
    leaky = (ROOT / "examples/stack.c").read_text().replace("free(reply);", "reply = NULL;")
    (tmp_path / "leaky.c").write_text(leaky)
    done = execute(tmp_path / "leaky.c")
    assert done.returncode != 0 and "detected memory leaks" in done.stderr


def test_a_careless_host_is_left_as_it_was_and_its_stage_stops(
    execute, library, leadscrew_simulator
):
    stage = leadscrew_simulator("ms2000")
    done = execute(Path(__file__).with_name("host.c"), library.path, stage.address, link=False)
    assert done.returncode == 0, done.stderr
    assert 0 < stage.true_position("x") < 400_000 and not stage.is_moving("x")
