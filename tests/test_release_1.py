"""Every name of release 1 is still there, and the files that it wrote still work.

Its traces are replayed in `crates/leadscrew/tests/wire/questions.rs`.
"""

import csv
import http.client
import inspect
import json
import re
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import tomllib

import leadscrew
import leadscrew.bluesky

RELEASE = Path(__file__).resolve().parent.parent / "testdata/release-1"
RIG = ["--rig", RELEASE / "rig.toml"]
PLAN = RELEASE / "plate.toml"
KINDS = ["command", "flag", "json", "model", "python", "route", "setting"]


@pytest.fixture(scope="module")
def surface():
    """The lines of surface.txt by their first word, without it."""
    names = defaultdict(set)
    for line in (RELEASE / "surface.txt").read_text().splitlines():
        kind, name = line.split(" ", 1)
        names[kind].add(name)
    return dict(names)


@pytest.fixture
def ask(run):
    return lambda *words: json.loads(run(*words, "--json").stdout)


def assert_kept(names, find):
    """Each name is an owner and a member, and `find` gives the members that an owner has now."""
    owners = {name.split(" ")[0] for name in names}
    assert_none_lost(names - {f"{owner} {member}" for owner in owners for member in find(owner)})


def assert_none_lost(lost):
    assert not lost, f"release 1 had: {sorted(lost)}"


def test_each_kind_of_name_is_listed_and_has_a_test(surface):
    assert sorted(surface) == KINDS


def test_commands(surface, ask):
    assert_kept(surface["command"], lambda make: [row["name"] for row in ask("commands", make)])


def test_flags(surface, run):
    def flags(verb):
        return re.findall(r"^ {2,6}(?:-\w, )?(--[\w-]+)", run(verb, "--help").stdout, re.M)

    assert_kept(surface["flag"], flags)


def key_paths(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from key_paths(item, f"{path}.{key}")


def test_json_keys(surface, ask):
    words = {"move": ["x=1mm"], "run": [PLAN]}
    assert_kept(surface["json"], lambda verb: key_paths(ask(*RIG, verb, *words.get(verb, []))))


def test_models(surface, ask):
    # The list also has a few faults, which `sim` prints below the models.
    listed = ask("sim")
    assert_none_lost(
        surface["model"] - {row["name"] for row in listed["models"] + listed["faults"]}
    )


def test_python_names(surface):
    def exists(name):
        path, _, parameter = name.partition(" ")
        first, *rest = path.split(".")
        found = leadscrew.bluesky if first in ("Motor", "MoveStatus") else leadscrew
        for part in [first, *rest]:
            if not hasattr(found, part):
                return False
            found = getattr(found, part)
        return not parameter or parameter in inspect.signature(found).parameters

    assert_none_lost({name for name in surface["python"] if not exists(name)})


@pytest.fixture
def server(leadscrew_bin):
    command = [leadscrew_bin, "-d", "sim:ms2000", "serve", "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield urlsplit(json.loads(process.stdout.readline())["url"]).netloc
        finally:
            process.kill()


def test_routes(surface, server):
    def answer(method, path):
        connection = http.client.HTTPConnection(server, timeout=60)
        connection.request(method.upper(), path)
        with connection.getresponse() as response:
            assert response.status != http.HTTPStatus.TOO_MANY_REQUESTS
            return response.read().decode()

    def exists(route):
        """Most refuse an empty request, but not as a made-up route does."""
        method, path = route.split(" ")
        folder, name = path.rsplit("/", 1)
        return answer(method, path) != answer(method, f"{folder}/made_up").replace("made_up", name)

    assert not exists("get /api/v1/nothing") and not exists("post /api/v1/nothing")
    assert_none_lost({route for route in surface["route"] if not exists(route)})


def test_settings(surface):
    def settings(model):
        with leadscrew.open(f"sim:{model}") as rig:
            return [setting.name for setting in rig.controller().settings()]

    assert_kept(surface["setting"], settings)


def test_the_settings_restore():
    path = RELEASE / "settings.toml"
    changes = {"x.speed": "1mm/s", "polariser.jog_step": "2deg", "condenser.start_speed": "300um/s"}
    saved = {}
    for controller in tomllib.loads(path.read_text())["controllers"].values():
        saved |= controller["settings"]
    with leadscrew.open(RELEASE / "rig.toml") as rig:
        for name, value in changes.items():
            rig.set(name, value)
        rig.restore_settings(path)
        assert rig.diff_settings(path) == []
        for name in changes:
            value, unit = saved[name].split()
            reading = rig.get(name)
            assert (reading.value, reading.unit) == (pytest.approx(float(value), rel=1e-3), unit)


def test_the_log_resumes(ask, tmp_path):
    log = Path(shutil.copy(RELEASE / "run-log.csv", tmp_path))
    begun = log.read_text()
    assert ask(*RIG, "run", PLAN, "--log", log, "--resume")["points"] == 7
    assert log.read_text().startswith(begun)
    rows = list(csv.DictReader(log.read_text().splitlines()[1:]))
    wells = [f"{row}{column}" for row in "AB" for column in range(1, 7)]
    assert sorted(row["label"] for row in rows) == wells
    # From A1, five steps of (9000, 10, 2) um along the row and one of (10, -9000, -2) um down.
    b6 = next(row for row in rows if row["label"] == "B6")
    reached = [float(b6[f"{axis} (um)"]) for axis in "xyz"]
    assert reached == pytest.approx([-4490, 22550, 8], abs=0.5)
