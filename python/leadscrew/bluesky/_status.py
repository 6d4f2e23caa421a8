"""Work that the engine does not wait for, and the status by which it learns of the end."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol, TypeVar

from .. import Pending, ReplacedError, StoppedError
from .._threads import spawn

T = TypeVar("T")

# The engine stops its motors one by one, and some controllers halt every axis at the first stop.
_SECONDS_TO_BE_EXCUSED = 0.5
_NOT_REPEATED = (
    "its plan paused or ended, and will not repeat it; wait for it before the next checkpoint"
)


class Work(Protocol):
    def wait(self) -> object: ...
    def cancel(self) -> None: ...


class Task:
    """Calls that block, on a thread of their own. They begin once `after` is over in any way."""

    def __init__(self, steps: "Callable[[Task], object]", after: "Task | None") -> None:
        self.outcome: Future[None] = Future()
        self._reason: Exception | None = None
        self._pending: Pending[Any] | None = None

        def run() -> None:
            try:
                if after:
                    after.outcome.exception()
                steps(self)
            except StoppedError as error:
                self.outcome.set_exception(self._reason or error)
            except Exception as error:
                self.outcome.set_exception(error)
            else:
                self.outcome.set_result(None)

        spawn(run)

    def begin(self, start: Callable[[], Pending[T]]) -> Pending[T]:
        """Start a step that `cancel` can end."""
        if self._reason:
            raise self._reason
        pending = self._pending = start()
        if self._reason:
            pending.cancel()
        return pending

    def wait(self) -> None:
        self.outcome.result()

    def cancel(self, reason: Exception | None = None) -> None:
        if not self.outcome.done():
            self._reason = self._reason or reason or StoppedError("it was stopped")
            if self._pending:
                self._pending.cancel()

    def __repr__(self) -> str:
        if not self.outcome.done():
            return "<under way>"
        return f"<failed, {error}>" if (error := self.outcome.exception()) else "<done>"


class MoveStatus:
    """What `set` returns, as do `trigger`, `prepare`, `kickoff` and `complete`."""

    def __init__(self, move: Work, *, _then: Callable[[], object] = lambda: None) -> None:
        self._move = move
        self._then = _then
        self._withdrawn = threading.Event()
        self._is_repeated = True
        self._outcome: Future[None] = Future()
        spawn(self._follow)

    def _follow(self) -> None:
        try:
            self._move.wait()
            self._then()
        except Exception as error:
            was_cut_short = isinstance(error, StoppedError | ReplacedError)
            if not (was_cut_short and self._withdrawn.wait(_SECONDS_TO_BE_EXCUSED)):
                return self._outcome.set_exception(error)
            if not self._is_repeated:
                return self._outcome.set_exception(StoppedError(f"{error}; {_NOT_REPEATED}"))
        self._outcome.set_result(None)

    def _withdraw(self, *, is_repeated: bool = True) -> None:
        """End the work. That is no failure if the engine is to repeat it on resuming."""
        if not self._withdrawn.is_set():
            self._is_repeated = is_repeated
            self._withdrawn.set()
        self._move.cancel()

    @property
    def done(self) -> bool:
        """Whether the work is over."""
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
