import subprocess
import sys
import textwrap
from contextlib import ExitStack

import pytest

import leadscrew


@pytest.fixture(autouse=True)
def no_channel_access(monkeypatch):
    """A RunEngine imports ophyd if that is installed, which would open an EPICS client's socket."""
    monkeypatch.setenv("OPHYD_CONTROL_LAYER", "dummy")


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


@pytest.fixture
def engine():
    """A RunEngine that checks each document against its schema, and remembers what it recorded."""
    import event_model
    from bluesky import RunEngine

    engine, events, dtypes = RunEngine(context_managers=[]), [], {}
    engine.streams, engine.endings = [], []
    engine.column = lambda key, part="data": [own[part][key] for own in events if key in own[part]]
    kinds = {"number": (int, float), "integer": (int,), "boolean": (bool,), "string": (str,)}

    def record(name, document):
        event_model.schema_validators[event_model.DocumentNames(name)].validate(document)
        if name == "descriptor":
            engine.streams.append(document["name"])
            dtypes.update({key: own["dtype"] for key, own in document["data_keys"].items()})
        elif name == "stop":
            engine.endings.append(document["exit_status"])
        elif name == "event_page":
            for event in event_model.unpack_event_page(document):
                record("event", event)
        elif name == "event":
            assert all(type(own) in kinds[dtypes[key]] for key, own in document["data"].items())
            events.append(document)

    engine.subscribe(record)
    return engine
