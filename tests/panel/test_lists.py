"""Marks and position lists in the panel."""

import json
import re

from playwright.sync_api import expect

import leadscrew

MARKUP = "<img src=x onerror=alert(1)>"


def test_a_list_is_loaded_checked_and_run_in_order(scope):
    table = f"label\tx (mm)\ty (mm)\n{MARKUP}\t0.5\t0.1\nB\t-0.5\t0.2\nC\t0.25\t0.3\n"
    scope.load("wells.tsv", table.encode("utf-16"))
    words = scope.page.locator("#list .verdict")
    expect(words).to_contain_text("3 points checked")
    expect(scope.page.locator("#points td").nth(1)).to_have_text(MARKUP)
    assert scope.page.locator("#map .list").get_attribute("d").count("M") == 3
    assert scope.sim.events() == []

    scope.button("Run").click()
    expect(scope.strip).to_contain_text("3 points in")
    rests = [round(event["counts"]) for event in scope.sim.events("x") if event["event"] == "rest"]
    assert [counts for counts in rests if counts in (5000, -5000, 2500)] == [5000, -5000, 2500]
    assert scope.truth("y") == 3000
    assert scope.page.locator("main img").count() == 0


def test_a_list_that_is_slow_to_read_does_not_replace_a_later_one(scope):
    scope.page.evaluate("""() => {
      const send = WebSocket.prototype.send;
      WebSocket.prototype.send = function (text) {
        if (!text.includes("read_list")) return send.call(this, text);
        WebSocket.prototype.send = send;
        window.sendHeld = () => send.call(this, text);
      };
    }""")
    scope.load("slow.csv", b"x (um)\n1\n2\n")
    scope.until(lambda: scope.page.evaluate("'sendHeld' in window"))
    scope.load("later.csv", b"x (um)\n3\n")
    scope.page.evaluate("new Promise((resolve) => setTimeout(resolve, 300)).then(sendHeld)")
    expect(scope.page.locator("#list .verdict")).to_contain_text("1 point checked")
    scope.button("Run").click()
    expect(scope.strip).to_contain_text(re.compile("points? in"))
    assert scope.stops() == [[30, 0, 0]]


def test_a_run_shows_its_progress_and_stops(slow_scope):
    scope = slow_scope
    scope.load("wells.csv", b"label,x (um),y (um)\nnear,0,100\nfar,1000,100\nlast,0,0\n")
    scope.button("Run").click()
    expect(scope.strip).to_contain_text(re.compile("1 of 3, .* left · near"))
    expect(scope.control("Progress")).to_have_js_property("position", 1 / 3)
    expect(scope.page.locator("#points .reached")).to_contain_text("near")
    scope.await_motion("x")
    scope.go("y", "0")
    expect(scope.error).to_contain_text("claimed by the run of a list")

    scope.page.keyboard.press("Escape")
    expect(scope.strip).to_contain_text("Row 2 (far)")
    assert scope.sim.rest("x") < 10_000 and scope.truth("y") == 1000


def test_a_bad_list_says_why_and_moves_nothing(scope):
    scope.load("bare.csv", b"x,y\n1,2\n")
    expect(scope.error).to_contain_text("Cannot load bare.csv")
    scope.page.get_by_label("Unit of columns").select_option("mm")
    scope.load("bare.csv", b"label,x,y\nfine,1,2\nclamped,15,15\n")
    expect(scope.page.locator("#list .verdict")).to_contain_text("Row 2 (clamped)")
    scope.button("Run").click()
    expect(scope.error).to_contain_text("could enter the zone `clamp`")
    assert scope.sim.events() == []


