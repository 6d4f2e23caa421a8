"""A server on a thread of the test's process, so that the test can reach its simulators."""

import asyncio
import textwrap
import threading
from concurrent.futures import Future
from contextlib import ExitStack
from ipaddress import IPv4Interface

import hosting
import pytest
from wire import Client

import leadscrew
from leadscrew.epics._service import running

STAGE = """
    controllers.stage = "sim:ms2000,firmware=9.53,baud=115200,speed=10"
    axes.x = { unit = "mm", min = -50, max = 50 }
    axes.y = { unit = "mm", min = -30, max = 30, direction = -1, offset = 1 }
    axes.z = { unit = "um" }
    zones.clamp = { x = { min = 40 }, y = { min = -5, max = 5 } }
"""


class Ioc:
    def __init__(self, rig, cleanup):
        self.rig, self._cleanup = rig, cleanup
        ready = Future()

        async def serve():
            async with running(rig, "LAB:", IPv4Interface("127.0.0.1/8"), 0) as served:
                server, self.database = served
                ended = Future()
                ready.set_result((server.port, ended))
                await asyncio.wrap_future(ended)

        def run():
            try:
                asyncio.run(serve())
            except Exception as error:
                ready.set_exception(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        self.port, ended = ready.result(60)
        cleanup.callback(thread.join, 60)
        cleanup.callback(ended.set_result, None)

    def connect(self, *watched):
        client = Client(self.port)
        self._cleanup.callback(client.socket.close)
        client.watch(*watched)
        return client


@pytest.fixture
def rig_file(tmp_path):
    def rig_file(text=STAGE):
        (tmp_path / "rig.toml").write_text(textwrap.dedent(text), encoding="utf-8")
        return tmp_path / "rig.toml"

    return rig_file


@pytest.fixture
def serve(rig_file, monkeypatch, caplog):
    """Serves an address or the text of a rig file. No bug may be logged meanwhile."""
    with ExitStack() as cleanup:
        beacons = cleanup.enter_context(hosting.repeater())
        monkeypatch.setenv("EPICS_CAS_BEACON_PORT", str(beacons.getsockname()[1]))

        def serve(source=STAGE):
            source = rig_file(source) if "\n" in source else source
            return Ioc(cleanup.enter_context(leadscrew.open(source)), cleanup)

        yield serve
    records = caplog.get_records("call") + caplog.get_records("teardown")
    assert not [record for record in records if record.levelname == "ERROR"]


@pytest.fixture
def ioc(serve):
    return serve()


@pytest.fixture
def stage(ioc):
    """The truth about the MS-2000, whose count is 0.1 um."""
    return ioc.rig.simulator()


@pytest.fixture
def client(ioc):
    return ioc.connect("x.RBV", "x.DMOV", "x.LVIO", "x.AMSG")


@pytest.fixture
def crawl(client, stage, until):
    """Starts a move of x that would take ten minutes, and waits until it is under way."""

    def crawl(by=client):
        assert by.put("x.VELO", 0.005)
        move = by.start("x", 30)
        until(lambda: stage.true_position("x") > 10)
        return move

    return crawl
