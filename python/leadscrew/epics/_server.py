"""caproto's server, on the one interface that was named."""

import asyncio
import errno
import logging
import os
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from ipaddress import IPv4Interface
from typing import Any

import caproto as ca
from caproto.asyncio.server import Context
from caproto.asyncio.utils import _TransportWrapper

from .. import InvalidError, PortBusyError
from ._client import Client
from ._field import Field

_TRIES_FOR_A_FREE_PORT = 10
_SECONDS_FOR_LAST_WORDS = 1.0

log = logging.getLogger("leadscrew")


def beacon_addresses(interface: IPv4Interface) -> list[tuple[str, int]]:
    """Where to say that the server is there. From loopback, that is nowhere else."""
    port = ca.get_environment_variables()["EPICS_CAS_BEACON_PORT"]
    if interface.ip.is_loopback:
        return [("127.0.0.1", port)]
    if listed := os.environ.get("EPICS_CAS_BEACON_ADDR_LIST", "").split():
        parts = (address.partition(":") for address in listed)
        return [(host, int(own_port or port)) for host, _, own_port in parts]
    if os.environ.get("EPICS_CAS_AUTO_BEACON_ADDR_LIST", "").lower() == "no":
        return []
    return [(_broadcast_address(interface) or "255.255.255.255", port)]


def _broadcast_address(interface: IPv4Interface) -> str | None:
    is_known = interface.network.prefixlen < 31 and not interface.ip.is_unspecified
    return str(interface.network.broadcast_address) if is_known else None


class _Beacon:
    """Unlike caproto's socket, it keeps to our interface and does not mind if nobody listens."""

    def __init__(self, source: str, to: tuple[str, int]) -> None:
        self._to = (socket.gethostbyname(to[0]), to[1])
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._socket.setblocking(False)
        self._socket.bind((source, 0))

    async def send(self, beacon: bytes) -> None:
        with suppress(OSError):
            self._socket.sendto(beacon, self._to)

    def close(self) -> None:
        self._socket.close()


class Server(Context):  # type: ignore[misc]
    """Serves `fields` by name. `ca_server_port` is for searches, and `port` for connections."""

    def __init__(self, fields: dict[str, Field], interface: IPv4Interface) -> None:
        super().__init__(fields, [str(interface.ip)])
        self._interface = interface
        self._clients: dict[Client, asyncio.Task[None]] = {}

    def __getitem__(self, name: str) -> Any:
        return self.pvdb[name]

    @asynccontextmanager
    async def listening(self, port: int, *, is_shared: bool) -> AsyncIterator[None]:
        """Port 0 is any free one. A shared port leaves connections to whoever has it."""
        host = str(self._interface.ip)
        try:
            listener = await self._bind(host, port, is_shared)
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                cure = "choose another with --port, or give --share-port if an IOC has it"
                raise PortBusyError(f"port {port} of {host} is in use; {cure}") from None
            cure = "--interface takes an address of this computer, and --port one above 1023"
            why = f"cannot listen on {host}:{port} ({os.strerror(error.errno or 0)}); {cure}"
            raise InvalidError(why) from None
        try:
            for address in beacon_addresses(self._interface):
                self.beacon_socks[address] = (host, _Beacon(host, address))
        except (OSError, ValueError) as error:
            raise InvalidError(f"EPICS_CAS_BEACON_ADDR_LIST cannot be used: {error}") from None

        acceptor = await asyncio.start_server(self._accept, sock=listener)
        loops = self.broadcaster_receive_loop, self.broadcaster_queue_loop
        tasks = [asyncio.create_task(loop()) for loop in (*loops, self.broadcast_beacon_loop)]
        try:
            yield
        finally:
            acceptor.close()
            for task in tasks:
                task.cancel()
            for own in [*self.udp_socks.values(), *(own for _, own in self.beacon_socks.values())]:
                own.close()
            for client in self._clients:
                client.hang_up()
            await self.linger()

    async def linger(self) -> None:
        """Wait a moment, unless all the clients go sooner."""
        if self._clients:
            await asyncio.wait(self._clients.values(), timeout=_SECONDS_FOR_LAST_WORDS)

    async def _bind(self, host: str, port: int, is_shared: bool) -> socket.socket:
        for tries_left in reversed(range(_TRIES_FOR_A_FREE_PORT if port == 0 else 1)):
            try:
                listener = socket.create_server((host, port))
            except OSError as error:
                if not (is_shared and error.errno == errno.EADDRINUSE):
                    raise
                listener = socket.create_server((host, 0))
            self.port = listener.getsockname()[1]
            self.ca_server_port = port or self.port
            try:
                await self._create_broadcaster_transport(host)
                break
            except OSError:
                listener.close()
                if not tries_left:
                    raise
        # Only on Windows does a socket with an address of its own hear broadcasts.
        if sys.platform != "win32" and (broadcast := _broadcast_address(self._interface)):
            try:
                await self._create_broadcaster_transport(broadcast)
            except OSError as error:
                if not self._interface.ip.is_loopback:
                    log.warning("searches sent to %s will not be heard: %s", broadcast, error)
        return listener

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        client = Client(_TransportWrapper(reader, writer), self)
        self._clients[client] = asyncio.create_task(client.serve())
        self._clients[client].add_done_callback(lambda _: self._clients.pop(client))
