"""A focus lock from the command, on a sample 5 um above the origin."""

import pytest


@pytest.mark.parametrize("model", ["ms2000", "tiger"])
def test_the_command_locks_and_the_next_one_finds_it_on(run, sim_process, model):
    sim = sim_process(f"{model},crisp,surface=5", "--speed", "5")
    run("-d", sim.address, "lock", "on")
    assert "locked" in run("-d", sim.address, "lock").stdout
    assert sim.rest("z") == 50
    refused = run("-d", sim.address, "move", "z=20um", status=2)
    assert "lock z=off" in refused.stderr
    run("-d", sim.address, "lock", "z=off")
    run("-d", sim.address, "move", "z=20um")
    assert sim.rest("z") == 200
