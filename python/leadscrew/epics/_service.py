"""The server's life, from an open rig to a signal."""

import asyncio
import signal
from argparse import Namespace
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from ipaddress import IPv4Interface

from .. import Rig
from ._database import Database
from ._server import Server

# Threads are made only as needed, and a stop must never wait for one.
_MOST_THREADS = 10_000
_ENDINGS = [
    own for own in signal.Signals if own.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
]


def _signalled() -> asyncio.Event:
    loop, event = asyncio.get_running_loop(), asyncio.Event()
    for number in _ENDINGS:
        if signal.getsignal(number) != signal.SIG_IGN:
            try:
                loop.add_signal_handler(number, event.set)
            except NotImplementedError:  # On Windows.
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(event.set))
    return event


@asynccontextmanager
async def running(
    rig: Rig,
    prefix: str,
    interface: IPv4Interface,
    port: int,
    *,
    is_port_shared: bool = False,
    is_read_only: bool = False,
) -> AsyncIterator[tuple[Server, Database]]:
    """Serve for the length of a block, and then close the rig."""
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_MOST_THREADS))
    database = Database(rig, prefix, is_read_only=is_read_only)
    await database.read_all()
    server = Server(database.fields, interface)
    async with server.listening(port, is_shared=is_port_shared):
        polling = asyncio.create_task(database.poll())
        try:
            yield server, database
        finally:
            polling.cancel()
            was_moving = database.is_moving()
            await database.shut_down()
            # ophyd reads a limit switch before it fails a move, and hangs if nobody answers.
            if was_moving:
                await server.linger()


async def serve(rig: Rig, options: Namespace) -> None:
    signalled = _signalled()
    where = options.prefix, options.interface, options.port
    service = running(
        rig, *where, is_port_shared=options.share_port, is_read_only=options.read_only
    )
    async with service as (server, database):
        how = "read-only" if options.read_only else "to anyone who can reach it"
        print(f"serving on {options.interface.ip}:{server.ca_server_port}, {how}:")
        print(*(f"  {record.name}" for record in database.records), sep="\n", flush=True)
        await signalled.wait()
