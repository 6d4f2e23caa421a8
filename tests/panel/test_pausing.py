"""Pausing runs and scans, and following them from other pages."""

import re

import pytest
from playwright.sync_api import expect

# Steps of 1 um and dwells of 0.1 s, which outlast any test.
POINTS = 2000


def start_list(scope):
    rows = "".join(f"{step},50\n" for step in range(1, POINTS + 1))
    scope.load("line.csv", f"x (um),y (um)\n{rows}".encode())
    return scope.page.locator("#list")


def start_scan(scope):
    scope.vary(1, "x", "1um", f"{POINTS}um", str(POINTS))
    return scope.page.locator("#scan")


def begin(scope, describe, *, is_detached=False):
    pane = describe(scope)
    pane.get_by_label("Dwell").fill("100")
    pane.get_by_label("Keep going if this page closes").set_checked(is_detached)
    scope.button("Run").click()
    await_steps(scope, 2)


def steps(scope):
    return [round(own["counts"] / 10) for own in scope.sim.events("x") if own["event"] == "rest"]


def await_steps(scope, more):
    wanted = len(steps(scope)) + more
    scope.until(lambda: len(steps(scope)) >= wanted)


def pause(scope):
    """Gives how many points the page says are done, which must be where the stage truly is."""
    scope.button("Pause").click()
    expect(scope.strip.locator(".chip")).to_have_text("Paused")
    done = int(re.match(r"\d+", scope.strip.locator(".words").inner_text())[0])
    assert steps(scope)[-1] == done and scope.truth("x") == 10 * done
    return done


@pytest.mark.parametrize("describe", [start_list, start_scan])
def test_a_pause_frees_the_stage_and_resuming_misses_no_point(scope, describe):
    begin(scope, describe)
    first = pause(scope)
    scope.button("Resume").click()
    await_steps(scope, 2)
    second = pause(scope)
    assert steps(scope) == list(range(1, second + 1)) and second > first

    scope.go("x", "-0.1")
    expect(scope.page.locator("#activity")).to_contain_text("move to x -0.1: done")
    scope.button("Resume").click()
    expect(scope.strip).to_contain_text("An axis was moved during the pause")
    assert scope.truth("x") == -1000
    scope.button("Go back and resume").click()
    scope.until(lambda: second + 2 in steps(scope))
    assert steps(scope)[second:][:4] == [-100, second, second + 1, second + 2]

    third = pause(scope)
    scope.go("x", "-0.2")
    expect(scope.page.locator("#activity")).to_contain_text("move to x -0.2: done")
    before = len(steps(scope))
    scope.button("Resume").click()
    scope.button("Resume from here").click()
    scope.until(lambda: steps(scope)[before:])
    assert steps(scope)[before] == third + 1

    scope.button("End").click()
    expect(scope.strip.locator(".chip")).to_have_text("Stopped")
    assert scope.truth("x") is not None
    expect(scope.button("Run")).to_be_enabled()


def test_a_scan_outlives_its_page_and_another_rejoins_and_stops_it(scope, visit):
    begin(scope, start_scan, is_detached=True)
    scope.page.close()
    await_steps(scope, 3)

    scope.turn_to(visit(scope.server))
    expect(scope.strip).to_contain_text("Scan of x")
    done = pause(scope)
    expect(scope.page.locator("#readout")).to_have_text(f"x {done} µm: x {done} µm")
    assert scope.page.locator("#chart .curve path").first.get_attribute("d").count("L") == done - 1
    scope.button("Resume").click()
    await_steps(scope, 2)
    scope.page.keyboard.press("Escape")
    expect(scope.strip.locator(".chip")).to_have_text("Stopped")
    assert scope.truth("x") is not None

    # Whoever comes later is told how it ended, until they clear that away.
    scope.turn_to(visit(scope.server))
    expect(scope.strip.locator(".chip")).to_have_text("Stopped")
    scope.button("Clear").click()
    scope.page.reload()
    expect(scope.tab("Plot")).to_be_visible()
    expect(scope.strip).to_be_hidden()


def test_a_run_ends_with_its_page_unless_told_otherwise(scope, visit):
    begin(scope, start_list)
    owner = scope.page
    scope.turn_to(visit(scope.server))
    expect(scope.strip).to_contain_text("line.csv")
    expect(scope.page.locator("#map .visited")).to_have_attribute("d", re.compile("M.*M"))
    owner.close()
    expect(scope.strip.locator(".chip")).to_have_text("Stopped")
    assert scope.truth("x") is not None
