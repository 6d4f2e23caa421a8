"""The threads that wait for started work, and what happens to both when the process ends."""

import atexit
import logging
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ._native import Pending, close_all, prepare_to_exit
from ._wording import in_python

T = TypeVar("T")

_THREAD_NAME = "leadscrew callback"
_SECONDS_FOR_LAST_CALLBACKS = 2.0
# Windows has no hang-up.
_ENDINGS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]

log = logging.getLogger("leadscrew").log


def log_from_library(level: int, message: str) -> None:
    log(level, in_python(message))


def spawn(work: Callable[[], object]) -> None:
    """Run `work` on a thread that does not keep the interpreter from exiting."""

    def run() -> None:
        try:
            work()
        except Exception:
            log(logging.ERROR, "a callback failed", exc_info=True)

    threading.Thread(target=run, name=_THREAD_NAME, daemon=True).start()


def call(callback: Callable[[T], object], argument: T) -> None:
    """The way from Rust to a user's function, since only calls of this package delay an exit."""
    callback(argument)


def call_when_done(pending: Pending[T], callback: Callable[[Pending[T]], object]) -> None:
    def watch() -> None:
        pending._watch()
        callback(pending)

    spawn(watch)


def future_of(pending: Pending[T]) -> Future[T]:
    """A future that ends as `pending` does. It cannot be cancelled."""
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def wait() -> None:
        try:
            result = pending.wait()
        except Exception as error:
            future.set_exception(error)
        else:
            future.set_result(result)

    spawn(wait)
    return future


async def result_of(pending: Pending[T]) -> T:
    """Wait under asyncio. Cancelling the task stops the work."""
    import asyncio  # It would double the time that importing leadscrew takes.

    try:
        return await asyncio.wrap_future(future_of(pending))
    except asyncio.CancelledError:
        pending.cancel()
        raise


def stop_on_signals() -> None:
    """Close the rigs before SIGTERM or a hang-up ends the process.

    A signal that the program handles itself, or ignores as under nohup, is left alone.
    """

    def terminate(number: int, _frame: object) -> None:
        try:
            close_all()
        finally:
            signal.signal(number, signal.SIG_DFL)
            os.kill(os.getpid(), number)

    if threading.current_thread() is threading.main_thread():
        for number in _ENDINGS:
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, terminate)


@atexit.register
def _finish() -> None:
    close_all()
    deadline = time.monotonic() + _SECONDS_FOR_LAST_CALLBACKS
    for thread in threading.enumerate():
        if thread.name == _THREAD_NAME and thread.is_alive():
            thread.join(max(0.0, deadline - time.monotonic()))
    prepare_to_exit()
