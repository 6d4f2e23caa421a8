"""Each declared call is in the manual, and in the command and Python unless it is server-only."""

import json
import operator
import re
from pathlib import Path

import pytest

import leadscrew

ROOT = Path(__file__).resolve().parent.parent
# A test of the server keeps this file the same as the table of calls.
PATHS = json.loads((ROOT / "crates/leadscrew-server/openapi.json").read_text())["paths"]
CALLS = {path.split("/")[-1]: item["post"] for path, item in PATHS.items() if "post" in item}
CALLS |= PATHS["/api/v1/socket"]["x-calls"]
OFFERED = [name for name, call in CALLS.items() if "x-command" in call]
assert len(OFFERED) > 20


def test_the_manual_lists_every_call():
    api = (ROOT / "docs/server.md").read_text(encoding="utf-8").split("## The API")[1]
    cells = re.findall(r"^\| (`\w+`) \||^\| [^`|]+ \| (`.*) \|$", api, re.M)
    assert set(re.findall(r"`(\w+)`", str(cells))) == set(CALLS)


@pytest.mark.parametrize("name", OFFERED)
def test_the_command_offers_it(run, name):
    verb, *flags = CALLS[name]["x-command"].split()
    assert set(flags) <= set(re.findall(r"--[\w-]+", run(verb, "--help", status=0).stdout))


@pytest.mark.parametrize("name", OFFERED)
def test_python_offers_it(name):
    assert callable(operator.attrgetter(CALLS[name]["x-python"])(leadscrew))
