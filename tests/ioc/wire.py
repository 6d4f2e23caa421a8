"""A Channel Access client that keeps all that it is sent, in order. It never searches."""

import select
import socket
import time
from dataclasses import dataclass

import caproto as ca

MAJOR, INVALID = 2, 3


@dataclass(frozen=True)
class Update:
    name: str
    value: object
    severity: int


@dataclass(eq=False)
class Put:
    client: "Client"
    succeeded: bool | None = None

    def wait(self):
        self.client.until(lambda: self.succeeded is not None)
        return self.succeeded


def value_of(reply):
    if ca.native_type(reply.data_type) == ca.ChannelType.CHAR:
        return bytes(reply.data).rstrip(b"\0").decode()
    [value] = reply.data
    return value.decode() if isinstance(value, bytes) else value.item()


class Client:
    """Names are given without the prefix. `heard` has the updates and the completed puts."""

    def __init__(self, port, prefix="LAB:"):
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.circuit = ca.VirtualCircuit(ca.CLIENT, ("127.0.0.1", port), 0)
        self.prefix, self.channels, self.monitors, self.puts = prefix, {}, {}, {}
        self.heard, self.replies, self.errors, self.is_open = [], {}, [], True
        self.send(ca.VersionRequest(0, 13), ca.HostNameRequest("here"), ca.ClientNameRequest("me"))

    def send(self, *commands):
        self.socket.sendall(b"".join(self.circuit.send(*commands)))

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert self.is_open and time.monotonic() < deadline, self.heard[-20:]
            if select.select([self.socket], [], [], 0.01)[0]:
                self.take(self.socket.recv(1 << 16))

    def take(self, received):
        self.is_open = bool(received)
        for reply in self.circuit.recv(received)[0] if received else ():
            self.circuit.process_command(reply)
            if isinstance(reply, ca.EventAddResponse) and reply.payload_size:
                name = self.monitors[reply.subscriptionid]
                self.heard.append(Update(name, value_of(reply), reply.metadata.severity))
            elif isinstance(reply, ca.WriteNotifyResponse):
                self.heard.append(put := self.puts.pop(reply.ioid))
                put.succeeded = bool(reply.status.success)
            elif isinstance(reply, ca.ReadNotifyResponse):
                self.replies[reply.ioid] = reply
            elif isinstance(reply, ca.ErrorResponse):
                self.errors.append(bytes(reply.error_message).rstrip(b"\0").decode())

    def channel(self, name):
        if name not in self.channels:
            channel = self.channels[name] = ca.ClientChannel(self.prefix + name, self.circuit)
            self.send(channel.create())
            self.until(lambda: channel.states[ca.CLIENT] is not ca.AWAIT_CREATE_CHAN_RESPONSE)
            assert channel.sid is not None, f"there is no {name}"
        return self.channels[name]

    def read(self, name, data_type="time"):
        self.send(request := self.channel(name).read(data_type))
        self.until(lambda: request.ioid in self.replies)
        return self.replies.pop(request.ioid)

    def get(self, name, data_type="time"):
        return value_of(self.read(name, data_type))

    def severity(self, name):
        return self.read(name).metadata.severity

    def watch(self, *names):
        for name in names:
            request = self.channel(name).subscribe("time")
            self.monitors[request.subscriptionid] = name
            self.send(request)
            self.until(lambda name=name: self.seen(name))

    def seen(self, name):
        return [own.value for own in self.heard if isinstance(own, Update) and own.name == name]

    def before(self, event, name):
        """The last update of `name` that came before a put's completion, or an index of `heard`."""
        end = event if isinstance(event, int) else self.heard.index(event)
        return [own for own in self.heard[:end] if isinstance(own, Update) and own.name == name][-1]

    def await_value(self, name, condition):
        self.watch(name)
        self.until(lambda: condition(self.seen(name)[-1]))

    def _write(self, name, value, notify):
        is_text = isinstance(value, str)
        data_type = ca.ChannelType.STRING if is_text else ca.ChannelType.DOUBLE
        data = [value.encode() if is_text else value]
        return self.channel(name).write(data, data_type, 1, notify=notify)

    def start(self, *names_and_values):
        """Send puts in one packet, and give the last."""
        pairs = zip(names_and_values[::2], names_and_values[1::2], strict=True)
        requests = [self._write(name, value, notify=True) for name, value in pairs]
        self.started = [Put(self) for _ in requests]
        self.puts |= {own.ioid: put for own, put in zip(requests, self.started, strict=True)}
        self.send(*requests)
        return self.started[-1]

    def put(self, name, value):
        return self.start(name, value).wait()

    def put_and_forget(self, name, value):
        self.send(self._write(name, value, notify=False))
