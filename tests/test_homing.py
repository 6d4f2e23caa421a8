"""`home` and `zero`: what they refuse, and that their advice works."""

import json
import re
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).resolve().parent.parent / "examples/rig.toml"


@pytest.fixture
def stage(leadscrew_simulator):
    return leadscrew_simulator("ms2000,baud=115200", speed=30)


@pytest.fixture
def example(stage, tmp_path):
    """The stage of the README's rig, on a port, so that it stays where each command leaves it."""
    text = EXAMPLE.read_text().replace("sim:ms2000", stage.address).replace("=all", "=all,baud=0")
    (tmp_path / "rig.toml").write_text(text)
    return ["--rig", tmp_path / "rig.toml"]


def places(stage):
    return [stage.true_position(axis) / 10 for axis in "xyz"]


def test_force_needs_the_axes_named(run, stage):
    assert "needs the axes named" in run("-d", stage.address, "home", "--force", status=2).stderr
    assert places(stage) == [0, 0, 0]


def test_a_bare_home_of_the_example_is_refused_with_advice_that_works(run, stage, example):
    error = json.loads(run(*example, "home", "--json", status=2).stdout)["error"]
    assert error["kind"] == "needs_consent" and places(stage) == [0, 0, 0]
    run(*example, *re.search("`(home z --force)`", error["message"])[1].split())
    assert places(stage)[2] > 500

    for words in (["home", "x", "y"], ["home", "x", "y", "--force"]):
        said = run(*example, *words, status=2).stderr
        assert places(stage)[:2] == [0, 0]
    run(*example, "move", "z=" + re.search("retract z first, to (.*)", said)[1])
    run(*example, "home", "x", "y")
    x, y, z = places(stage)
    assert x > 52_000 and y > 36_000 and z == -200


def test_a_bare_home_of_a_focus_drive_warns_where_it_cannot_ask(run, stage, tmp_path):
    assert "into the sample" in run("-d", stage.address, "home").stderr
    assert all(place > 10_000 for place in places(stage))
    assert run("-d", stage.address, "home", "z").stderr == ""
    assert "into the sample" in run("-d", "sim:mac5000", "home").stderr
    assert "sample" not in run("-d", "sim:kdc101", "home").stderr
    (tmp_path / "rig.toml").write_text('[controllers]\nstage = "sim:ms2000"')
    assert run("--rig", tmp_path / "rig.toml", "home").stderr == ""


@pytest.mark.parametrize(
    ("keys", "status"), [("\n", 2), ("n\n", 2), ("\x04", 2), ("\x03", 130), ("y\n", 0)]
)
def test_on_a_terminal_it_asks_first(start, terminal, stage, keys, status):
    process = terminal.attach(start, "-d", stage.address, "home")
    terminal.read_until("[y/N]")
    terminal.type(keys)
    assert process.wait(60) == status
    assert [place != 0 for place in places(stage)] == [status == 0] * 3


@pytest.mark.parametrize(("rules", "warns"), [("", True), ("min = '-20mm'", False)])
def test_a_served_rig_without_rules_for_it_counts_as_none(
    run, start, stage, tmp_path, rules, warns
):
    (tmp_path / "rig.toml").write_text(f"[controllers]\nc = '{stage.address}'\n[axes.z]\n{rules}")
    server = start("--rig", tmp_path / "rig.toml", "serve", "--port=0", "--json")
    url = json.loads(server.stdout.readline())["url"]
    assert ("into the sample" in run("-d", url, "home").stderr) == warns


def test_zero_checks_every_axis_before_it_changes_any(run, stage, tmp_path):
    text = f"[controllers]\nc = '{stage.address}'\n[axes.x]\n[axes.y]\n[axes.z]\nmax = '1mm'"
    (tmp_path / "rig.toml").write_text(text)
    rig = ["--rig", tmp_path / "rig.toml"]
    run(*rig, "move", "x=30um", "y=40um")
    assert "would shift its limits" in run(*rig, "zero", status=2).stderr
    assert "does not fit" in run(*rig, "zero", "x", "y=900m", status=2).stderr
    assert run(*rig, "where").stdout == "x  30 um\ny  40 um\nz  0 um\n"
    assert run(*rig, "zero", "x", "y=5um").stdout == "x  0 um\ny  5 um\n"
