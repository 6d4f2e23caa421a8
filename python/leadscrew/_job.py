"""Work that may have to wait its turn, for adapters whose callers do not wait."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

import leadscrew

from ._threads import spawn

T = TypeVar("T")


class Job:
    """Work that starts now, or once `after` has succeeded. `outcome` tells how it ended."""

    def __init__(
        self,
        start: Callable[[], leadscrew.Pending[T]],
        report: Callable[[T], object],
        after: "Job | None",
    ) -> None:
        self.outcome: Future[None] = Future()
        self.refusal: Exception | None = None
        self._lock = threading.Lock()
        self._cancelled = False
        self._pending: leadscrew.Pending[Any] | None = None

        def begin() -> leadscrew.Pending[T]:
            with self._lock:
                if self._cancelled:
                    raise leadscrew.StoppedError("the move was stopped before it began")
                self._pending = self._pending or start()
                return self._pending

        def follow() -> None:
            try:
                if after:
                    after.outcome.result()
                result = (self._pending or begin()).wait()
            except Exception as error:
                self.outcome.set_exception(error)
            else:
                self.outcome.set_result(None)
                report(result)

        try:
            if not after:
                begin()
        except Exception as error:
            self.refusal = error
            self.outcome.set_exception(error)
        else:
            spawn(follow)

    def wait(self) -> None:
        self.outcome.result()

    def cancel(self) -> None:
        with self._lock:
            self._cancelled = True
            if self._pending:
                self._pending.cancel()
