"""The command's sweeps, speeds, lines, virtual axes, offsets and marks, by true positions."""

import itertools
import json
import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

# A count is 0.1 um.
RIG = """
[controllers]
stage = "{address}"
[axes]
x = {{ unit = "mm", min = -5, max = 5 }}
y = {{}}
dive = {{ along = {{ x = 4, y = -3 }}, unit = "um" }}
delay = {{ along = "y", passes = 2, unit = "fs" }}
[positions.load]
x = 0.08
y = "60um"
"""


@pytest.fixture
def sim(sim_process):
    return sim_process("mac5000", "--speed", "10", "--baud", "0")


@pytest.fixture(params=["itself", "served"])
def words(request, sim, start, tmp_path):
    """What names the rig on a command line."""
    (tmp_path / "rig.toml").write_text(RIG.format(address=sim.address))
    if request.param == "itself":
        return ["--rig", tmp_path / "rig.toml"]
    server = start("--rig", tmp_path / "rig.toml", "serve", "--port=0", "--json")
    return ["-d", json.loads(server.stdout.readline())["url"]]


@pytest.fixture
def do(run, words):
    return lambda line, status=0: run(*words, *shlex.split(line), status=status)


@pytest.fixture
def ask(do):
    return lambda line: json.loads(do(f"{line} --json").stdout)


def last_leg(sim, axis):
    """The seconds and the counts of an axis's last motion."""
    start, rest = sim.events(axis)[-2:]
    return rest["t"] - start["t"], rest["counts"] - start["counts"]


def test_a_sweep_crosses_its_range_at_its_speed(sim, do, ask):
    usual, line = ask("get x.speed"), "sweep x=1..0.5mm --speed 100um/s --pitch 0.1"
    plan = ask(f"{line} --dry-run --timing software")
    assert (plan["timing"], plan["samples"], sim.events()) == ("software", 6, [])
    assert "6, 0.1 mm apart" in do(f"{line} --dry-run").stdout

    swept = ask(line)
    assert list(swept) == ["timing", "samples"]
    assert [sample["position"] for sample in swept["samples"]] == [1000, 900, 800, 700, 600, 500]
    seconds, counts = last_leg(sim, "x")
    assert counts < -5000 and counts / seconds == pytest.approx(-1000, rel=0.05)
    assert sim.rest("x") < 5000 and ask("get x.speed") == usual


def test_a_sweep_is_shown_to_people(run):
    shown = run("-d", "sim:mac5000", "sweep", "x=-1mm..1", "mm", "--speed=1mm/s", "--pitch=1mm")
    timing, _, *rows = shown.stdout.splitlines()
    assert timing.startswith("timing software")
    assert [row.split()[2] for row in rows] == ["-1000", "0", "1000"]
    assert float(rows[2].split()[0]) - float(rows[0].split()[0]) == pytest.approx(2, abs=0.02)


def test_bad_input_is_explained_and_moves_nothing(sim, do):
    for line, cause in [
        ("sweep x=1mm --speed 1mm/s", "FROM..TO"),
        ("sweep x=1...3 --speed 1mm/s", "FROM..TO"),
        ("sweep x=1..2 y=1mm..2mm --speed 1mm/s", "takes one"),
        ("sweep x=100um..300um --speed 1", "--speed: `1` has no unit"),
        ("sweep x=1..2 --speed 1 --pitch 0.3", "whole number of pitches"),
        ("sweep x=4..5 --speed 1", "run out"),
        ("sweep x=1..2 --speed 1 --timing position", "no such output"),
        ("sweep dive=0..100 --speed 10", "single motor"),
        ("move x=100um --speed 10", "--speed: `10` has no unit"),
        ("move x=1 --speed -1", "above zero"),
        ("home dive", "home x and y instead"),
        ("zero --accept y dive", "virtual"),
        ("offset q", "unknown axis `q`"),
        ("offset x=1deg", "cannot be expressed"),
        ("mark load", "already has"),
        ("mark --clear load", "unknown mark"),
    ]:
        assert cause in do(line, status=2).stderr, line
    assert sim.events() == []


def test_a_move_has_its_own_speed_and_line(sim, do, ask):
    usual = ask("get x.speed y.speed")
    for line, x, y in [("load", 800, 600), ("--by x=-40um y=30um", -400, 300)]:
        do(f"move {line} --speed 20um/s --straight")
        for axis, distance in [("x", x), ("y", y)]:
            seconds, counts = last_leg(sim, axis)
            assert counts == pytest.approx(distance)
            assert seconds == pytest.approx(abs(complex(x, y)) / 200, rel=0.12)
    assert ask("get x.speed y.speed") == usual


