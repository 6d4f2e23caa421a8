"""The state device and the shutter."""

from typing import Any

from pymmcore_plus import Keyword
from pymmcore_plus.experimental.unicore import ShutterDevice, StateDevice

import leadscrew

from ._base import RigDevice, Source


class Selector(RigDevice, StateDevice):
    """A wheel, a turret or a flipper of a leadscrew rig.

    `rig` is as for an XYStage, and `name` is the selector's name in it. State 0 is slot 1, and the
    labels are the rig file's. Between slots the state is -1.
    """

    def __init__(self, rig: Source = "", name: str = "wheel") -> None:
        super().__init__({0: "State-0"})
        self._declare(rig, Selector=name)
        self._target = -1
        self._just_set = False

    @property
    def _selector(self) -> leadscrew.Selector:
        return self.rig.selector(self.get_property_value("Selector"))

    def initialize(self) -> None:
        super().initialize()
        states, labels = range(self._selector.slots), self._selector.labels
        self.set_property_allowed_values(Keyword.State, list(states))
        for state in states:
            self.assign_label_to_position(state, labels.get(state + 1, f"State-{state}"))

    def set_property_value(self, prop_name: str, value: Any) -> None:
        # The base class sets the state again and again until it reads back.
        was_set = self._just_set
        try:
            super().set_property_value(prop_name, value)
        finally:
            self._just_set = was_set

    def set_state(self, position: int) -> None:
        self._start(lambda: self._selector.start_select(position + 1))
        self._target, self._just_set = position, True

    def get_state(self) -> int:
        if self._just_set or (self._job and not self._job.outcome.done()):
            return self._target
        return (self._selector.slot() or 0) - 1


class Shutter(RigDevice, ShutterDevice):
    """A shutter of a leadscrew rig.

    `rig` is as for an XYStage, and `name` is the shutter's name in it.
    """

    def __init__(self, rig: Source = "", name: str = "shutter") -> None:
        super().__init__()
        self._declare(rig, Shutter=name)

    @property
    def _shutter(self) -> leadscrew.Shutter:
        return self.rig.shutter(self.get_property_value("Shutter"))

    def initialize(self) -> None:
        super().initialize()
        self._shutter.is_open()

    def get_open(self) -> bool:
        return self._shutter.is_open()

    def set_open(self, open: bool) -> None:
        # This waits, since the core exposes straight after it without asking whether it is busy.
        if open:
            self._shutter.open()
        else:
            self._shutter.close()
