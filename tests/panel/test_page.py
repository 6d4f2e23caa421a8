"""What the panel shows of the rig and of its own connection."""

import signal

from playwright.sync_api import expect

STAGE = '[controllers]\nstage = "sim:ms2000"\n'
TOKEN = "0123456789abcdef"


def test_a_frozen_server_makes_the_numbers_look_stale_until_it_thaws(scope):
    position = scope.control("Position of x")
    expect(position).to_have_css("text-decoration-line", "none")
    scope.server.process.send_signal(signal.SIGSTOP)
    scope.page.evaluate("pace = 1")
    expect(scope.page.get_by_text("Connection lost")).to_be_visible()
    scope.page.evaluate("pace = 0")
    expect(position).to_have_css("text-decoration-line", "line-through")
    expect(scope.control("Step x up")).to_be_disabled()
    expect(scope.control("Stop")).to_be_enabled()

    scope.server.process.send_signal(signal.SIGCONT)
    expect(position).to_have_css("text-decoration-line", "none")
    scope.control("Step x up").click()
    scope.await_arrival(x=100)


def test_a_lost_controller_makes_its_numbers_look_stale(scope):
    position = scope.control("Position of x")
    expect(position).to_have_css("text-decoration-line", "none")
    scope.sim.process.terminate()
    expect(scope.control("Axis x")).to_contain_text("no reading")
    expect(position).to_have_css("text-decoration-line", "line-through")
    expect(scope.page.locator("#link")).to_have_text("Live")


def test_the_panel_follows_a_server_that_returns_with_another_rig(serve, visit):
    server = serve(STAGE)
    page = visit(server)
    expect(page.get_by_label("Position of z")).to_be_visible()
    server.close()
    assert server.process.returncode == 0
    page.get_by_label("Stop").click()
    expect(page.locator("#error")).to_be_visible()

    serve('[controllers]\ncube = "sim:kdc101"\n', port=int(server.url.rsplit(":", 1)[1]))
    expect(page.get_by_label("Position of 1")).to_be_visible()
    expect(page.locator("#map")).to_be_hidden()


def test_a_token_is_asked_for_or_taken_from_the_link(serve, visit):
    server = serve(STAGE, token=TOKEN)
    page = visit(server)
    for words, answer in [("needs its token", TOKEN[::-1]), ("token is wrong", TOKEN)]:
        expect(page.locator("#login")).to_contain_text(words)
        expect(page.locator("main")).to_be_hidden()
        page.locator("#token").fill(answer)
        page.locator("#token").press("Enter")
    expect(page.locator("#link")).to_have_text("Live")

    page = visit(server, f"/#token={TOKEN}")
    expect(page.locator("#link")).to_have_text("Live")
    assert TOKEN not in page.url


def test_selectors_and_shutters_work_and_the_wire_shows_it(serve, visit, command):
    server = serve(
        '[controllers]\nludl = "sim:mac5000,modules=all,format=high,speed=5"\n'
        '[selectors.filter]\nchannel = "wheel"\nlabels = ["DAPI", "<i>GFP</i>"]\n'
        '[shutters.lamp]\nchannel = "shutter1"\n'
    )
    page = visit(server)
    page.get_by_role("button", name="Wire").click()
    page.get_by_label("Filter the wire log").fill("rotat")
    for name in ["<i>GFP</i>", "Open"]:
        page.get_by_role("button", name=name).click()
        expect(page.get_by_role("button", name=name)).to_have_attribute("aria-pressed", "true")
    assert "GFP" in command(server, "select", "filter").communicate()[0]
    assert "open" in command(server, "shutter", "lamp").communicate()[0]
    expect(page.locator("#wire li:visible").first).to_contain_text("→ ludl")
    expect(page.locator("#wire li:visible").first).to_contain_text("ROTAT")


def test_the_theme_follows_the_system_until_one_is_chosen(serve, visit, until):
    page = visit(serve(STAGE), color_scheme="light")

    def is_dark():
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        return int(colour.split(",")[1]) < 40

    assert not is_dark()
    page.emulate_media(color_scheme="dark")
    until(is_dark)
    page.locator("#theme").click()
    page.reload()
    assert not is_dark()


def test_stop_stays_in_view_and_nothing_overflows_at_any_size(scope):
    for width, height in [(1920, 1080), (1180, 820), (1024, 768), (768, 1024), (390, 844)]:
        scope.page.set_viewport_size({"width": width, "height": height})
        scope.page.locator("#log-card").scroll_into_view_if_needed()
        expect(scope.control("Stop")).to_be_in_viewport(ratio=1)
        assert scope.page.evaluate("document.documentElement.scrollWidth") <= width