def test_warnings_are_shown_and_their_advice_can_be_taken(scope):
    scope.load("cells.csv", f"name,x (um),y (um),Stage focus\nA,1,2,3\n# {MARKUP},4,5,6\n".encode())
    warnings = scope.page.locator("#list .warnings").first
    expect(warnings).to_contain_text("the column `Stage focus`")
    expect(warnings).to_contain_text(f"switched off: row 3 (`# {MARKUP}`)")

    scope.control("Reading options").fill('--column z="Stage focus" --unit z=um')
    scope.button("Read again").click()
    expect(warnings).not_to_contain_text("Stage focus")
    expect(scope.page.locator("#points tbody tr").first).to_contain_text("3.00")
    scope.control("Reading options").fill("--z-device Z")
    scope.button("Read again").click()
    expect(scope.error).to_contain_text("--z-device does not apply to a table")
    expect(scope.button("Run")).to_be_hidden()

    scope.load("next.csv", b"x (um)\n1\n")
    expect(scope.page.locator("#list .verdict")).to_contain_text("1 point checked")
    expect(warnings).to_be_hidden()


def test_marks_outlive_a_reload_and_download_as_a_list(scope):
    activity = scope.page.locator("#activity")
    for label, x in [("=cell, one", "0.25"), ("", "-0.1")]:
        scope.go("x", x)
        expect(activity).to_contain_text(f"move to x {x}: done")
        scope.control("Label").fill(label)
        scope.button("Mark here").dblclick()
        expect(scope.control(f"Go to {label or 'P2'}")).to_be_visible()
    scope.page.reload()
    scope.control("Go to =cell, one").click()
    scope.await_arrival(x=2500)

    with scope.page.expect_download() as download:
        scope.button("Download").click()
    assert download.value.path().read_text() == (
        'label,x (um),y (um),z (um)\n"\'=cell, one",250,0,0\nP2,-100,0,0\n'
    )
    scope.control("Remove P2").click()
    scope.button("Use as list").click()
    expect(scope.page.locator("#list .verdict")).to_contain_text("1 point checked")


def test_marks_hold_every_axis_and_those_of_release_1_still_open(sim_process, serve, visit, until):
    stage, rail = sim_process("ms2000"), sim_process("ms2000")
    server = serve(
        f"[controllers]\nstage = '{stage.address}'\nrail = '{rail.address}'\n[axes]\n"
        + "".join(f"{name} = {{ controller = 'stage' }}\n" for name in "xyz")
        + "lens = { controller = 'rail', channel = 'x', unit = 'mm' }\n"
    )
    page = visit(server)
    old = [{"label": "old", "x": 30, "y": -20, "z": 10}]
    with leadscrew.open(server.url) as rig:
        addresses = ",".join(own["address"] for own in rig.info()["controllers"])
        key = f"leadscrew.marks.{addresses}.x,y,z"
        page.evaluate("([key, marks]) => localStorage.setItem(key, marks)", [key, json.dumps(old)])
        page.reload()
        rig.move_to({"x": "100um", "lens": "0.25mm"})
        page.get_by_role("button", name="Mark here").click()
        expect(page.locator("#marks .note")).to_have_text("lens 0.25 mm")
        page.get_by_role("button", name="Use as list").click()
        rig.move_to({"lens": "0mm"})
        rig.set_offsets({"lens": "3mm", "x": "0um"})
        expect(page.locator("#points .note")).to_have_text("lens 3250um")
        page.get_by_role("button", name="Run", exact=True).click()
        expect(page.locator("#running")).to_contain_text("2 points in")
        rests = [round(own["counts"]) for own in stage.events("x") if own["event"] == "rest"]
        assert (rests, round(rail.rest("x"))) == ([1000, 300, 1000], 2500)
        rig.move_to({"lens": "3mm"})

    def is_at(sim, axis, counts):
        last = sim.events(axis)[-1]
        return last["event"] == "rest" and round(last["counts"]) == counts

    page.get_by_label("Go to P2").click()
    expect(page.locator("#activity li").last).to_have_text(re.compile("this panelmove.*: done"))
    assert is_at(rail, "x", 2500)
    page.get_by_label("Go to old").click()
    until(lambda: is_at(stage, "x", 300) and is_at(stage, "y", -200) and is_at(stage, "z", 100))
