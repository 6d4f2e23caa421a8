"""Programs and the panel on one rig at once."""

import subprocess

from playwright.sync_api import expect


def test_a_run_keeps_its_axes_from_the_panel_until_it_is_killed(slow_scope, command, tmp_path):
    scope, table = slow_scope, tmp_path / "far.csv"
    table.write_text("x (mm)\n1\n")
    run = command(scope.server, "run", table)
    scope.await_motion("x")
    expect(scope.control("Axis x")).to_contain_text("claimed")
    scope.go("x", "0")
    expect(scope.error).to_contain_text(f"claimed by leadscrew (process {run.pid})")
    other = command(scope.server, "move", "x=0")
    assert other.wait() == 2 and "claimed" in other.stderr.read()
    scope.go("y", "0.1")
    scope.await_arrival(y=1000)

    run.kill()
    assert scope.await_rest("x") < 10_000
    expect(scope.control("Axis x")).not_to_contain_text("claimed")


def test_a_busy_port_points_to_the_server(scope, leadscrew_bin):
    direct = [leadscrew_bin, "-d", scope.sim.address, "where"]
    assert "leadscrew serve" in subprocess.run(direct, capture_output=True, text=True).stderr
