"""A focus lock from the command and from Python, on a sample 5 um above the origin."""

import pytest

import leadscrew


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


def test_python_locks_and_unlocks():
    with leadscrew.open("sim:tiger,crisp,surface=5,seed=1") as rig:
        lock = rig.focus_lock("z")
        lock.lock()
        assert (lock.axis, lock.state()) == ("z", "locked")
        with pytest.raises(leadscrew.Error, match="focus lock is on"):
            rig["z"].move_to(20, "um")
        lock.unlock()
        assert lock.state() == "off"
