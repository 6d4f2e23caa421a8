"""A core that works Python shutters, which UniMMCore 0.18 closes but never opens."""

import atexit
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from pymmcore_plus.experimental.unicore import UniMMCore
from pymmcore_plus.mda import MDAEngine, MDARunner
from useq import MDAEvent

from leadscrew._threads import spawn

_SECONDS_BETWEEN_LOOKS = 0.002


class Core(UniMMCore):
    """A UniMMCore whose auto-shutter works with a Python shutter.

    The shutter is open for each snap and each sequence of frames, and is closed however that or an
    acquisition ends. An acquisition fails, and does not just log it, if a channel cannot be set or
    the shutter does not obey.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._light = threading.RLock()
        # The camera whose sequence a shutter is open for, and that shutter.
        self._lit: tuple[str, str] | None = None
        self._failure: Exception | None = None
        super().__init__(*args, **kwargs)
        self._mda_runner = _Runner(self)
        self._mda_runner.set_engine(MDAEngine(self))

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        """Keeps an error that the engine would only log, for its next wait to raise."""
        try:
            yield
        except Exception as error:
            if self.mda.is_running():
                self._failure = self._failure or error
            raise

    def waitForSystem(self) -> None:
        if self._failure:
            raise self._failure
        super().waitForSystem()

    def setConfig(self, groupName: str, configName: str) -> None:
        with self._noting_failure():
            super().setConfig(groupName, configName)

    def _do_shutter_open(self, shutterLabel: str, state: bool, /) -> None:
        if self.mda.is_running():
            # The engine works a shutter even if there is none, and opens it before the stage rests.
            if not (shutterLabel or self.getShutterDevice()):
                return
            if state:
                self.waitForSystem()
        self._switch(shutterLabel, state)

    def _switch(self, shutter: str, state: bool) -> None:
        with self._noting_failure():
            super()._do_shutter_open(shutter, state)

    def _automatic_shutter(self) -> str | None:
        return self.getShutterDevice() if self.getAutoShutter() and self._py_shutter() else None

    def _do_snap_image(self) -> None:
        if self._lit or not (shutter := self._automatic_shutter()):
            return super()._do_snap_image()
        try:
            self._switch(shutter, True)
            super()._do_snap_image()
        finally:
            self._switch(shutter, False)

    def _do_start_sequence_acquisition(
        self, cameraLabel: str, numImages: int, intervalMs: float, stopOnOverflow: bool
    ) -> None:
        start = super()._do_start_sequence_acquisition
        self._film(cameraLabel, partial(start, cameraLabel, numImages, intervalMs, stopOnOverflow))

    def _do_start_continuous_sequence_acquisition(self, intervalMs: float = 0) -> None:
        start = super()._do_start_continuous_sequence_acquisition
        self._film(self.getCameraDevice(), partial(start, intervalMs))

    def _film(self, camera: str, start: Callable[[], None]) -> None:
        with self._light:
            self._close_if_over()
            if self._lit or not (shutter := self._automatic_shutter()):
                return start()
            self._lit = lit = (camera, shutter)
            # Closing a rig leaves a shutter as it is.
            atexit.register(self._end_filming)
            try:
                self._switch(shutter, True)
                start()
            finally:
                self._close_if_over()

        def watch() -> None:
            while self._lit is lit:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
                self._close_if_over()

        spawn(watch)

    def _close_if_over(self) -> None:
        with self._light:
            if self._lit and not super().isSequenceRunning(self._lit[0]):
                (_, shutter), self._lit = self._lit, None
                atexit.unregister(self._end_filming)
                self._switch(shutter, False)

    def _end_filming(self) -> None:
        if lit := self._lit:
            self.stopSequenceAcquisition(lit[0])

    def isSequenceRunning(self, cameraLabel: str | None = None) -> bool:
        # Whoever is told that it is over may move the stage, so the light must be out by then.
        with self._light:
            is_running = super().isSequenceRunning(cameraLabel or self.getCameraDevice())
            self._close_if_over()
            return is_running

    def _do_stop_sequence_acquisition(self, cameraLabel: str) -> None:
        with self._light:
            try:
                super()._do_stop_sequence_acquisition(cameraLabel)
            finally:
                self._close_if_over()

    def unloadAllDevices(self) -> None:
        self._end_filming()
        super().unloadAllDevices()


class _Runner(MDARunner):
    """Puts out a light that a failure, a cancel or Ctrl-C finds on, with whatever engine."""

    def __init__(self, core: Core) -> None:
        super().__init__()
        self._core = weakref.proxy(core)

    def run(self, events: Iterable[MDAEvent], **options: Any) -> None:
        core = self._core
        was_automatic = core.getAutoShutter()
        try:
            super().run(events, **options)
        finally:
            try:
                core._end_filming()
                # The engine switches auto-shutter off while it keeps the shutter open.
                if was_automatic and not core.getAutoShutter():
                    core.setAutoShutter(True)
                    if core.getShutterDevice():
                        core.setShutterOpen(False)
            finally:
                failure, core._failure = core._failure, None
        if failure:
            raise failure
