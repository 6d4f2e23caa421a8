"""The command lines in the manual and in the help, wherever they need no hardware."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# What names a simulator or an example, or opens nothing. No real port may be touched.
HARMLESS = re.compile(
    r" (sim:|replay:|examples/)|^leadscrew (commands |decode \w+ |decode move|completions \w+$)"
)
UNFIT = re.compile(r"http:|COM\d|/dev/|apt:\d|[<>|]| (serve|tap|--watch)\b| jog (?!.*--for)")


def runnable(lines):
    lines = (re.sub(r"^cargo run .*?-- ", "leadscrew ", line.strip()) for line in lines)
    lines = (re.split(r"\s+#|\s{3,}", line)[0] for line in lines if line.startswith("leadscrew "))
    return [line for line in lines if HARMLESS.search(line) and not UNFIT.search(line)]


def shell_lines(page):
    return runnable(
        "".join(re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.S | re.M)).split("\n")
    )


@pytest.fixture
def follow(run, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def follow(lines):
        assert lines
        for line in lines:
            run(*shlex.split(line)[1:], status=0)

    return follow


@pytest.mark.parametrize("page", [*filter(shell_lines, PAGES)], ids=lambda page: page.stem)
def test_a_pages_examples_run(follow, page):
    follow(shell_lines(page))


def test_the_helps_examples_run(run, follow, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    listing = run("--help").stdout.split("Commands:")[1].split("\n\n")[0]
    verbs = set(re.findall(r"^  ([\w-]+)", listing, re.M)) - {"help"}
    lines = runnable("".join(run(verb, "--help").stdout for verb in sorted(verbs)).split("\n"))
    assert len(lines) > len(verbs)
    follow(lines)


def test_the_readmes_first_output_is_true(run, follow):
    first = re.search(r"^```sh\n([^`]*)^```\n+```text\n([^`]*)^```", PAGES[0].read_text(), re.M)
    [line] = runnable(first[1].split("\n"))
    # Otherwise the time that a busy computer loses would count as simulated time too.
    rig = Path("examples/rig.toml")
    rig.write_text(re.sub(r'"(sim:[^"]*)"', r'"\1,clock=virtual"', rig.read_text()))
    done = run(*shlex.split(line)[1:])
    # On a terminal, a progress bar stands for the numbered lines and then vanishes.
    printed = re.sub(r"^\d+/\d+ .*\n", "", done.stderr + done.stdout, flags=re.M)
    assert printed == first[2]
