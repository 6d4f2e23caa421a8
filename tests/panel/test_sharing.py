"""Programs and the panel on one rig at once."""

import re
import subprocess

import pytest
from playwright.sync_api import expect

import leadscrew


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


def test_a_busy_port_points_to_the_server(sim_process, serve, leadscrew_bin):
    sim = sim_process("ms2000")
    serve(f"controllers.stage = '{sim.address}'")
    direct = [leadscrew_bin, "-d", sim.address, "where"]
    assert "leadscrew serve" in subprocess.run(direct, capture_output=True, text=True).stderr


def test_a_python_script_and_the_panel_use_one_rig_at_once(scope):
    with leadscrew.open(scope.server.url) as rig, rig.claim("x"):
        assert rig["x"].move_to(0.5, "mm") == 0.5
        expect(scope.control("Position of x")).to_have_text("0.50000")
        scope.control("Step x up").click()
        expect(scope.error).to_contain_text("it is claimed by")
        with pytest.raises(leadscrew.OutOfBoundsError, match="outside its soft limits"):
            rig["x"].move_to(21, "mm")

        rig.set("x.speed", "2um/s")
        moving = rig["x"].start_move_to(1.5, "mm")
        scope.await_motion("x")
        scope.go("y", "0.2")
        scope.await_arrival(y=2000)
        assert rig["y"].position("um") == 200 and scope.truth("x") is None

        scope.control("Stop").click()
        with pytest.raises(leadscrew.StoppedError):
            moving.wait()
        assert 5000 < scope.sim.rest("x") < 15_000
        with pytest.raises(leadscrew.StoppedError, match="another client stopped it"):
            rig["x"].move_to(0.1, "mm")


def test_the_panel_follows_offsets_and_marks_without_reloading(scope):
    scope.go("x", "0.5")
    scope.await_arrival(x=5000)
    expect(scope.control("Position of x")).to_have_text("0.50000")
    scope.page.locator("#label").fill("spot")
    scope.page.locator("#label").press("Enter")
    expect(scope.control("Go to spot")).to_be_visible()
    scope.page.evaluate("window.isFirstLoad = true")

    with leadscrew.open(scope.server.url) as rig:
        rig.set_offsets({"x": 0})
        rig.mark("cell", "x")
    expect(scope.control("Axis x").locator(".gauge")).to_have_text("\N{MINUS SIGN}20.519.5")
    expect(scope.button("Go to cell")).to_be_visible()
    for name, counts in [("load", -3000), ("spot", 5000), ("load", -3000), ("cell", 5000)]:
        scope.button(f"Go to {name}").click()
        scope.await_arrival(x=counts)
    assert scope.page.evaluate("window.isFirstLoad")


def test_the_panel_steps_a_delay_line(sim_process, serve, visit, until):
    sim = sim_process("ms2000")
    delay = "axes.delay = { along = 'x', passes = 2, unit = 'fs' }"
    page = visit(serve(f"controllers.stage = '{sim.address}'\n{delay}"))
    row = page.get_by_label("Axis delay")
    expect(row.locator("option:checked")).to_have_text("100 fs")
    expect(row.get_by_label("Home delay")).to_have_count(0)
    row.get_by_label("Step delay up").click()
    expect(row.locator(".readout")).to_have_text(re.compile(r"^(99|100)\.\d+fs"))
    until(lambda: sim.events("x")[-1]["event"] == "rest")
    assert sim.rest("x") == pytest.approx(150, abs=1)
