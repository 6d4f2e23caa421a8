"""The plain data that calls return."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, TypeAlias

from ._wording import in_python

Timing: TypeAlias = Literal["position", "gate", "software"]


@dataclass(frozen=True, kw_only=True)
class Status:
    """The position and state of an axis."""

    position: float
    """Where it is, in `unit`."""
    unit: str
    """The unit that was asked for, or else the axis's own."""
    counts: float
    """The controller's own reading."""
    moving: bool
    """Whether its motor is running."""
    homed: bool | None
    """None if the controller does not keep track."""
    trusted: bool
    """False once the counter has lost its origin, until that is restored, declared or accepted."""
    cure: str | None = None
    """What to do about that, in words."""
    enabled: bool
    """Whether the controller would drive it."""
    low_limit: bool
    """Whether it is at the limit switch in the direction of lower positions."""
    high_limit: bool
    """Whether it is at the other limit switch."""
    fault: str | None
    """A fault that the controller reports."""


@dataclass(frozen=True)
class Reading:
    """The value of a setting. `set` takes it back as it is.

    It is false if it is off or zero, and `float` gives its number, in `unit`.
    """

    value: Any
    """A number, a bool or a word."""
    unit: str | None = None
    """The unit of a number, such as "um/s"."""

    def __str__(self) -> str:
        return f"{self.value} {self.unit}" if self.unit else str(self.value)

    def __bool__(self) -> bool:
        return bool(self.value) and self.value != "off"

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        if not spec or isinstance(self.value, str | list):
            return format(str(self), spec)
        return f"{self.value:{spec}} {self.unit or ''}".rstrip(" ")


@dataclass(frozen=True, kw_only=True)
class Setting:
    """The description of a setting, a reading or an I/O line."""

    name: str
    """What `get` and `set` call it."""
    summary: str
    """What it means."""
    role: Literal["parameter", "live", "io"]
    """Only parameters are saved and restored."""
    writable: bool
    """Whether `set` takes it."""
    unit: str | None
    """The unit that it reads in."""
    choices: list[str]
    """The words that it takes, if it is a choice."""
    hazard: str | None
    """What setting it can ruin, if that needs `force=True`."""


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A parameter whose value on the controller is not the saved one."""

    controller: str
    """The controller's name in the rig."""
    name: str
    """The parameter's name on that controller."""
    saved: str
    """The value in the file, with its unit."""
    current: str
    """The value on the controller, before any restoring."""


@dataclass(frozen=True, kw_only=True)
class Reply:
    """A message from a controller."""

    name: str
    """Its name in the manual."""
    fields: dict[str, Any]
    """Its fields, in wire units."""


@dataclass(frozen=True, kw_only=True)
class Port:
    """A serial port of this computer."""

    port: str
    """What to put in an address: "/dev/ttyUSB0" or "COM3"."""
    usb_id: str | None
    """The USB vendor and product, as in "0403:faf0"."""
    serial: str | None
    """The USB serial number."""
    description: str | None
    """What the adapter calls itself."""


@dataclass(frozen=True)
class Point:
    """A place to visit, in micrometres. An axis with no coordinate is left alone."""

    x: float | None = None
    y: float | None = None
    z: float | None = None
    _: KW_ONLY
    label: str = ""
    """Its name in logs and messages."""
    channel: str | None = None
    """A selector that `parts` leaves out goes to the slot with this label."""
    exposure: float | None = None
    """The seconds of that channel's exposure."""
    time_point: int | None = None
    """Its round of a time-lapse, from 0."""
    due: float | None = None
    """The seconds from the start of round 0 until its own may begin."""
    parts: Mapping[str, object] = field(default_factory=dict, hash=False)
    """By name, a slot for a selector, a time for a shutter or a position for another axis."""

    def __repr__(self) -> str:
        values = [(name, getattr(self, name)) for name in self.__dataclass_fields__]
        shown = values[:4] + [pair for pair in values[4:] if pair[1] not in (None, {})]
        return f"Point({', '.join(f'{name}={value!r}' for name, value in shown)})"


@dataclass(frozen=True, kw_only=True)
class Visit:
    """The rig is at a point of a run. `x`, `y` and `z` are the micrometres reached."""

    point: Point
    """The target."""
    index: int
    """The point's place in the list as given, from 0."""
    x: float | None
    y: float | None
    z: float | None
    done: int
    """How many points have been reached, with this one and those of a resumed log."""
    seconds_left: float
    """How long the rest should take, at the pace so far."""
    time: float = 0.0
    """The seconds from the start of the run until the stage arrived or passed."""
    late: float = 0.0
    """How many seconds ago it passed, since a continuous run does not wait."""
    exposure: float | None = None
    """The seconds of the channel's exposure, or else for which its shutter is open."""

    @property
    def channel(self) -> str | None:
        """The name of the point's channel."""
        return self.point.channel

    @property
    def time_point(self) -> int | None:
        """The point's round of a time-lapse, from 0."""
        return self.point.time_point


@dataclass(frozen=True, kw_only=True)
class Flight:
    """How a continuous run will go."""

    rows: int
    """How many rows are still to be flown."""
    stops: int
    """How many points are in no row, so that the stage stops at them."""
    speed: float
    """In micrometres per second, as the controller will have it."""
    limited_by: Literal["speed", "blur", "frame_rate", "exposure", "axis"]
    """What keeps that from being higher."""
    timing: Timing
    """What a camera can be wired to."""


@dataclass(frozen=True, kw_only=True)
class Sample:
    """When the axis of a sweep passed one place."""

    time: float
    """In seconds since the rig was opened, or since its server opened it."""
    position: float
    """In the sweep's unit."""


@dataclass(frozen=True, kw_only=True)
class Swept:
    """A sweep that has succeeded."""

    timing: Timing
    """What a camera could be wired to: a pulse at each sample, a gate, or nothing."""
    unit: str
    """That of the positions."""
    samples: list[Sample]
    """One for each pitch, both ends included."""


@dataclass(frozen=True, kw_only=True)
class SweepPlan:
    """A sweep as its controller would make it."""

    timing: Timing
    """What a camera can be wired to."""
    unit: str
    """That of the distances, and per second of the speed."""
    speed: float
    """The nearest speed that the controller has."""
    pitch: float
    """The distance between samples. That of pulses is a whole number of encoder steps."""
    samples: int
    """How many samples there are."""
    run_up: float
    """How far the axis goes before the first sample, and after the last."""
    is_steered: bool
    """Whether the controller runs the pass itself, and so may go a little further."""


@dataclass(frozen=True, kw_only=True)
class FieldScan:
    """The signal over a NanoTrak's whole field."""

    intensity: list[list[int]] = field(repr=False)
    """96 lines of 96 points from 0 to 255, as `intensity[y][x]`."""
    full_scale: float
    """The amperes that 255 stands for."""


def from_json(name: str, described: dict[str, Any]) -> object:
    """Build the record called `name` from those keys that it has."""
    record = globals()[name]
    if record is Visit:
        described["point"] = from_json("Point", described["point"])
    elif record is Status and described.get("cure"):
        described["cure"] = in_python(described["cure"])
    elif record is Swept:
        described["samples"] = [Sample(**sample) for sample in described["samples"]]
    return record(
        **{key: described[key] for key in record.__dataclass_fields__ if key in described}
    )


def points(given: Iterable[Point]) -> list[Point]:
    """The points of an iterable, which must hold nothing else."""
    found = list(given)
    if not all(isinstance(point, Point) for point in found):
        raise TypeError("expected leadscrew.Point objects; for a file, use PositionList.read")
    return found
