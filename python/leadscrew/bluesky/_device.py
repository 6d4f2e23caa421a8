"""What all devices share: a name, labels, readings and monitors."""

import asyncio
import atexit
import logging
import re
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeAlias

from .. import Error, InvalidError
from .._threads import log, spawn
from ._status import MoveStatus, Work

Document: TypeAlias = dict[str, dict[str, Any]]
Listener: TypeAlias = Callable[[Document], object]

_SECONDS_BETWEEN_READINGS = 0.1
# However slow the line is, a monitor leaves it free for this many times as long as it uses it.
_REST = 3
_DTYPES = {bool: "boolean", int: "integer", float: "number", str: "string"}

_exiting = threading.Event()
atexit.register(_exiting.set)


def stamped(values: dict[str, Any]) -> Document:
    now = time.time()
    return {key: {"value": value, "timestamp": now} for key, value in values.items()}


def data_key(source: str, kind: type, unit: str | None = None) -> dict[str, Any]:
    key = {"source": f"leadscrew {source}", "dtype": _DTYPES[kind], "shape": []}
    return key | ({"units": unit} if unit else {})


class Device(ABC):
    """Something that plans can read and monitor."""

    parent: "Device | None" = None
    """The device that this is a part of."""

    def __init__(self, name: str, labels: Iterable[str]) -> None:
        if not re.fullmatch(r"[^./]+", name):
            raise InvalidError(f"{name!r} cannot be a data key; give a name with no . or /")
        self.name = name
        # IPython's %wa and %ct find devices by this.
        self._ophyd_labels_ = {labels} if isinstance(labels, str) else set(labels)
        self._monitors: dict[Listener, _Monitor] = {}

    @abstractmethod
    def _values(self) -> dict[str, Any]: ...

    @abstractmethod
    def describe(self) -> Document:
        """What `read` gives."""

    @property
    def hints(self) -> dict[str, list[str]]:
        """The fields that tables and plots show."""
        return {"fields": [self.name]}

    def read(self) -> Document:
        """Its values, fresh from the controller."""
        return stamped(self._values())

    def subscribe_reading(self, function: Listener) -> None:
        """Call `function` with what `read` gives, now and whenever that is found to have changed.

        It runs on the caller's event loop if there is one, and otherwise on another thread.
        """
        if function not in self._monitors:
            reading = self.read()
            self._monitors[function] = monitor = _Monitor(self, function)
            monitor.start(reading)

    def subscribe(self, function: Listener) -> None:
        """The name by which the engine calls `subscribe_reading` after a pause."""
        self.subscribe_reading(function)

    def clear_sub(self, function: Listener) -> None:
        """Stop calling `function`."""
        if monitor := self._monitors.pop(function, None):
            monitor.end()

    def _status(self, work: Work) -> MoveStatus:
        """Monitors hear of the result before the plan goes on, however soon it ends them."""
        return MoveStatus(work, _then=self._refresh)

    def _refresh(self) -> None:
        for monitor in [*self._monitors.values()]:
            monitor.look()
        if self.parent:
            self.parent._refresh()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"


class _Monitor:
    """Reads a device again and again for one listener."""

    def __init__(self, device: Device, listener: Listener) -> None:
        self._device, self._listener = device, listener
        self._loop: asyncio.AbstractEventLoop | None = None
        with suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()
        self._reading, self._telling = threading.RLock(), threading.RLock()
        self._told: list[Any] | None = None
        self._has_ended = self._is_failing = False

    def start(self, first: Document) -> None:
        self._tell(first)
        spawn(self._poll)

    def end(self) -> None:
        with self._telling:
            self._has_ended = True

    def _poll(self) -> None:
        took = 0.0
        while not _exiting.wait(max(_SECONDS_BETWEEN_READINGS, _REST * took)):
            if self._has_ended:
                break
            began = time.monotonic()
            self.look()
            took = time.monotonic() - began

    def look(self) -> None:
        # One reading at a time, so that an older one never follows a newer.
        with self._reading:
            try:
                reading = self._device.read()
            except Error as error:
                if not (self._is_failing or self._has_ended):
                    log(logging.WARNING, "the monitor of %s has a gap: %s", self._device, error)
                self._is_failing, self._told = True, None
                return
            self._is_failing = False
            if not self._loop:
                return self._tell(reading)
            try:
                self._loop.call_soon_threadsafe(self._tell, reading)
            except RuntimeError:  # The listener's loop has been closed.
                self.end()

    def _tell(self, reading: Document) -> None:
        values = [field["value"] for field in reading.values()]
        with self._telling:
            if self._has_ended or values == self._told:
                return
            self._told = values
            try:
                self._listener(reading)
            except Exception:
                log(logging.ERROR, "a callback failed", exc_info=True)
