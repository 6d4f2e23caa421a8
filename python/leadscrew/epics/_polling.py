"""Keeps records up to date, and leaves most of each controller's line to the moves."""

import asyncio
import itertools
import logging
import time
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from .. import Error
from ._work import attempt

T = TypeVar("T")

SECONDS_IN_MOTION = 0.1
SECONDS_AT_REST = 0.5
_RESTS_FOR_A_READING = 3
_MOST_READINGS_AT_ONCE = 2


class Reader(Generic[T]):
    """Has `fetch` read something on a thread every `period` seconds, and `show` post it."""

    def __init__(
        self,
        fetch: Callable[[], T],
        show: Callable[[T | Error], None],
        period: float = SECONDS_AT_REST,
    ) -> None:
        self._fetch, self._show, self.period = fetch, show, period
        self._tickets = itertools.count(1)
        self._shown = self._outdated = 0
        self._threads = asyncio.Semaphore(_MOST_READINGS_AT_ONCE)
        self.read_at = time.monotonic()

    async def read(self) -> None:
        """Wait until a reading is shown that began after this call."""
        asked = next(self._tickets)
        async with self._threads:
            while self._shown < asked:
                await self.try_to_read()

    async def try_to_read(self) -> None:
        ticket = next(self._tickets)
        found = await attempt(self._fetch)
        self.read_at = time.monotonic()
        if ticket > max(self._shown, self._outdated):
            self._shown = ticket
            try:
                self._show(found)
            except Exception:
                # A bug must not leave the other records of the controller to go stale unseen.
                logging.getLogger("leadscrew").exception("a reading could not be shown")

    def outdate(self) -> None:
        """Drop the readings that are on their way, since something has happened meanwhile."""
        self._outdated = next(self._tickets)

    def postpone(self) -> None:
        self.read_at = time.monotonic()


async def poll(readers: Sequence[Reader[Any]]) -> None:
    """Read, one at a time, what shares a controller. The most overdue goes first."""
    while True:
        now = time.monotonic()
        reader = max(readers, key=lambda own: (now - own.read_at) / own.period)
        if now < reader.read_at + reader.period:
            due = min(own.read_at + own.period for own in readers)
            await asyncio.sleep(min(due - now, SECONDS_IN_MOTION))
        else:
            await reader.try_to_read()
            took = time.monotonic() - now
            await asyncio.sleep(min(_RESTS_FOR_A_READING * took, SECONDS_AT_REST))
