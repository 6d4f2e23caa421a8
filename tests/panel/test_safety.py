"""The panel when homing is unsafe, an origin is lost or a controller has died."""

import pytest
from playwright.sync_api import expect

RIG = """
[controllers]
stage = "{stage}"
other = "{other}"
[axes]
x = {{ controller = "stage", unit = "mm" }}
z = {{ controller = "stage", unit = "um", max = 500 }}
slit = {{ controller = "other", channel = "x", unit = "um", max = 500 }}
[retract]
axis = "z"
max = 100
before = ["x"]
"""


@pytest.fixture
def stage(leadscrew_simulator):
    return leadscrew_simulator("ms2000")


@pytest.fixture
def other(leadscrew_simulator):
    return leadscrew_simulator("mac5000")


@pytest.fixture
def page(stage, other, serve, visit):
    page = visit(serve(RIG.format(stage=stage.address, other=other.address)))
    expect(page.locator("#link")).to_have_text("Live")
    return page


def go(page, axis, target):
    page.get_by_label(f"Target of {axis}").fill(target)
    page.get_by_label(f"Move {axis}").click()


def test_homing_that_needs_consent_says_why_and_waits_for_it(page, stage, until):
    page.get_by_label("Home z").click()
    page.get_by_label("Confirm homing z").click()
    expect(page.locator("#error")).to_contain_text("nothing is in its way")
    assert "--force" not in page.locator("#error").inner_text()
    assert stage.true_position("z") == 0
    page.get_by_role("button", name="Home anyway").click()
    until(lambda: stage.true_position("z") > 0)


def test_a_lost_origin_does_not_advise_homing_where_that_is_no_cure(page, other):
    row = page.get_by_label("Axis slit")
    go(page, "slit", "300")
    expect(page.locator("#activity")).to_contain_text("done")
    other.inject("power-cycle:now")
    expect(row.locator(".hint")).to_contain_text("lost its origin")
    assert "home" not in row.locator(".hint").inner_text().lower()
    go(page, "slit", "300")
    expect(page.locator("#error")).to_contain_text("homing does not restore that")
    assert other.true_position("x") == 3000


def test_a_dead_controller_leaves_the_other_usable(page, stage, other, until):
    other.close()
    expect(page.get_by_label("Axis slit")).to_contain_text("no reading")
    go(page, "x", "0.1")
    expect(page.get_by_label("Position of x")).to_have_text("0.10000")
    go(page, "x", "50")
    until(lambda: stage.is_moving("x"))
    page.get_by_label("Stop", exact=True).click()
    expect(page.locator("#error")).to_contain_text("not all confirmed it: axis slit")
    assert not stage.is_moving("x")
