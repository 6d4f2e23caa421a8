"""Fly scans: a sweep in the steps that the engine asks for."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, Protocol

from .. import Axis, InvalidError, Sample, StoppedError, TimedOutError
from .._records import Timing
from ._engine import when_the_plan_ends
from ._status import MoveStatus, Task, Work


class FlyRange(Protocol):
    @property
    def start_position(self) -> float: ...
    @property
    def end_position(self) -> float: ...
    @property
    def time_for_move(self) -> float: ...


@dataclass(frozen=True)
class FlyInfo:
    """What `Motor.prepare` takes, with the fields of ophyd-async's FlyMotorInfo."""

    start_position: float
    """Where the axis has reached its speed."""
    end_position: float
    """Where it begins to slow down."""
    time_for_move: float
    """The seconds from the one to the other."""
    timeout: float | None = None
    """The most seconds from `kickoff` until it rests. A stall is noticed without one."""


class _Pass:
    """One crossing of the range. As work, it is over when the axis has reached the range."""

    def __init__(
        self, axis: Axis, sweep: dict[str, Any], timeout: float | None, after: Task | None
    ) -> None:
        self.samples: list[tuple[float, float]] = []
        self._axis, self._sweep, self._timeout = axis, sweep, timeout
        self._at_speed: Future[None] = Future()
        self.task = Task(self._fly, after)

    def _fly(self, task: Task) -> None:
        why = f"axis {self._axis.name}: the fly scan took more than its timeout, {self._timeout} s"
        timer = threading.Timer(self._timeout or 0, task.cancel, [TimedOutError(why)])
        timer.daemon = True
        if self._timeout is not None:
            timer.start()
        try:
            sweeping = task.begin(lambda: self._axis.start_sweep(**self._sweep))
            sweeping._follow(self._note)
            swept = sweeping.wait()
        finally:
            timer.cancel()
        epoch = self._epoch()
        self.samples = [(epoch + sample.time, sample.position) for sample in swept.samples]

    def _note(self, _sample: Sample) -> None:
        if not self._at_speed.done():
            self._at_speed.set_result(None)

    def _epoch(self) -> float:
        """The wall-clock time at which the rig's clock read 0, from the quickest of a few looks."""
        looks = [(time.time(), self._axis._sweep_clock(), time.time()) for _ in range(5)]
        before, now, after = min(looks, key=lambda look: look[2] - look[0])
        return (before + after) / 2 - now

    def wait(self) -> None:
        wait([self._at_speed, self.task.outcome], return_when=FIRST_COMPLETED)
        if self.task.outcome.done():
            self.task.wait()

    def cancel(self) -> None:
        self.task.cancel()

    def __repr__(self) -> str:
        return repr(self.task)


class Flyer:
    """The fly scans of one motor. Its methods are documented on `Motor`."""

    def __init__(self, axis: Axis, unit: str, status: Callable[[Work], MoveStatus]) -> None:
        self._axis, self._unit, self._status = axis, unit, status
        self._prepared: tuple[dict[str, Any], float | None] | None = None
        self._tasks: list[Task] = []
        self._pass: _Pass | None = None
        self._statuses: list[MoveStatus] = []
        self._was_paused = self._must_repeat = False

    def prepare(self, value: FlyRange, pitch: float | None, timing: Timing | None) -> MoveStatus:
        self._prepared = None
        try:
            start, end, seconds = value.start_position, value.end_position, value.time_for_move
        except AttributeError:
            why = f"prepare takes a FlyInfo or ophyd-async's FlyMotorInfo, not {value!r}"
            raise InvalidError(why) from None
        if not seconds > 0:
            raise InvalidError(f"time_for_move must be above zero, not {seconds}")
        sweep: dict[str, Any] = {"start": start, "end": end, "unit": self._unit}
        sweep |= {"speed": abs(end - start) / seconds, "pitch": pitch, "timing": timing}
        # ophyd-async's default is a word, which leaves the deadline to us.
        timeout = getattr(value, "timeout", None)
        self._prepared = sweep, None if isinstance(timeout, str) else timeout

        def go_to_run_up(task: Task) -> None:
            run_up = math.copysign(self._axis.check_sweep(**sweep).run_up, end - start)
            task.begin(lambda: self._axis.start_move_to(start - run_up, self._unit)).wait()

        return self._begun(task := Task(go_to_run_up, self._latest), task)

    def kickoff(self) -> MoveStatus:
        if not self._prepared:
            raise InvalidError(f"axis {self._axis.name}: kickoff needs a prepare before it")
        self._pass = _Pass(self._axis, *self._prepared, self._latest)
        self._was_paused = self._must_repeat = False
        return self._begun(self._pass.task, self._pass)

    def complete(self) -> MoveStatus:
        if not self._pass:
            raise InvalidError(f"axis {self._axis.name}: complete needs a kickoff before it")
        self._check_repeated()
        return self._track(self._pass.task)

    def collect(self) -> Iterator[tuple[float, float]]:
        self._check_repeated()
        # Until a pass has succeeded its samples are forecasts, which a stall makes untrue.
        if self._pass and self._pass.task.outcome.done():
            samples, self._pass.samples = self._pass.samples, []
            yield from samples

    def cancel(self) -> None:
        for task in self._tasks:
            task.cancel()

    def withdraw(self) -> None:
        if self._pass and not self._pass.task.outcome.done():
            self._was_paused = True
        for status in self._statuses:
            status._withdraw()
        self.cancel()

    def resume(self) -> None:
        self._must_repeat = self._was_paused

    @property
    def _latest(self) -> Task | None:
        return self._tasks[-1] if self._tasks else None

    def _check_repeated(self) -> None:
        if self._must_repeat:
            self._must_repeat = False
            raise StoppedError(
                f"axis {self._axis.name}: a pause cut the fly scan short, and the plan did not "
                "repeat it; leave out the checkpoint after its kickoff"
            )

    def _begun(self, task: Task, work: Work) -> MoveStatus:
        self._tasks = [*(own for own in self._tasks if not own.outcome.done()), task]
        when_the_plan_ends(task.cancel)
        return self._track(work)

    def _track(self, work: Work) -> MoveStatus:
        status = self._status(work)
        self._statuses = [*(own for own in self._statuses if not own.done), status]
        return status
