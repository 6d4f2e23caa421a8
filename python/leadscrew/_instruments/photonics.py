"""Lasers, piezos, sensors and aligners."""

from collections.abc import Iterable
from typing import Literal, SupportsFloat

from .._native import Pending
from .._records import FieldScan
from .._units import number, numbers
from .base import Amount, Instrument


class Laser(Instrument):
    """A laser source or a diode driver. Stopping or closing the rig leaves it as it is."""

    def on(self) -> None:
        """Switch it on, and see that it is. Its key must be on and its interlock closed."""
        self.set("output", True)

    def off(self) -> None:
        """Switch it off, and see that it is. This is never refused."""
        self.set("output", False)

    def is_on(self) -> bool:
        """Read whether it emits."""
        return bool(self.get("output"))

    def power(self, unit: str = "mW") -> float:
        """Read the measured power, which is 0 while it is off. `get("power")` is the setpoint."""
        return self._handle.number("measured_power", unit)

    def set_power(self, power: Amount, unit: str | None = None) -> float:
        """Set the power, without switching it on. A diode driver needs `set_mode("power")`."""
        return self._handle.set_number("power", power, unit, False)

    def current(self, unit: str = "mA") -> float:
        """Read the measured current."""
        return self._handle.number("measured_current", unit)

    def set_current(self, current: Amount, unit: str | None = None) -> float:
        """Set a diode driver's current. More than its `current_limit` is refused."""
        return self._handle.set_number("current", current, unit, False)

    def set_mode(self, mode: Literal["current", "power"]) -> None:
        """Choose what a diode driver holds constant. It must be off. Its setpoint becomes 0."""
        self.set("mode", mode)


class Piezo(Instrument):
    """One channel of a piezo driver. In closed loop, move it as the rig's axis named `axis`.

    Volts, waveforms and zeroing are not checked against limits and zones, so on an axis that has
    any they need `force`.
    """

    def voltage(self, unit: str = "V") -> float:
        """Read the output."""
        return self._handle.number("output", unit)

    def set_voltage(
        self, voltage: Amount, unit: str | None = None, *, force: bool = False
    ) -> float:
        """Set the output of an open loop. Volts below 0 or above `voltage_limit` are refused."""
        return self._handle.set_number("voltage", voltage, unit, force)

    def is_closed_loop(self) -> bool:
        """Read whether its strain gauge governs the output."""
        return bool(self.get("loop").value == "closed")

    def set_loop(self, loop: Literal["open", "closed"]) -> None:
        """Open or close the loop, smoothly."""
        self.set("loop", loop)

    def zero(self, *, force: bool = False) -> None:
        """Drive to 0 V, take that as position zero, and wait. The loop ends as it began."""
        self.start_zero(force=force).wait()

    def start_zero(self, *, force: bool = False) -> Pending[None]:
        """Start what `zero` does."""
        return self._handle.start("zero", force)

    def play_volts(
        self,
        volts: Iterable[SupportsFloat],
        interval: float,
        cycles: int | None = None,
        *,
        force: bool = False,
    ) -> None:
        """Load a waveform for an open loop, and return once it has begun to play.

        `interval` is the seconds between samples. With no `cycles` it plays until `stop_waveform`,
        or a stop or a move of its axis. It outlives the program.
        """
        self._play("play_volts", numbers(volts, "V"), interval, cycles, force)

    def play_positions(
        self,
        percent: Iterable[SupportsFloat],
        interval: float,
        cycles: int | None = None,
        *,
        force: bool = False,
    ) -> None:
        """Like `play_volts` for a closed loop, in per cent of the travel."""
        self._play("play_positions", numbers(percent, "percent"), interval, cycles, force)

    def stop_waveform(self) -> None:
        """End the waveform where it is."""
        self._handle.start("stop_waveform", False).wait()

    def _play(
        self,
        action: str,
        samples: list[float],
        interval: float,
        cycles: int | None,
        force: bool,
    ) -> None:
        wave = {"samples": samples, "interval": number(interval, "s")}
        repeats = {} if cycles is None else {"cycles": cycles}
        self._handle.start({action: {**wave, **repeats}}, force).wait()


class StrainGauge(Instrument):
    """A strain gauge reader. Its mode decides which of its readings it can give."""

    def position(self, unit: str = "um") -> float:
        """Read the position."""
        return self._handle.number("position", unit)

    def force(self, unit: str = "N") -> float:
        """Read the force."""
        return self._handle.number("force", unit)

    def voltage(self, unit: str = "V") -> float:
        """Read the signal. The address option `full_voltage=` gives its scale."""
        return self._handle.number("voltage", unit)

    def set_mode(self, mode: Literal["position", "force", "voltage"]) -> None:
        """Choose what it measures."""
        self.set("mode", mode)

    def zero(self) -> None:
        """Drive the actuator to 0 V, take that as zero, and wait."""
        self.start_zero().wait()

    def start_zero(self) -> Pending[None]:
        """Start what `zero` does."""
        return self._handle.start("zero", False)


