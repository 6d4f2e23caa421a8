"""The rig's blocking calls, as the event loop makes them. All state belongs to that loop."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

from .. import Error, Pending

T = TypeVar("T")

# The loop keeps only weak references to its tasks.
_under_way: set[asyncio.Task[Any]] = set()


def launch(work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
    task = asyncio.create_task(work)
    _under_way.add(task)
    task.add_done_callback(_under_way.discard)
    return task


async def all_launched(seconds: float) -> None:
    """Wait until what has been launched is over, or that long."""
    if _under_way:
        await asyncio.wait(_under_way, timeout=seconds)


def _caught(call: Callable[[], T]) -> T | Error:
    try:
        return call()
    except Error as error:
        return error
    except Exception as error:
        # Even a bug must end its put, as a failure.
        logging.getLogger("leadscrew").exception("a call failed unexpectedly")
        return Error(repr(error))


async def attempt(call: Callable[[], T]) -> T | Error:
    """Make a call on another thread, and give its result or its error."""
    return await asyncio.to_thread(_caught, call)


def ending_of(pending: Pending[T]) -> asyncio.Future[T | Error]:
    """Unlike awaiting `pending`, this does not hurry a simulator's clock."""
    loop = asyncio.get_running_loop()
    ending: asyncio.Future[T | Error] = loop.create_future()

    def report(_: object) -> None:
        with suppress(RuntimeError):  # The loop has ended.
            loop.call_soon_threadsafe(ending.set_result, _caught(pending.wait))

    pending.add_done_callback(report)
    return ending


def failure_in(result: object) -> Error | None:
    return result if isinstance(result, Error) else None
