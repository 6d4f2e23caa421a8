"""Single values that plans can read, set and scan."""

import numbers
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

from .. import Controller, Instrument, Reading, Rig
from ._device import Device, Document, data_key
from ._status import MoveStatus, Task


class Value(Device):
    """A device with one data key, which is its name."""

    _writing: Task | None = None

    @abstractmethod
    def get(self) -> Any:
        """Its value."""

    @abstractmethod
    def put(self, value: Any) -> None:
        """Write it, and wait until that is done."""

    def set(self, value: Any) -> MoveStatus:
        """Start writing it. A refusal fails the status, and so the plan."""
        self._writing = Task(lambda _: self.put(value), self._writing)
        return self._status(self._writing)

    def locate(self) -> dict[str, Any]:
        """Its value, for relative plans to start from."""
        return dict.fromkeys(["setpoint", "readback"], self.get())

    def _values(self) -> dict[str, Any]:
        return {self.name: self.get()}


class Signal(Value):
    """A setting, a reading or an I/O line, by the name that `owner.get` takes.

    Numbers are in the unit that it reads in. `name` is its data key, which by default is the
    setting's with _ for each point. `force` consents to a setting that can ruin something.
    """

    def __init__(
        self,
        owner: Rig | Controller | Instrument,
        setting: str,
        *,
        name: str | None = None,
        labels: Iterable[str] = (),
        force: bool = False,
    ) -> None:
        super().__init__(setting.replace(".", "_") if name is None else name, labels)
        self._owner, self._setting, self._force = owner, setting, force

    def get(self) -> Any:
        """Its value."""
        return self._owner.get(self._setting).value

    def put(self, value: Any) -> None:
        """Write it, and read it back."""
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if is_number and (unit := self._owner.get(self._setting).unit):
            value = Reading(float(value), unit)
        self._owner.set(self._setting, value, force=self._force)

    def describe(self) -> Document:
        """What `read` gives."""
        return {self.name: describe_reading(self._setting, self._owner.get(self._setting))}


def describe_reading(source: str, reading: Reading) -> dict[str, Any]:
    # A number that is whole now need not stay so.
    kind = type(reading.value)
    return data_key(source, float if kind is int else kind, reading.unit)
