"""Axes for Bluesky's RunEngine. Its protocols are structural, so this needs no import of it."""

import math
import numbers
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, SupportsFloat
from weakref import WeakValueDictionary

from . import Axis, InvalidError, Pending, ReplacedError, StoppedError, UnsupportedError
from ._job import Job
from ._threads import spawn

__all__ = ["Motor", "MoveStatus"]

# The engine stops its motors one by one, and some controllers halt every axis at the first stop.
_SECONDS_TO_BE_EXCUSED = 0.5

# The engine sets its motors all at once, but virtual axes that share a real one must take turns.
_latest: WeakValueDictionary[str, Job] = WeakValueDictionary()


class MoveStatus:
    """What `Motor.set` returns."""

    def __init__(self, move: Pending[float] | Job) -> None:
        self._move = move
        self._excused = threading.Event()
        self._outcome: Future[None] = Future()
        spawn(self._follow)

    def _follow(self) -> None:
        try:
            self._move.wait()
        except Exception as error:
            was_cut_short = isinstance(error, StoppedError | ReplacedError)
            if not (was_cut_short and self._excused.wait(_SECONDS_TO_BE_EXCUSED)):
                return self._outcome.set_exception(error)
        self._outcome.set_result(None)

    @property
    def done(self) -> bool:
        """Whether the move is over."""
        return self._outcome.done()

    @property
    def success(self) -> bool:
        """Whether it is over and did not fail."""
        return self.done and self.exception() is None

    def exception(self, timeout: float | None = 0.0) -> BaseException | None:
        """Why it failed, or None. Raises TimeoutError if it is not over in `timeout` seconds."""
        return self._outcome.exception(timeout)

    def wait(self, timeout: float | None = None) -> None:
        """Wait until it is over, and raise its error if it failed."""
        self._outcome.result(timeout)

    def add_callback(self, callback: "Callable[[MoveStatus], object]") -> None:
        """Call `callback(self)` when it is over, or now if it is."""
        self._outcome.add_done_callback(lambda _: callback(self))

    def __repr__(self) -> str:
        return f"<MoveStatus of {self._move!r}>"


class Motor:
    """An axis that plans can move, read and locate.

    `name` is its data key, and `unit` is that of every number set or read. Both default to the
    axis's own.
    """

    parent = None
    """A motor is part of no larger device."""

    def __init__(self, axis: Axis, *, name: str | None = None, unit: str | None = None) -> None:
        self.axis = axis
        self.name = axis.name if name is None else name
        self.unit = unit or axis.unit
        if not re.fullmatch(r"[^./]+", self.name):
            raise InvalidError(f"{self.name!r} cannot be a data key; give a name with no . or /")
        self._resolution = axis.resolution(self.unit)
        self._last: tuple[float, MoveStatus] | None = None

    @property
    def hints(self) -> dict[str, list[str]]:
        """The field that tables and plots show."""
        return {"fields": [self.name]}

    @property
    def limits(self) -> tuple[float, float]:
        """The soft limits."""
        return self.axis.limits(self.unit)

    @property
    def position(self) -> float:
        """Where it is now."""
        return self.axis.position(self.unit)

    def set(self, value: SupportsFloat) -> MoveStatus:
        """Start a move. One that is refused raises here, and so fails the plan."""
        status = MoveStatus(self._start(value))
        self._last = (float(value) if isinstance(value, numbers.Real) else math.nan, status)
        return status

    def _start(self, value: SupportsFloat) -> Pending[float] | Job:
        start = partial(self.axis.start_move_to, value, self.unit)
        if not (real := self.axis.along):
            return start()
        under_way = (job for job in map(_latest.get, real) if job and not job.outcome.done())
        job = Job(start, lambda _: None, next(under_way, None))
        if job.refusal:
            raise job.refusal
        _latest.update(dict.fromkeys(real, job))
        return job

    def check_value(self, value: SupportsFloat) -> None:
        """Raise if a move from here to `value` would be refused."""
        self.axis.check(value, self.unit)

    def stop(self, *, success: bool = False) -> None:
        """Stop the axis.

        The engine passes `success` when it pauses or ends a plan. That stops only this motor's own
        move, and does not fail its status, since the engine repeats the move on resuming.
        """
        if not success:
            if self._last and self.axis.along:
                self._last[1]._move.cancel()  # It may still be waiting its turn.
            self.axis.stop()
        elif self._last:
            _, status = self._last
            status._excused.set()
            status._move.cancel()

    def locate(self) -> dict[str, float]:
        """Where it is, and its last target unless something else has moved it since."""
        setpoint = readback = self.position
        if self._last:
            target, status = self._last
            slack = self.axis.tolerance(self.unit) + self._resolution
            if abs(target - readback) <= (slack if status.done else math.inf):
                setpoint = target
        return {"setpoint": setpoint, "readback": readback}

    def read(self) -> dict[str, dict[str, Any]]:
        """Its position."""
        return {self.name: {"value": self.position, "timestamp": time.time()}}

    def describe(self) -> dict[str, dict[str, Any]]:
        """What `read` gives."""
        precision = max(0, math.ceil(-math.log10(self._resolution) - 1e-9))
        return {self.name: self._describe(self.unit) | {"precision": precision}}

    def read_configuration(self) -> dict[str, dict[str, Any]]:
        """Its speed and acceleration, where the controller tells them."""
        now = time.time()
        return {key: {"value": value, "timestamp": now} for key, value, _ in self._rates()}

    def describe_configuration(self) -> dict[str, dict[str, Any]]:
        """What `read_configuration` gives."""
        return {key: self._describe(unit) for key, _, unit in self._rates()}

    def _rates(self) -> list[tuple[str, float, str | None]]:
        rates = []
        for rate in () if self.axis.along else ("speed", "acceleration"):
            with suppress(UnsupportedError):
                reading = self.axis.controller.get(f"{self.axis.name}.{rate}")
                rates.append((f"{self.name}_{rate}", reading.value, reading.unit))
        return rates

    def _describe(self, unit: str | None) -> dict[str, Any]:
        source = f"leadscrew {self.axis.controller.address} {self.axis.name}"
        return {"source": source, "dtype": "number", "shape": [], "units": unit}

    def __repr__(self) -> str:
        return f"Motor({self.axis!r}, name={self.name!r}, unit={self.unit!r})"
