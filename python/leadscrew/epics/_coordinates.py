"""A motor's user, dial and raw coordinates, and its limits."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from .. import Axis, InvalidError, OutOfBoundsError, UnsupportedError
from ._client import Client
from ._field import Field, Put, double, long, menu, short, string

# pyepics knows no way to say that there is no limit.
_FAR = 1e9


class Coordinates:
    """user = dial x direction + offset. Limits are kept as dial values, so that they stay put."""

    def __init__(
        self, axis: Axis, info: dict[str, Any], limits_changed: Callable[[], None]
    ) -> None:
        self._limits_changed = limits_changed
        self.unit, self.resolution = axis.unit, axis.resolution()
        self.scale: float = self.resolution / info["resolution"]
        """What a number in the rig's description is in our unit."""
        self.precision = max(0, math.ceil(-math.log10(self.resolution) - 1e-9))
        self.step: float = abs(info["step"]) * self.scale
        self.direction = math.copysign(1, info["step"])
        self.lasting_offset: float = self._tidy(info["user_offset"] * self.scale)
        self.file_offset: float = self._tidy((info["offset"] - info["user_offset"]) * self.scale)
        if info["along"]:
            self.file_offset = 0.0
        ends = zip((info["limits"]["min"], info["limits"]["max"]), (-1, 1), strict=True)
        self._widest = sorted(
            side * self.direction * _FAR if end is None else self.dial(end * self.scale)
            for end, side in ends
        )
        self._limits = list(self._widest)
        self.is_raw = self.unit == "counts"
        """The rig gives and takes counts as the controller has them, so user is dial."""
        if self.is_raw:
            self.direction, self.lasting_offset, self.file_offset = 1, 0.0, 0.0
        self.fields: dict[str, Field] = {
            "EGU": string(self.unit),
            "PREC": short(self.precision),
            "DIR": menu(("Pos", "Neg"), int(self.direction < 0)),
            "OFF": self.length(),
            "RDBD": self.length(axis.tolerance()),
            "MRES": self.length(self.step),
            "ERES": self.length(self.step),
            "UREV": self.length(self.step),
            "SREV": long(1),
            "LLM": self.length(put=partial(self._put_user_limit, 0)),
            "HLM": self.length(put=partial(self._put_user_limit, 1)),
            "DLLM": self.length(put=partial(self._put_dial_limit, 0)),
            "DHLM": self.length(put=partial(self._put_dial_limit, 1)),
        }

    def length(self, value: float = 0.0, put: Put | None = None, per: str = "") -> Field:
        return double(value, put, self.unit + per, self.precision)

    def _tidy(self, number: float) -> float:
        return round(number, self.precision + 6) + 0.0

    @property
    def offset(self) -> float:
        return self._tidy(self.file_offset + self.lasting_offset)

    def dial(self, user: float) -> float:
        return self._tidy((user - self.offset) * self.direction)

    def user(self, dial: float) -> float:
        return self._tidy(dial * self.direction + self.offset)

    def raw(self, user: float) -> int:
        return round(max(-(2**31), min(2**31, self.dial(user) / self.step)))

    def _as_user(self, dials: list[float]) -> tuple[float, float]:
        low, high = sorted(map(self.user, dials))
        return low, high

    def narrowed(self) -> tuple[float, float]:
        """The limits that clients have set, and infinity where the rig's own apply."""
        (low, high), widest = self._as_user(self._limits), self._as_user(self._widest)
        return low if low > widest[0] else -math.inf, high if high < widest[1] else math.inf

    def check(self, target: float) -> None:
        low, high = self.narrowed()
        if not low <= target <= high:
            name, limit = ("LLM", low) if target < low else ("HLM", high)
            raise OutOfBoundsError(f"{target:g} {self.unit} is beyond {name}, which is {limit:g}")

    def check_offset(self) -> None:
        if self.is_raw:
            cure = "give it a `step` and a `unit` in the rig file, or load its counter"
            raise UnsupportedError(f"an axis in counts takes no offset; {cure} with FOFF Frozen")

    def post(self, user_fields: list[Field], dial_fields: list[Field]) -> None:
        """Post the offset and the limits, which are also those of the fields given."""
        low, high = self._as_user(self._limits)
        for field in user_fields:
            field.post_limits((low, high))
        for field in dial_fields:
            field.post_limits((self._limits[0], self._limits[1]))
        values = [self.offset, low, high, *self._limits]
        for name, value in zip(("OFF", "LLM", "HLM", "DLLM", "DHLM"), values, strict=True):
            self.fields[name].post(value)

    def _put_user_limit(self, side: int, limit: float, client: Client) -> None:
        self._put_dial_limit(side if self.direction > 0 else 1 - side, self.dial(limit), client)

    def _put_dial_limit(self, side: int, limit: float, _client: Client) -> None:
        limits = list(self._limits)
        limits[side] = limit
        if limits[0] < self._widest[0] or limits[1] > self._widest[1]:
            low, high = self._as_user(self._widest)
            why = f"the limits can be narrowed, but only within {low:g} to {high:g} {self.unit}"
            raise OutOfBoundsError(f"{why}; change the rig file to widen them")
        if limits[0] >= limits[1]:
            raise InvalidError("the lower limit must be below the upper one")
        self._limits = limits
        self._limits_changed()
