"""One client's connection, on which all is sent in the order in which it happened.

caproto batches monitors in a queue of their own, which a put's completion overtakes. Clients judge
a move by their monitors when its put completes, so here monitors and replies share one queue.
"""

import asyncio
import logging
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import caproto as ca
from caproto import CAStatus, ChannelType
from caproto.asyncio.server import VirtualCircuit

from .. import Error, InvalidError
from ._field import Field, Outcome

_MOST_BYTES_UNSENT = 4 << 20
_MOST_BYTES_IN_A_REQUEST = 1 << 16
# caproto has 65536 numbers for channels, and looks for a free one without end.
_MOST_CHANNELS = 60_000
_MOST_PUTS_UNDER_WAY = 1000
_SECONDS_BETWEEN_PROBES = 0.1
_SECONDS_TO_MONITOR_AN_ALARM = 2
_MILLISECONDS_TO_ACKNOWLEDGE = 500
_WINDOWS_TCP_MAXRT = 5

log = logging.getLogger("leadscrew")


@dataclass(eq=False)
class Monitor:
    client: "Client"
    field: Field
    number: int
    data_type: ChannelType
    count: int
    mask: int

    def send(self, payload: bytes, count: int, *, may_skip: bool = False) -> None:
        update = ca.EventAddResponse(payload, self.data_type, count, 1, self.number)
        self.client.queue_update(self, bytes(update), may_skip)


