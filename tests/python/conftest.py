import subprocess
import sys
import textwrap
from contextlib import ExitStack

import pytest

import leadscrew


@pytest.fixture
def open_rig(tmp_path):
    """Opens an address or the text of a rig file, and closes it after the test."""
    with ExitStack() as opened:

        def open_rig(source):
            if "[controllers]" in source:
                (tmp_path / "rig.toml").write_text(textwrap.dedent(source))
                source = tmp_path / "rig.toml"
            return opened.enter_context(leadscrew.open(source))

        yield open_rig


@pytest.fixture
def rig(open_rig):
    """An MS-2000 whose time passes only while the test waits. A count is 0.1 um."""
    return open_rig("sim:ms2000,seed=1")


@pytest.fixture
def script():
    """Starts a Python process on some source, in which `leadscrew` and `sys` are imported."""
    with ExitStack() as started:

        def script(source, *arguments):
            source = "import leadscrew, sys\n" + textwrap.dedent(source)
            process = subprocess.Popen(
                [sys.executable, "-u", "-c", source, *arguments],
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
            started.enter_context(process)
            started.callback(process.kill)
            return process

        yield script
