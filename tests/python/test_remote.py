"""A rig that a server shares."""

import json
import os
import subprocess
import sys

import pytest

import leadscrew

TOKEN = "0123456789abcdef"


@pytest.fixture
def served(leadscrew_simulator):
    simulator = leadscrew_simulator("ms2000", speed=5)
    command = [sys.executable, "-m", "leadscrew", "--json", "-d", simulator.address]
    environment = os.environ | {"LEADSCREW_TOKEN": TOKEN}
    with subprocess.Popen(
        [*command, "serve", "--port=0"], stdout=subprocess.PIPE, env=environment
    ) as server:
        try:
            yield simulator, json.loads(server.stdout.readline())["url"]
        finally:
            server.terminate()


def test_claims_and_closing(served, until):
    simulator, url = served
    with pytest.raises(leadscrew.Error, match="token"):
        leadscrew.open(url)
    with leadscrew.open(url, token=TOKEN) as mine, leadscrew.open(url, token=TOKEN) as theirs:
        with mine.claim("x"):
            assert mine["x"].move_to(1, "mm") == theirs["y"].move_to(1, "mm") == 1
            with pytest.raises(leadscrew.ClaimedError):
                theirs["x"].move_to(2, "mm")
        assert simulator.true_position("x") == 10_000
        theirs.set("x.speed", "0.05mm/s")
        move = theirs["x"].start_move_to(50, "mm")
        until(lambda: simulator.true_position("x") > 10_100)
    assert move.done()
    until(lambda: not simulator.is_moving("x"))
    assert simulator.true_position("x") < 400_000
    with pytest.raises(leadscrew.LinkLostError, match="closed"):
        mine.positions()


def test_sweeps_and_another_clients_offsets(leadscrew_simulator, start, tmp_path):
    simulator = leadscrew_simulator("ms2000,baud=115200")
    text = f"controllers.a = '{simulator.address}'\naxes.x = {{ unit = 'mm', min = -5, max = 5 }}"
    (tmp_path / "rig.toml").write_text(text)
    server = start("--rig", tmp_path / "rig.toml", "serve", "--port=0", "--json")
    url = json.loads(server.stdout.readline())["url"]
    with leadscrew.open(url) as mine, leadscrew.open(url) as theirs:
        x, seen = mine["x"], []
        theirs.set_offsets({"x": 2})
        assert x.limits() == (-3, 7)
        theirs.mark("start")
        assert mine.marks() == {"start": {"x": 2}}

        def note(sample):
            seen.append((sample.position, simulator.true_position("x") / 10_000))
            if len(seen) == 3:
                raise LookupError

        with pytest.raises(LookupError):
            x.sweep(2, 6, speed=0.05, pitch=0.02, timing="software", callback=note)
        assert [position for position, _ in seen] == [2, 2.02, 2.04]
        assert all(position - 2.01 < truth < 3 for position, truth in seen)
        assert not simulator.is_moving("x") and simulator.true_position("x") < 30_000
