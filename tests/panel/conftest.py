"""A server on a simulator in another process, whose log is the truth, and a browser on that."""

import json
import os
import shutil
import subprocess
import time

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE = 90
expect.set_options(timeout=PATIENCE * 1000)

# A count is 0.1 um.
SCOPE = """
[controllers]
stage = "{address}"
[axes]
x = {{ controller = "stage", unit = "mm", min = -20, max = 20 }}
y = {{ controller = "stage", unit = "mm", min = -20, max = 20 }}
z = {{ controller = "stage" }}
[positions.load]
x = -0.3
y = 0.2
[zones.clamp]
x = {{ min = 10 }}
y = {{ min = 10 }}
"""

# The page takes 2.5 s of silence for a lost server, and a loaded machine can stall for that long.
# So its clock is slowed, except where a test is about silence and sets `pace` to 1.
SLOW_CLOCK = """{
  const real = performance.now.bind(performance);
  let [shown, last] = [0, real()];
  window.pace = 0.02;
  performance.now = () => {
    const now = real();
    [shown, last] = [shown + pace * (now - last), now];
    return shown;
  };
}"""


class Server:
    def __init__(self, command, token):
        environment = {**os.environ, "LEADSCREW_TOKEN": token}
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, env=environment)
        self.url = json.loads(self.process.stdout.readline())["url"]

    def close(self):
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE)


@pytest.fixture
def serve(leadscrew_bin, tmp_path_factory, sim_process):
    """Serves the text of a rig file. Asking for `sim_process` makes the simulators end last."""
    started = []

    def start(text, *, token="", port=0):
        rig = tmp_path_factory.mktemp("rig") / "rig.toml"
        rig.write_text(text, encoding="utf-8")
        command = [leadscrew_bin, "--rig", rig, "serve", "--port", str(port), "--json"]
        started.append(Server(command, token))
        return started[-1]

    yield start
    for server in started:
        server.process.kill()
        server.process.wait()


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=next(found, None), args=quiet)


@pytest.fixture
def visit(browser):
    """Opens the panel. Any page error, broken policy or request to elsewhere fails the test."""
    contexts, faults = [], []

    def open_panel(server, fragment="", **options):
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 768}, **options))
        page = contexts[-1].new_page()
        page.add_init_script(SLOW_CLOCK)
        page.set_default_timeout(PATIENCE * 1000)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: server.url in sent.url or faults.append(sent.url))
        page.goto(server.url + fragment)
        return page

    yield open_panel
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def boxes():
    """Measures shapes in one step, since the map may replace them between a search and a look."""

    def measure(page, selector):
        expect(page.locator(selector).first).to_be_attached()
        each = "(shape) => shape.getBoundingClientRect().toJSON()"
        return page.evaluate(f"(all) => [...document.querySelectorAll(all)].map({each})", selector)

    return measure


class Scope:
    """The panel on an MS-2000, beside where that truly is."""

    def __init__(self, sim, server, page):
        self.sim, self.server = sim, server
        self.turn_to(page)

    def turn_to(self, page):
        self.page, self.error, self.strip = page, page.locator("#error"), page.locator("#running")
        expect(page.locator("#link")).to_have_text("Live")

    def control(self, name):
        return self.page.get_by_label(name, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def tab(self, name):
        return self.page.get_by_role("tab", name=name, exact=True)

    def go(self, axis, target):
        self.control(f"Target of {axis}").fill(target)
        self.control(f"Move {axis}").click()

    def load(self, name, content):
        self.tab("List").click()
        expect(self.button("Load…")).to_be_enabled()
        file = {"name": name, "mimeType": "text/plain", "buffer": content}
        self.page.locator("#file").set_input_files(file)

    def vary(self, number, name, start, end, points):
        """Fills a dimension of the scan. Any but the first is added."""
        self.tab("Scan").click()
        expect(self.control("Dimension 1")).to_be_visible()
        if number > 1:
            self.button("Add a dimension").click()
        form = self.control(f"Dimension {number}")
        form.get_by_label("What to vary").select_option(name)
        for label, value in [("From", start), ("To", end), ("Points", points)]:
            form.get_by_label(label, exact=True).fill(value)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"it never happened: {self.sim.events()[-5:]}"
            time.sleep(0.02)

    def truth(self, axis):
        """In counts, or None while it moves."""
        last = (self.sim.events(axis) or [{"event": "rest", "counts": 0}])[-1]
        return round(last["counts"]) if last["event"] == "rest" else None

    def stops(self):
        """The true x, y and z in counts, each time that all three have come to rest."""
        at, stops = dict.fromkeys("xyz", 0), []
        for event in self.sim.events():
            at[event["axis"]] = round(event["counts"]) if event["event"] == "rest" else None
            if None not in at.values():
                stops.append(list(at.values()))
        return stops

    def await_motion(self, axis):
        self.until(lambda: self.truth(axis) is None)

    def await_rest(self, axis):
        self.until(lambda: self.truth(axis) is not None)
        return self.truth(axis)

    def await_arrival(self, **counts):
        self.until(lambda: all(self.truth(axis) == there for axis, there in counts.items()))


@pytest.fixture
def open_scope(sim_process, serve, visit):
    def start(*sim_flags, **browser_options):
        sim = sim_process("ms2000", *sim_flags)
        server = serve(SCOPE.format(address=sim.address))
        return Scope(sim, server, visit(server, **browser_options))

    return start


@pytest.fixture
def scope(open_scope):
    return open_scope()


@pytest.fixture
def command(leadscrew_bin):
    """Starts the command as a client of a server."""
    started = []

    def start(server, *words):
        arguments = [leadscrew_bin, "-d", server.url, *words]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(arguments, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def slow_scope(scope, command):
    """One on which a move of x by a millimetre outlasts any test."""
    assert command(scope.server, "set", "x.speed=2um/s").wait() == 0
    return scope