def test_offsets_and_marks_change_numbers_and_never_places(sim, do, ask):
    assert (do("offset").stdout, do("mark").stdout) == ("no offsets\n", "no marks\n")
    do("move x=1mm y=20um")
    assert list(ask("mark 'cell 1' x")) == ["x"]
    assert ask("offset x y=5 um")["y"]["position"] == 5
    assert ask("offset") == {
        "x": {"offset": -1000, "unit": "um"},
        "y": {"offset": -15, "unit": "um"},
    }
    assert ask("mark") == {"cell 1": {"x": {"position": 0, "unit": "um"}}}
    info = do("info").stdout
    assert "limits -6 mm to 4 mm, offset -1 mm" in info and "mark cell 1: x = 0 mm" in info
    assert "virtual axis dive: 1 um moves x by 0.8 um and y by -0.6 um" in info

    do("move x=4.1", status=2)
    do("move x=-0.5")
    assert sim.rest("x") == 5000
    assert ask("offset --clear x")["x"]["position"] == 500 and list(ask("offset")) == ["y"]
    do("move 'cell 1'")
    assert sim.rest("x") == 10_000
    do("mark --clear 'cell 1'")
    do("offset --clear")
    assert ask("mark") == ask("offset") == {}


def test_a_virtual_axis_is_read_moved_and_stopped(sim, do, ask):
    # Light goes 149.9 um there and back in a picosecond.
    do("move delay=1000")
    assert sim.rest("y") == 1499
    assert re.search(r"delay +1000\.\d* fs", do("where").stdout)
    do("move --by dive=50")
    assert (sim.rest("x"), sim.rest("y")) == (400, 1199)
    do("jog dive=-20um/s --for 200ms")
    assert sim.rest("x") < 400 and sim.rest("y") > 1199
    assert list(ask("stop dive")) == ["dive"]


def test_verbs_that_take_every_axis_skip_the_virtual_ones(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rig = "controllers.a = 'sim:kdc101'\naxes.delay = { along = '1', passes = 2, unit = 'ps' }"
    Path("rig.toml").write_text(rig)
    for verb in ["home", "zero --accept", "zero"]:
        assert list(json.loads(run("--rig=rig.toml", "--json", *verb.split()).stdout)) == ["1"]
    checks = json.loads(run("--rig=rig.toml", "--json", "selftest").stdout)["checks"]
    assert [own["name"] for own in checks if "status of" in own["name"]] == ["status of 1"]
    run("--rig=rig.toml", "settings", "save", "saved.toml")
    assert "delay." not in Path("saved.toml").read_text()


def test_the_example_advances_a_pipette_at_10_um_a_second(run, sim_process, tmp_path, monkeypatch):
    sim, text = sim_process("sm1", "--speed", "4"), (ROOT / "examples/pipette.toml").read_text()
    (tmp_path / "examples").mkdir()
    (tmp_path / "examples/pipette.toml").write_text(text.replace("sim:sm1", sim.address))
    monkeypatch.chdir(tmp_path)
    run(*re.search(r"^# +leadscrew (.*)", text, re.M)[1].split())
    step = float(re.search(r"step=([\d.]+)um", sim.address)[1])
    # 50 um, at 30 degrees below x.
    for channel, distance in [("1", 43.3), ("3", -25)]:
        seconds, counts = last_leg(sim, channel)
        assert 4.9 < seconds < 5.8 and counts * step == pytest.approx(distance, abs=0.05)
    assert sim.events("2") == []


MAKES = ["ms2000", "mac5000", "kdc101", "sm1", "1811"]


def test_a_drafted_rig_runs_a_list_whatever_its_makes(run, tmp_path, covers_every_family):
    assert covers_every_family(MAKES)
    for models in itertools.combinations_with_replacement(MAKES, 2):
        rig, points = tmp_path / f"{'-'.join(models)}.toml", tmp_path / "list.csv"
        is_flat = {"kdc101", "1811"} >= {*models}
        points.write_text(
            "x (um),y (um)\n30,20\n" if is_flat else "x (um),y (um),z (um)\n30,20,10\n"
        )
        run("init", *(f"sim:{model}" for model in models), "-o", rig)
        assert "visited 1 point" in run("--rig", rig, "run", points).stdout


@pytest.mark.parametrize(
    ("models", "motors"),
    [
        ("kdc101 ms2000", ["asi x", "asi y", "asi z"]),
        ("ms2000,axes=z k10cr1 kdc101 1811", ["apt_2 1", "compumotor 1", "asi z"]),
        ("ms2000,axes=xy mac5000", ["asi x", "asi y", "ludl z"]),
        ("ms2000,axes=xy ms2000,axes=xy kdc101", ["asi x", "asi y", "apt 1"]),
    ],
)
def test_a_drafted_rig_names_the_likeliest_motors(run, tmp_path, models, motors):
    run("init", *(f"sim:{model}" for model in models.split()), "-o", tmp_path / "rig.toml")
    axes = json.loads(run("--rig", tmp_path / "rig.toml", "info", "--json").stdout)["axes"]
    named = {axis["name"]: f"{axis['controller']} {axis['channel']}" for axis in axes}
    assert [named[name] for name in "xyz"] == motors