class Tec(Instrument):
    """A temperature controller. An AD59x sensor reads in degC, and a thermistor in kOhm."""

    def on(self) -> None:
        """Start driving the element."""
        self.set("output", True)

    def off(self) -> None:
        """Stop driving it."""
        self.set("output", False)

    def is_on(self) -> bool:
        """Read whether the element is driven."""
        return bool(self.get("output"))

    def temperature(self, unit: str = "degC") -> float:
        """Read an AD59x."""
        return self._handle.number("temperature", unit)

    def set_temperature(self, temperature: Amount, unit: str | None = None) -> float:
        """Set what an AD59x is to read, without switching the output on or waiting."""
        return self._handle.set_number("setpoint", temperature, unit, False)

    def resistance(self, unit: str = "kOhm") -> float:
        """Read a thermistor. More is colder."""
        return self._handle.number("resistance", unit)

    def set_resistance(self, resistance: Amount, unit: str | None = None) -> float:
        """Set what a thermistor is to read."""
        return self._handle.set_number("resistance_setpoint", resistance, unit, False)

    def settle(self, tolerance: float = 0.05, hold: float = 10.0, timeout: float = 1800.0) -> None:
        """Wait until the reading has stayed within `tolerance` of the setpoint for `hold` seconds.

        The tolerance is in the sensor's unit. After `timeout` seconds this raises TimedOutError.
        A stop of the rig does not end the wait, since nothing moves.
        """
        self.start_settle(tolerance, hold, timeout).wait()

    def start_settle(
        self, tolerance: float = 0.05, hold: float = 10.0, timeout: float = 1800.0
    ) -> Pending[None]:
        """Start the wait of `settle`. Cancelling it leaves the controller as it is."""
        wait = {
            "tolerance": number(tolerance, None),
            "hold": number(hold, "s"),
            "timeout": number(timeout, "s"),
        }
        return self._handle.start({"settle": wait}, False)


class QuadDetector(Instrument):
    """A reader of a quadrant photodiode, whose outputs can steer the beam back to its centre."""

    def difference(self, unit: str = "V") -> tuple[float, float]:
        """Read the X and Y difference signals."""
        return self._handle.number("x_diff", unit), self._handle.number("y_diff", unit)

    def sum(self, unit: str = "V") -> float:
        """Read the sum of the quadrants."""
        return self._handle.number("sum", unit)

    def set_mode(self, mode: Literal["monitor", "open", "closed", "automatic"]) -> None:
        """Have the outputs repeat the differences, obey `set_output`, or centre the beam."""
        self.set("mode", mode)

    def output(self, unit: str = "V") -> tuple[float, float]:
        """Read the X and Y outputs."""
        return self._handle.number("x_output", unit), self._handle.number("y_output", unit)

    def set_output(self, x: Amount, y: Amount, unit: str | None = None) -> tuple[float, float]:
        """Set the outputs of an open loop, X and then Y. If either is refused, neither changes."""
        self._handle.check("y_output", y, unit)
        write = self._handle.set_number
        return write("x_output", x, unit, False), write("y_output", y, unit, False)


class NanoTrak(Instrument):
    """An aligner that circles about a peak of light. Places run from 0 to 10 over its range."""

    def track(self, directions: Literal["both", "horizontal", "vertical"] = "both") -> None:
        """Start following the peak. A stop of the rig latches it."""
        self.set("mode", "track" if directions == "both" else directions)

    def latch(self) -> None:
        """Stop following, and hold the outputs."""
        self.set("mode", "latch")

    def signal(self) -> float:
        """Read the signal: amperes, or volts from an external input."""
        return float(self.get("signal"))

    def centre(self) -> tuple[float, float]:
        """Read the circle's centre, horizontally and vertically."""
        return float(self.get("x")), float(self.get("y"))

    def move_circle(self, x: float, y: float) -> None:
        """Go to a place, horizontally and then vertically, and make it the circle's home."""
        self._handle.check("y", y, None)
        self.set("x", x)
        self.set("y", y)

    def scan(self) -> FieldScan:
        """Sweep the whole field, and wait. It takes a KNA101 that started up in piezo mode."""
        return self.start_scan().wait()

    def start_scan(self) -> Pending[FieldScan]:
        """Start what `scan` does."""
        return self._handle.start("scan_field", False)
