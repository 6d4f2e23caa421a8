"""An axis as a motor."""

import math
import numbers
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, SupportsFloat
from weakref import WeakValueDictionary

from .. import Axis, Pending, UnsupportedError
from .._job import Job
from .._records import Timing
from ._device import Device, Document, data_key, stamped
from ._engine import will_repeat
from ._flying import Flyer, FlyRange
from ._signal import Value
from ._status import MoveStatus

# The engine sets its motors all at once, but virtual axes that share a real one must take turns.
_latest: WeakValueDictionary[str, Job] = WeakValueDictionary()


class Motor(Device):
    """An axis that plans can move, read, locate, monitor and fly.

    `name` is its data key, and `unit` is that of every number set or read. Both default to the
    axis's own. IPython's `%wa` lists it under each of its `labels`.
    """

    def __init__(
        self,
        axis: Axis,
        *,
        name: str | None = None,
        unit: str | None = None,
        labels: Iterable[str] = ("motors",),
    ) -> None:
        super().__init__(axis.name if name is None else name, labels)
        self.axis = axis
        self.unit = unit or axis.unit
        self._resolution = axis.resolution(self.unit)
        self.precision = max(0, math.ceil(-math.log10(self._resolution) - 1e-9))
        """The decimals that the wire resolves."""
        self.velocity: Value = _Velocity(self, "velocity")
        """The speed of its moves, in its unit per second. This is the controller's setting."""
        self.user_offset: Value = _Offset(self, "user_offset")
        """The lasting offset that is added to its position. Setting it moves nothing."""
        self._last: tuple[float, MoveStatus] | None = None
        self._flyer = Flyer(axis, self.unit, self._status)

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
        status = self._status(self._start(value))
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
        move, and does not fail its status if the engine will repeat the move on resuming.
        """
        if not success:
            if self._last and self.axis.along:
                self._last[1]._move.cancel()  # It may still be waiting its turn.
            self._flyer.cancel()
            self.axis.stop()
        else:
            self._flyer.withdraw()
            if self._last:
                self._last[1]._withdraw(is_repeated=will_repeat("set", self))

    def set_current_position(self, position: SupportsFloat) -> None:
        """Give the present position that name, by changing `user_offset`."""
        if self.unit == "counts":
            why = f"{self.name} reads the controller's counts, which take no offset"
            raise UnsupportedError(f"{why}; give it a `step`, or use `axis.set_position`")
        self.axis.rig.set_offsets({self.axis.name: position}, self.unit)

    def prepare(
        self, value: FlyRange, *, pitch: float | None = None, timing: Timing | None = None
    ) -> MoveStatus:
        """Check a fly scan whole, and go to the start of its run-up.

        `value` is a FlyInfo or ophyd-async's FlyMotorInfo. `pitch` and `timing` are as for
        `Axis.sweep`; with no pitch, only the two ends are sampled.
        """
        return self._flyer.prepare(value, pitch, timing)

    def kickoff(self) -> MoveStatus:
        """Start the pass. The status is done when the axis crosses the start at full speed."""
        return self._flyer.kickoff()

    def complete(self) -> MoveStatus:
        """A status that is done when the axis has run out, and has its usual speed back."""
        return self._flyer.complete()

    def collect(self) -> Iterator[dict[str, Any]]:
        """Once a pass has succeeded, an event for each pitch, stamped with when it was crossed."""
        for moment, position in self._flyer.collect():
            yield {"time": moment, "data": {self.name: position}, "timestamps": {self.name: moment}}

    def describe_collect(self) -> dict[str, Document]:
        """What `collect` gives, in the stream NAME_fly."""
        return {f"{self.name}_fly": self.describe()}

    def pause(self) -> None:
        """Stop a fly scan. The engine calls this, and repeats the scan on resuming."""
        self._flyer.withdraw()

    def resume(self) -> None:
        """Note that the plan goes on. It fails if it does not repeat a scan that was cut short."""
        self._flyer.resume()

    def locate(self) -> dict[str, float]:
        """Where it is, and its last target unless something else has moved it since."""
        setpoint = readback = self.position
        if self._last:
            target, status = self._last
            slack = self.axis.tolerance(self.unit) + self._resolution
            if abs(target - readback) <= (slack if status.done else math.inf):
                setpoint = target
        return {"setpoint": setpoint, "readback": readback}

    def _values(self) -> dict[str, Any]:
        return {self.name: self.position}

    def describe(self) -> Document:
        """What `read` gives."""
        return {self.name: self._describe(self.unit) | {"precision": self.precision}}

    def read_configuration(self) -> Document:
        """Its speed and acceleration, where the controller tells them."""
        return stamped({key: value for key, value, _ in self._rates()})

    def describe_configuration(self) -> Document:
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
        return data_key(f"{self.axis.controller.address} {self.axis.name}", float, unit)

    def _converted(self, distance: float, unit: str) -> float:
        return float(f"{distance * self._resolution / self.axis.resolution(unit):.12g}")

    def __repr__(self) -> str:
        return f"Motor({self.axis!r}, name={self.name!r}, unit={self.unit!r})"


class _OfMotor(Value):
    def __init__(self, motor: Motor, name: str) -> None:
        super().__init__(f"{motor.name}_{name}", ())
        self._motor = motor
        self._rig, self._axis = motor.axis.rig, motor.axis.name


class _Velocity(_OfMotor):
    def get(self) -> float:
        speed = self._rig.get(f"{self._axis}.speed")
        return self._motor._converted(speed.value, (speed.unit or "counts").removesuffix("/s"))

    def put(self, value: SupportsFloat) -> None:
        is_bare = isinstance(value, numbers.Real)
        speed = f"{float(value)} {self._motor.unit}/s" if is_bare else value
        self._rig.set(f"{self._axis}.speed", speed)

    def describe(self) -> Document:
        return {self.name: self._motor._describe(f"{self._motor.unit}/s")}


class _Offset(_OfMotor):
    def get(self) -> float:
        if self._motor.unit == "counts":
            return 0.0
        return self._motor._converted(self._rig.offsets().get(self._axis, 0), self._motor.axis.unit)

    def put(self, value: float) -> None:
        if value == 0:
            self._rig.clear_offsets(self._axis)
        else:
            self._motor.set_current_position(self._motor.position - self.get() + value)

    def describe(self) -> Document:
        return {self.name: self._motor._describe(self._motor.unit)}
