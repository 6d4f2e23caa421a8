"""Instruments: their readings and settings, and what they do that takes time."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import leadscrew

from ._device import Device, Document, stamped
from ._engine import when_the_plan_ends, will_repeat
from ._signal import Signal, describe_reading
from ._status import MoveStatus, Task


class Instrument(Device):
    """A laser, a sensor or any other instrument, as a detector. `device["power"]` is a Signal.

    It reads the settings named in `read`, each under NAME_SETTING. By default those are the ones
    that `instrument.readings()` gives now.
    """

    def __init__(
        self,
        instrument: leadscrew.Instrument,
        *,
        name: str | None = None,
        read: Iterable[str] | None = None,
        labels: Iterable[str] = ("instruments",),
    ) -> None:
        super().__init__(instrument.name.replace(".", "_") if name is None else name, labels)
        self.instrument = instrument
        self._signals: dict[str, Signal] = {}
        names = instrument.readings() if read is None else [read] if isinstance(read, str) else read
        self._read = [self[setting] for setting in names]
        # The engine does not read a part beside its parent, so that no key comes twice.
        for signal in self._read:
            signal.parent = self

    def __getitem__(self, setting: str) -> Signal:
        if setting not in self._signals:
            known = [own.name for own in self.instrument.settings()]
            if setting not in known:
                why = f"{self.name} has no setting {setting!r}; it has {', '.join(known) or 'none'}"
                raise leadscrew.InvalidError(why)
            self._signals[setting] = Signal(self.instrument, setting, name=self._key(setting))
        return self._signals[setting]

    def _key(self, setting: str) -> str:
        return f"{self.name}_{setting}".replace(".", "_")

    @property
    def hints(self) -> dict[str, list[str]]:
        """The fields that tables and plots show."""
        return {"fields": [signal.name for signal in self._read]}

    def _values(self) -> dict[str, Any]:
        return {signal.name: signal.get() for signal in self._read}

    def describe(self) -> Document:
        """What `read` gives."""
        return {signal.name: signal.describe()[signal.name] for signal in self._read}

    def read_configuration(self) -> Document:
        """Those of its parameters that its present mode has."""
        return stamped({self._key(name): own.value for name, own in self._parameters().items()})

    def describe_configuration(self) -> Document:
        """What `read_configuration` gives."""
        parameters = self._parameters().items()
        return {self._key(name): describe_reading(name, own) for name, own in parameters}

    def _parameters(self) -> dict[str, leadscrew.Reading]:
        parameters = {}
        for setting in self.instrument.settings():
            if setting.role == "parameter":
                with suppress(leadscrew.RefusedError):
                    parameters[setting.name] = self.instrument.get(setting.name)
        return parameters


class Thermostat(Instrument):
    """A TEC that plans can scan. `set` is done once it has settled, as for `Tec.settle`.

    It reads as NAME in its sensor's unit, beside NAME_setpoint. Its output has to be on already.
    """

    def __init__(
        self,
        tec: leadscrew.Tec,
        *,
        name: str | None = None,
        tolerance: float = 0.05,
        hold: float = 10.0,
        timeout: float = 1800.0,
        labels: Iterable[str] = ("instruments",),
    ) -> None:
        is_thermistor = "resistance" in tec.readings()
        self._sensor = "resistance" if is_thermistor else "temperature"
        self._setpoint = "resistance_setpoint" if is_thermistor else "setpoint"
        super().__init__(tec, name=name, read=[self._sensor, self._setpoint], labels=labels)
        self._start_settle = partial(tec.start_settle, tolerance, hold, timeout)
        self._last: tuple[Task, MoveStatus] | None = None

    def _key(self, setting: str) -> str:
        keys = {self._sensor: self.name, self._setpoint: f"{self.name}_setpoint"}
        return keys.get(setting) or super()._key(setting)

    @property
    def hints(self) -> dict[str, list[str]]:
        """The field that tables and plots show."""
        return {"fields": [self.name]}

    def set(self, value: float) -> MoveStatus:
        """Write the setpoint, and start to wait. An earlier wait fails."""

        def settle(task: Task) -> None:
            self[self._setpoint].put(value)
            task.begin(self._start_settle).wait()

        self.stop()
        task = Task(settle, self._last[0] if self._last else None)
        self._last = task, self._status(task)
        return self._last[1]

    def stop(self, *, success: bool = False) -> None:
        """End the wait. The controller goes on towards its setpoint."""
        if self._last and success:
            self._last[1]._withdraw(is_repeated=will_repeat("set", self))
        elif self._last:
            self._last[0].cancel()

    def locate(self) -> dict[str, float]:
        """Its setpoint and its reading."""
        return {"setpoint": self[self._setpoint].get(), "readback": self[self._sensor].get()}


class Action:
    """Work that a plan starts with `trigger`, such as `Action(rig.autofocus().start_search)`.

    `start` is a function that returns a `Pending`. A pause or the plan's end stops the work.
    """

    parent = None
    """It is part of no larger device."""

    def __init__(
        self, start: Callable[[], leadscrew.Pending[Any]], *, name: str = "action"
    ) -> None:
        self.name, self._start = name, start
        self._last: tuple[Task, MoveStatus] | None = None

    def trigger(self) -> MoveStatus:
        """Start it, once any earlier time is over."""
        task = Task(
            lambda own: own.begin(self._start).wait(), self._last[0] if self._last else None
        )
        when_the_plan_ends(task.cancel)
        self._last = task, MoveStatus(task)
        return self._last[1]

    def pause(self) -> None:
        """Stop it. The engine calls this, and triggers it again on resuming."""
        if self._last:
            self._last[1]._withdraw(is_repeated=will_repeat("trigger", self))

    def resume(self) -> None:
        """Nothing: the engine pauses only what has this method too."""
