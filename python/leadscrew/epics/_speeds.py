"""A motor's speeds. VELO belongs to the record's moves, and never stays on the controller."""

import math
from typing import Any

from .. import Error, InvalidError, Rig, UnsupportedError
from ._client import Client
from ._coordinates import Coordinates
from ._field import Field, double

# An SM1's slowest, so that a client which times a move by VELO waits long enough.
_COUNTS_PER_SECOND_IF_UNKNOWN = 30
_JOG_SHARE = 0.1

Rates = tuple[float | None, float]
"""The usual speed, if it is known, and the seconds that it takes to reach it."""


class Speeds:
    def __init__(self, rig: Rig, info: dict[str, Any], coordinates: Coordinates) -> None:
        self._rig, self._info, self._coordinates = rig, info, coordinates
        self._usual: float | None = None
        self._chosen: dict[str, float] = {}
        self.fields: dict[str, Field] = {
            "VELO": coordinates.length(put=self._put_speed, per="/s"),
            "JVEL": coordinates.length(put=self._put_jog_speed, per="/s"),
            "VMAX": coordinates.length(per="/s"),
            "VBAS": coordinates.length(per="/s"),
            "ACCL": double(0.0, unit="s"),
        }
        self._post()

    @property
    def of_a_move(self) -> float | None:
        """None for the usual speed."""
        return self._chosen.get("VELO")

    def fetch(self) -> Rates:
        along = self._info["along"] or {"axes": {self._info["name"]: 1}, "speed": None}
        speeds, ramp = [], 0.0
        for axis, share in along["axes"].items():
            speed, acceleration = (self._get(axis, name) for name in ("speed", "acceleration"))
            speeds.append(speed and speed / abs(share))
            ramp = max(ramp, speed / acceleration if speed and acceleration else 0.0)
        usual = along["speed"] or (min(filter(None, speeds)) if all(speeds) else None)
        return usual and float(f"{usual * self._coordinates.scale:.12g}"), ramp

    def _get(self, axis: str, name: str) -> float | None:
        try:
            return float(self._rig[axis].controller.get(f"{axis}.{name}").value)
        except (UnsupportedError, InvalidError):
            return None

    def show(self, rates: Rates | Error | None) -> None:
        if isinstance(rates, tuple):
            self._usual = rates[0]
            self.fields["ACCL"].post(rates[1])
            self._post()

    def set_ramp(self, seconds: float) -> None:
        """Give the controller the acceleration that reaches the usual speed in that time."""
        name = self._info["name"]
        if seconds <= 0:
            raise InvalidError("ACCL must be above zero")
        if self._usual is None:
            raise UnsupportedError("its speed is not known; give it a `speed` in the rig file")
        rate = f"{self._usual / seconds:f}{self._coordinates.unit}/s2"
        self._rig[name].controller.set(f"{name}.acceleration", rate)

    @property
    def _shown_as_usual(self) -> float:
        return self._usual or _COUNTS_PER_SECOND_IF_UNKNOWN * self._coordinates.step

    def _post(self) -> None:
        self.fields["VMAX"].post(self._usual or 0.0)
        self.fields["VELO"].post(self._chosen.get("VELO", self._shown_as_usual))
        slow = self._usual * _JOG_SHARE if self._usual else self._shown_as_usual
        self.fields["JVEL"].post(self._chosen.get("JVEL", slow))

    def _choose(self, name: str, speed: float) -> None:
        if speed <= 0:
            raise InvalidError(f"{name} must be above zero")
        if self._usual and speed > self._usual:
            why = f"{name} cannot be above VMAX, {self._usual:g} {self._coordinates.unit}/s"
            raise InvalidError(f"{why}; raise the axis's `speed` in the rig file")
        self._chosen[name] = speed

    def _put_speed(self, speed: float, _client: Client) -> None:
        if math.isclose(speed, self._shown_as_usual, rel_tol=1e-6):
            self._chosen.pop("VELO", None)
        else:
            self._choose("VELO", speed)
        self._post()

    def _put_jog_speed(self, speed: float, _client: Client) -> None:
        self._choose("JVEL", speed)
        self._post()
