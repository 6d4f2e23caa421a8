"""What all instruments have, and I/O lines, which have nothing more."""

from typing import SupportsFloat, TypeAlias

from .._native import InstrumentHandle, Rig
from .._records import Reading, Setting

# A number, a string such as "1.5mW", or a pint quantity.
Amount: TypeAlias = SupportsFloat | str


class Instrument:
    """A part of a rig that is no axis, selector or shutter, as `Rig.instrument` gives it.

    An amount is a number with `unit`, a string such as "1.5mW", or a pint quantity. A `set_` method
    returns the value read back, in that unit. `get` and `set` reach all of its settings by name.
    """

    name: str
    """Its name in the rig."""
    kind: str
    """What it is, such as "laser" or "quad_detector"."""
    axis: str | None
    """The name of the rig's axis that it drives, unless it has none or the rig leaves that out."""

    def __init__(self, handle: InstrumentHandle) -> None:
        info = handle.info()
        self._handle = handle
        self.name, self.kind, self.axis = info["name"], info["kind"], info["axis"]

    @property
    def rig(self) -> Rig:
        """The rig that it is part of."""
        return self._handle.rig()

    def settings(self) -> list[Setting]:
        """List its settings and readings."""
        return self._handle.settings()

    def get(self, name: str) -> Reading:
        """Read one of them."""
        return self._handle.get(name)

    def set(self, name: str, value: Amount | Reading, *, force: bool = False) -> Reading:
        """Write one, and return the value read back. `force` consents to a hazard."""
        return self._handle.set(name, value, force)

    def readings(self) -> dict[str, Reading]:
        """Read its main values. One that its present mode does not give is left out."""
        return dict(self._handle.readings())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} of {self._handle.info()['controller']}>"


class IoLines(Instrument):
    """The input and output lines of one controller. `readings` reads them all."""

    @property
    def lines(self) -> list[str]:
        """Their names."""
        return list(self._handle.info()["settings"])

    def read(self, line: str) -> bool | int | float:
        """Read a line: a bool if it is digital, volts if it is analog, or the bits of a port."""
        value: bool | int | float = self.get(line).value
        return value

    def write(self, line: str, value: bool | Amount) -> None:
        """Set an output, and see that it reads so. An analog one takes volts, or "500mV"."""
        self.set(line, value)
