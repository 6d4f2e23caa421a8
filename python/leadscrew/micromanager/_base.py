"""What the devices share: their rig, and work that fails after its setter has returned."""

import os
import threading
from collections.abc import Callable
from typing import TypeAlias, TypeVar
from weakref import WeakValueDictionary

from pymmcore_plus.experimental.unicore import Device

import leadscrew
from leadscrew._job import Job

T = TypeVar("T")
Source: TypeAlias = leadscrew.Rig | str | os.PathLike[str]

_opening = threading.Lock()
_opened: WeakValueDictionary[str, leadscrew.Rig] = WeakValueDictionary()


def open_shared(source: str | os.PathLike[str]) -> leadscrew.Rig:
    """Open a rig once for all the devices that name it. It closes when the last one shuts down."""
    with _opening:
        rig = _opened.get(os.fspath(source))
        if rig is None:
            rig = _opened[os.fspath(source)] = leadscrew.open(source)
        return rig


class RigDevice(Device):
    """A device on a rig. Its arguments are pre-init properties, which a configuration can save."""

    _rig: leadscrew.Rig | None = None
    _job: Job | None = None

    def _declare(self, rig: Source, **names: str) -> None:
        self._given = rig if isinstance(rig, leadscrew.Rig) else None
        # Commas separate the fields of a configuration file.
        source = "" if isinstance(rig, leadscrew.Rig) else os.fspath(rig).replace(",", ";")
        for name, value in {"Rig": source, **names}.items():
            self.register_property(name, default_value=value, is_pre_init=True)

    @property
    def rig(self) -> leadscrew.Rig:
        """The rig, once the device is initialised."""
        if self._rig is None:
            raise leadscrew.InvalidError(f"the device {self.get_label()!r} is not initialised")
        return self._rig

    def initialize(self) -> None:
        source = self.get_property_value("Rig")
        if not (source or self._given):
            raise leadscrew.InvalidError("set the property Rig to an address or a rig file")
        is_file = os.path.isfile(source)
        self._rig = self._given or open_shared(source if is_file else source.replace(";", ","))

    def shutdown(self) -> None:
        self._give_up()
        self._rig = None

    def busy(self) -> bool:
        # The engine only logs an error from an XY or a channel setter, and then exposes. So the
        # error is raised here too, until the next command, which ends the acquisition in time.
        job = self._job
        if job and job.outcome.done():
            job.outcome.result()
            return False
        return job is not None

    def _start(
        self,
        start: Callable[[], leadscrew.Pending[T]],
        report: Callable[[T], object] = lambda _: None,
        after: Job | None = None,
    ) -> None:
        job = self._job = Job(start, report, after)
        if job.refusal:
            raise job.refusal

    def _give_up(self) -> None:
        job, self._job = self._job, None
        if job:
            job.cancel()
