"""The stage and the XY stage."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Literal, TypeAlias, get_args
from weakref import WeakValueDictionary

from pymmcore_plus import FocusDirection
from pymmcore_plus.experimental.unicore import StageDevice, XYStageDevice

import leadscrew
from leadscrew._job import Job

from ._base import RigDevice, Source

Trigger: TypeAlias = Literal["off", "before", "after"]
_Move: TypeAlias = Callable[[], leadscrew.Pending[dict[str, float]]]

# The engine commands XY and then Z without waiting. Where zones, retraction or virtual axes tie
# the axes together, each move has to wait for its rig's latest.
_latest: WeakValueDictionary[int, Job] = WeakValueDictionary()


class _Axes(RigDevice):
    """One or more linear axes that move together."""

    _names: tuple[str, ...] = ()

    def _find(self, *properties: str) -> None:
        axes = [self.rig[self.get_property_value(name)] for name in properties]
        for axis in axes:
            axis.resolution("um")  # Refuses an axis that has no length.
        self._names = tuple(axis.name for axis in axes)
        info = self.rig.info()
        has_virtual = any(axis.along for axis in self.rig.axes)
        self._takes_turns = bool(info["zones"] or info["retract"] or has_virtual)

    @abstractmethod
    def _announce(self, *position: float) -> None: ...

    def _move(self, start: _Move) -> None:
        def report(reached: dict[str, float]) -> None:
            self._announce(*(reached[name] for name in self._names))

        before = _latest.get(id(self.rig)) if self._takes_turns else None
        try:
            self._start(start, report, before if before and not before.outcome.done() else None)
        finally:
            if self._takes_turns and self._job:
                _latest[id(self.rig)] = self._job

    def _move_to(self, *position: float) -> None:
        self._move(lambda: self.rig.start_move_to(self._by_axis(position), "um"))

    def _move_by(self, *distance: float) -> None:
        self._move(lambda: self.rig.start_move_by(self._by_axis(distance), "um"))

    def _by_axis(self, values: tuple[float, ...]) -> dict[str, float]:
        return dict(zip(self._names, values, strict=True))

    def _zero(self, *names: str) -> None:
        # A virtual axis has no counter to load.
        is_virtual = any(self.rig[name].along for name in names)
        declare = self.rig.set_offsets if is_virtual else self.rig.set_positions
        declare(dict.fromkeys(names, 0), "um")

    def home(self) -> None:
        self._move(lambda: self.rig.start_home(*self._names, unit="um"))

    def stop(self) -> None:
        self._give_up()
        self.rig.stop(*self._names)


class XYStage(_Axes, XYStageDevice):
    """Two axes of a leadscrew rig.

    `rig` is an open rig, an address or a rig file. A configuration can save only the last two.
    """

    def __init__(self, rig: Source = "", x: str = "x", y: str = "y") -> None:
        super().__init__()
        self._declare(rig, AxisX=x, AxisY=y)

    def initialize(self) -> None:
        super().initialize()
        self._find("AxisX", "AxisY")

    def _announce(self, *position: float) -> None:
        self.core.events.XYStagePositionChanged.emit(self.get_label(), *position)

    def set_position_um(self, x: float, y: float) -> None:
        self._move_to(x, y)

    def set_relative_position_um(self, dx: float, dy: float) -> None:
        self._move_by(dx, dy)

    def get_position_um(self) -> tuple[float, float]:
        x, y = (self.rig[name].position("um") for name in self._names)
        return x, y

    def set_origin(self) -> None:
        self._zero(*self._names)

    def set_origin_x(self) -> None:
        self._zero(self._names[0])

    def set_origin_y(self) -> None:
        self._zero(self._names[1])


class Stage(_Axes, StageDevice):
    """One axis of a leadscrew rig.

    `rig` is as for an XYStage. Hardware sequences need a wire from the camera to the controller, so
    they are off until `trigger` says whether its pulse comes "before" or "after" each exposure.
    """

    def __init__(self, rig: Source = "", axis: str = "z", *, trigger: Trigger = "off") -> None:
        super().__init__()
        if trigger not in get_args(Trigger):
            raise leadscrew.InvalidError(f"trigger is one of {get_args(Trigger)}, not {trigger!r}")
        self._declare(rig, Axis=axis)
        self.register_property(
            "Trigger", default_value=trigger, allowed_values=get_args(Trigger), is_pre_init=True
        )
        self._direction = FocusDirection.Unknown
        self._points: tuple[float, ...] = ()
        self._armed: leadscrew.Sequence | None = None

    def initialize(self) -> None:
        super().initialize()
        self._find("Axis")

    def shutdown(self) -> None:
        try:
            self.stop_sequence()
        finally:
            super().shutdown()

    @property
    def _axis(self) -> leadscrew.Axis:
        return self.rig[self._names[0]]

    def _announce(self, *position: float) -> None:
        self.core.events.stagePositionChanged.emit(self.get_label(), *position)

    def set_position_um(self, val: float) -> None:
        self._move_to(val)

    def set_relative_position_um(self, d: float) -> None:
        self._move_by(d)

    def get_position_um(self) -> float:
        return self._axis.position("um")

    def set_origin(self) -> None:
        self._zero(*self._names)

    def get_focus_direction(self) -> FocusDirection:
        return self._direction

    def set_focus_direction(self, sign: int) -> None:
        self._direction = FocusDirection((sign > 0) - (sign < 0))

    def get_sequence_max_length(self) -> int:
        is_wired = self.get_property_value("Trigger") != "off"
        return self._axis.controller.sequence_capacity if is_wired and not self._axis.along else 0

    def send_sequence(self, sequence: tuple[float, ...]) -> None:
        # It is loaded on starting, to be checked against where the XY stage has gone by then.
        self._points = sequence

    def start_sequence(self) -> None:
        if not (points := self._points):
            raise leadscrew.InvalidError("no sequence is loaded")
        self._move_to(points[0])
        if self._job:
            self._job.outcome.result()
        if self.get_property_value("Trigger") == "after":
            points = points[1:] + points[:1]
        self._armed = self.rig.sequence({self._axis.name: points}, "um")
        self._armed.arm("ttl")

    def stop_sequence(self) -> None:
        armed, self._armed = self._armed, None
        if armed:
            armed.disarm()
