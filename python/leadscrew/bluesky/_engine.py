"""What a device needs to know of the engine that calls it, and that no protocol tells."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any


def _plan_task() -> "asyncio.Task[Any] | None":
    """The engine makes its calls from an asyncio task that lasts exactly as long as the plan."""
    with suppress(RuntimeError):
        task = asyncio.current_task()
        if task and getattr(task.get_coro(), "__qualname__", "").startswith("RunEngine."):
            return task
    return None


def when_the_plan_ends(callback: Callable[[], object]) -> None:
    """The engine stops only what a plan has `set`, so an abort would leave other work going."""
    if task := _plan_task():
        task.add_done_callback(lambda _: callback())


def will_repeat(command: str, device: object) -> bool:
    """Whether resuming would repeat that command to the device, or that cannot be told."""
    task = _plan_task()
    frame = task and getattr(task.get_coro(), "cr_frame", None)
    to_repeat = getattr(frame and frame.f_locals.get("self"), "_msg_cache", None)
    if to_repeat is None:
        return True
    return any(message.command == command and message.obj is device for message in to_repeat)