class Client(VirtualCircuit):  # type: ignore[misc]
    """caproto's circuit, with puts and monitors of our own."""

    def __init__(self, connection: Any, server: Any) -> None:
        circuit = ca.VirtualCircuit(ca.SERVER, connection.getpeername(), None)
        super().__init__(circuit, connection, server)
        self.write_event.set()
        self.address: tuple[str, int] = circuit.address
        self.pinned: set[Field] = set()
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.WriteTransport = connection.writer.transport
        self._socket: socket.socket = self._transport.get_extra_info("socket")
        self._monitors: dict[int, dict[int, Monitor]] = {}
        self._held: dict[Monitor, asyncio.TimerHandle] = {}
        self._unsent = bytearray()
        self._skipped: dict[Monitor, bytes] = {}
        self._wants_updates = True
        self._awaited: list[Outcome] = []
        self._dependents: dict[Outcome, Callable[[], object]] = {}
        self._timers: dict[Callable[[], None], asyncio.TimerHandle] = {}

    def __str__(self) -> str:
        return "{}:{}".format(*self.address)

    async def serve(self) -> None:
        """Carry out requests in the order in which they come, until the connection ends."""
        try:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            while received := await self.client.recv(4096):
                commands, missing = self.circuit.recv(received)
                for command in commands:
                    await self.send(*await self._command_queue_iteration(command) or ())
                most = max(len(self.circuit.channels), len(self.circuit.event_add_commands))
                if missing > _MOST_BYTES_IN_A_REQUEST or most > _MOST_CHANNELS:
                    raise InvalidError("it asks for too much")
        except OSError:
            pass
        except Exception as error:
            log.warning("dropped the client at %s: %r", self, error)
        finally:
            self.connected = False
            self._transport.abort()
            for channel in list(self._monitors):
                self._forget(channel)
            for field in list(self.pinned):
                field.unpin(self)
            for end in list(self._dependents.values()):
                end()

    def awaits(self, outcome: Outcome) -> bool:
        return self.connected and outcome in self._awaited

    def hang_up(self) -> None:
        self._flush()
        self._transport.close()

    async def _process_command(self, command: Any) -> Any:
        if isinstance(command, ca.WriteRequest | ca.WriteNotifyRequest):
            self._put(command)
        elif isinstance(command, ca.EventAddRequest):
            self._add_monitor(command)
        elif isinstance(command, ca.EventCancelRequest):
            channel = self.circuit.channels_sid[command.sid]
            if monitor := self._monitors.get(command.sid, {}).pop(command.subscriptionid, None):
                self._remove(monitor)
            return [channel.unsubscribe(command.subscriptionid, command.data_type, 0)]
        elif isinstance(command, ca.ClearChannelRequest):
            self._forget(command.sid)
            return [self.circuit.channels_sid[command.sid].clear()]
        elif isinstance(command, ca.EventsOnRequest | ca.EventsOffRequest):
            self._wants_updates = isinstance(command, ca.EventsOnRequest)
        else:
            return await super()._process_command(command)
        return None

    def _add_monitor(self, request: Any) -> None:
        _, field = self._get_db_entry_from_command(request)
        count = min(request.data_count, field.max_length)
        number = request.subscriptionid
        monitor = Monitor(self, field, number, request.data_type, count, request.mask)
        if twin := self._monitors.setdefault(request.sid, {}).get(number):
            self._remove(twin)
        self._monitors[request.sid][number] = monitor
        field.monitors.add(monitor)

        # A client that reconnects renews its monitors in any order.
        judge = field.judged_by
        if judge and judge.alarm.severity and all(own.client is not self for own in judge.monitors):
            wait = _SECONDS_TO_MONITOR_AN_ALARM
            self._held[monitor] = self._loop.call_later(wait, self._send_first, monitor)
        else:
            for own in [monitor, *(own for own in self._held if own.field.judged_by is field)]:
                self._send_first(own)

    def _send_first(self, monitor: Monitor) -> None:
        self._stop_holding(monitor)
        monitor.send(*monitor.field.payload(monitor))

    def _stop_holding(self, monitor: Monitor) -> None:
        if timer := self._held.pop(monitor, None):
            timer.cancel()

    def _remove(self, monitor: Monitor) -> None:
        monitor.field.monitors.discard(monitor)
        self._stop_holding(monitor)
        self._skipped.pop(monitor, None)

    def _forget(self, channel: int) -> None:
        for monitor in self._monitors.pop(channel, {}).values():
            self._remove(monitor)

    def _put(self, request: Any) -> None:
        channel, field = self._get_db_entry_from_command(request)
        is_awaited = isinstance(request, ca.WriteNotifyRequest)

        def complete(error: Error | None) -> None:
            status = CAStatus.ECA_PUTFAIL if error else CAStatus.ECA_NORMAL
            reply = ca.WriteNotifyResponse(request.data_type, 1, status, request.ioid)
            # The client may have cleared the channel meanwhile.
            with suppress(ca.CaprotoError):
                self._queue(*self.circuit.send(reply))

        def follow(outcome: Outcome) -> None:
            self._awaited.remove(outcome)
            complete(outcome.result())

        try:
            outcome = self._hand_over(field, request)
        except Error as error:
            if is_awaited:
                return complete(error)
            why = str(error).encode("ascii", "replace").decode()[:200]
            reply = ca.ErrorResponse(request, channel.cid, CAStatus.ECA_PUTFAIL, why)
            return self._queue(*self.circuit.send(reply))
        if is_awaited and not outcome:
            complete(None)
        elif is_awaited and outcome:
            self._awaited.append(outcome)
            outcome.add_done_callback(follow)
            if len(self._awaited) > _MOST_PUTS_UNDER_WAY:
                self._drop("it has too many puts under way")

    def _hand_over(self, field: Field, request: Any) -> Outcome | None:
        if not field.put:
            raise InvalidError("it is read-only")
        if request.data_type not in ca.native_types:
            raise InvalidError("a put takes a plain value; alarms need no acknowledging")
        try:
            if request.data_count != 1 or not len(request.data):
                raise InvalidError("a put takes one value")
            [given] = request.data
            value = field.parse(given if isinstance(given, bytes) else float(given))
        except Error as error:
            return field.refuse(error, self)
        return field.put(value, self)

    def queue_update(self, monitor: Monitor, update: bytes, may_skip: bool) -> None:
        if may_skip and (self._skipped or self._is_behind()):
            self._skipped[monitor] = update
            self._soon(self._catch_up)
        else:
            self._queue(update)

    async def _send_buffers(self, *buffers: Any) -> None:
        if buffers:
            self._queue(*buffers)

    def _queue(self, *buffers: Any) -> None:
        """Even a client that has switched its monitors off gets all that came before these."""
        if not self._unsent:
            self._loop.call_soon(self._flush)
        self._unsent += b"".join([*self._skipped.values(), *buffers])
        self._skipped.clear()

    def _flush(self) -> None:
        unsent, self._unsent = self._unsent, bytearray()
        if not self._transport.is_closing():
            self._transport.write(unsent)
            if self._transport.get_write_buffer_size() > _MOST_BYTES_UNSENT:
                self._drop("it has stopped reading")

    def _drop(self, why: str) -> None:
        if not self._transport.is_closing():
            log.warning("dropped the client at %s: %s", self, why)
            self._transport.abort()

    def _is_behind(self) -> bool:
        return not self._wants_updates or self._transport.get_write_buffer_size() > 0

    def _catch_up(self) -> None:
        if self._skipped and self._is_behind():
            self._soon(self._catch_up)
        else:
            self._queue()

    def _soon(self, work: Callable[[], None]) -> None:
        def run() -> None:
            del self._timers[work]
            work()

        if work not in self._timers:
            self._timers[work] = self._loop.call_later(_SECONDS_BETWEEN_PROBES, run)

    def end_with_me(self, outcome: Outcome, end: Callable[[], object]) -> None:
        """Call `end` if the client goes away before the outcome, even without a word.

        Channel Access has no question that a client must answer, but its computer acknowledges.
        """

        def release(_: Outcome) -> None:
            del self._dependents[outcome]
            if not self._dependents:
                self._limit_silence(0)

        if outcome not in self._dependents:
            self._dependents[outcome] = end
            outcome.add_done_callback(release)
            self._limit_silence(_MILLISECONDS_TO_ACKNOWLEDGE)
            self._probe()

    def _probe(self) -> None:
        if self._dependents and self.connected:
            self._queue(bytes(ca.EchoResponse()))
            self._soon(self._probe)

    def _limit_silence(self, milliseconds: int) -> None:
        """Have the system end the connection if data goes unacknowledged; with 0, as it likes."""
        if sys.platform == "win32":
            option, value = _WINDOWS_TCP_MAXRT, -(-milliseconds // 1000)
        elif sys.platform == "linux":
            option, value = socket.TCP_USER_TIMEOUT, milliseconds
        else:
            return
        with suppress(OSError):
            self._socket.setsockopt(socket.IPPROTO_TCP, option, value)
