"""Sees one axis's motions through, while clients replace, pause and stop them."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from .. import Axis, Error, Pending, StoppedError
from ._client import Client
from ._field import Outcome
from ._work import attempt, ending_of, failure_in, launch


class Released(StoppedError):
    """How a jog is meant to end."""


def failure_of(result: float | Error) -> Error | None:
    return None if isinstance(result, Released) else failure_in(result)


@dataclass(eq=False)
class Motion:
    """What some clients have asked an axis to do."""

    kind: Literal["move", "jog", "home"]
    start: Callable[[], Pending[float]]
    """It blocks, and is called again after a pause."""
    clients: set[Client]
    target: float
    """For a jog or a homing it is infinite, and gives the direction."""
    after: Sequence[Outcome] = ()
    """What must succeed first."""
    ending: Error | None = None
    """Why it is not to go on."""
    has_started: bool = False
    outcome: Outcome = field(default_factory=asyncio.Future)


class Display(Protocol):
    """Where clients see a motion. Its outcome follows whatever these post."""

    def show_start(self, motion: Motion) -> None: ...
    def show_running(self, is_running: bool) -> None: ...
    async def read_end(self, motion: Motion, result: float | Error) -> None: ...
    def show_end(self, motion: Motion, result: float | Error) -> None: ...


class _Running(NamedTuple):
    motion: Motion
    pending: Pending[float]
    ending: asyncio.Future[float | Error]


class Mover:
    """`turn` is held while a motion starts, so that axes which share it start in order."""

    def __init__(self, axis: Axis, display: Display, turn: asyncio.Lock) -> None:
        self._axis, self._display, self.turn = axis, display, turn
        self._is_virtual = axis.along is not None
        self.motion: Motion | None = None
        self.is_paused = False
        self._running: _Running | None = None
        self._stopping: Outcome | None = None
        self._news: asyncio.Future[None] = asyncio.Future()

    def begin(self, motion: Motion) -> None:
        """Make it the axis's motion. The caller has settled the outcome of any earlier one."""
        if not self.motion:
            launch(self._drive())
        self.motion = motion
        self._display.show_start(motion)
        self._wake()

    def end(self, why: Error) -> None:
        """Have the motion come to rest, and fail unless it has arrived."""
        if self.motion and not self.motion.ending:
            self.motion.ending = why
            self._wake()

    def stop(self, why: Error | None) -> Outcome:
        """Stop the axis at once, whoever moves it. With no `why`, its motion is not over."""

        async def stop() -> Error | None:
            return failure_in(await attempt(self._axis.stop))

        if why:
            self.end(why)
        if not self._stopping or self._stopping.done():
            self._stopping = launch(stop())
        return self._stopping

    def pause(self, is_paused: bool) -> None:
        if is_paused != self.is_paused:
            self.is_paused = is_paused
            self._wake()

    def _wake(self) -> None:
        if not self._news.done():
            self._news.set_result(None)

    async def _drive(self) -> None:
        while motion := self.motion:
            self._news = asyncio.Future()
            result = await self._try(motion)
            if result is None:
                continue
            motion.ending = failure_in(result)
            if self.motion is motion:
                await self._display.read_end(motion, result)
            if self.motion is motion:
                self.motion = None
                self._display.show_end(motion, result)
                motion.outcome.set_result(failure_of(result))
                return

    async def _try(self, motion: Motion) -> float | Error | None:
        """How the motion ended, or None if something has to be considered first."""
        if (running := self._running) and not self._may_retarget(running, motion):
            running.pending.cancel()
            ended = await self._rest(running)
            was_cut_short = isinstance(ended, StoppedError) or motion.kind == "jog"
            if running.motion is motion and not was_cut_short:
                return ended
            if isinstance(ended, Error) and not isinstance(ended, StoppedError):
                motion.ending = ended
        # A stop that is on its way would take a later move with it.
        if self._stopping and not self._stopping.done():
            await self._stopping
        if motion.ending:
            return motion.ending
        if self.is_paused:
            await self._news
        for earlier in motion.after:
            if await self._is_over(earlier) and (failure := earlier.result()):
                return StoppedError(f"the move that it waited for failed: {failure}")

        async with self.turn:
            if self._news.done():
                return None
            started = await attempt(motion.start)
        if isinstance(started, Error):
            motion.ending = motion.ending or started
            return None
        motion.has_started = True
        running = self._running = _Running(motion, started, ending_of(started))
        self._display.show_running(True)
        await self._is_over(running.ending)
        return None if self._news.done() else await self._rest(running)

    def _may_retarget(self, running: _Running, motion: Motion) -> bool:
        """Whether the axis can take up `motion` without first coming to rest."""
        if motion.ending or self.is_paused or self._is_virtual or running.motion is motion:
            return False
        return running.motion.kind == motion.kind == "move"

    async def _rest(self, running: _Running) -> float | Error:
        ended = await running.ending
        self._running = None
        self._display.show_running(False)
        return ended

    async def _is_over(self, work: Outcome | asyncio.Future[float | Error]) -> bool:
        """Wait for the work, or for news."""
        await asyncio.wait([work, self._news], return_when=asyncio.FIRST_COMPLETED)
        return work.done()
