"""Selectors and shutters."""

import numbers
from collections.abc import Iterable
from typing import Any

import leadscrew

from ._device import Document, data_key
from ._signal import Value

_IS_OPEN = {"open": True, "closed": False, "close": False, True: True, False: False}


class Selector(Value):
    """A wheel, a turret or a flipper, which is set to a slot from 1 or to a slot's label.

    It reads as its slot, which is 0 between two, and under NAME_label as that slot's label.
    """

    def __init__(
        self,
        selector: leadscrew.Selector,
        *,
        name: str | None = None,
        labels: Iterable[str] = ("selectors",),
    ) -> None:
        super().__init__(selector.name if name is None else name, labels)
        self.selector = selector

    def get(self) -> int:
        """Its slot."""
        return self.selector.slot() or 0

    def put(self, value: float | str) -> None:
        """Turn it, and wait until it is there."""
        self.selector.select(self._slot(value))

    def check_value(self, value: float | str) -> None:
        """Raise unless it has that slot."""
        self._slot(value)

    def _slot(self, value: float | str) -> int:
        # A scan counts in floats.
        slots, labels = range(1, self.selector.slots + 1), self.selector.labels
        if isinstance(value, numbers.Real) and value in slots:
            return int(value)
        for slot, label in labels.items():
            if isinstance(value, str) and value.casefold() == label.casefold():
                return slot
        choices = ", ".join([f"1 to {len(slots)}", *labels.values()])
        raise leadscrew.InvalidError(f"{self.name} has no slot {value!r}; it takes {choices}")

    def _values(self) -> dict[str, Any]:
        slot = self.get()
        return {self.name: slot, f"{self.name}_label": self.selector.labels.get(slot, "")}

    def describe(self) -> Document:
        """What `read` gives."""
        source = self.selector.name
        return {self.name: data_key(source, int), f"{self.name}_label": data_key(source, str)}


class Shutter(Value):
    """A shutter or a light, which is set to "open" or "closed", or to True or False.

    It reads as whether it is open, and stays as it is when a plan pauses or ends.
    """

    def __init__(
        self,
        shutter: leadscrew.Shutter,
        *,
        name: str | None = None,
        labels: Iterable[str] = ("shutters",),
    ) -> None:
        super().__init__(shutter.name if name is None else name, labels)
        self.shutter = shutter

    def get(self) -> bool:
        """Whether it is open."""
        return self.shutter.is_open()

    def put(self, value: bool | str) -> None:
        """Open or close it."""
        self.check_value(value)
        if _IS_OPEN[value]:
            self.shutter.open()
        else:
            self.shutter.close()

    def check_value(self, value: bool | str) -> None:
        """Raise unless that means open or closed."""
        if value not in _IS_OPEN:
            why = f'{self.name} takes "open", "closed", True or False, not {value!r}'
            raise leadscrew.InvalidError(why)

    def describe(self) -> Document:
        """What `read` gives."""
        return {self.name: data_key(self.shutter.name, bool)}
