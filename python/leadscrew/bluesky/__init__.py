"""Devices for Bluesky's RunEngine. Its protocols are structural, so this needs no import of it."""

from ._flying import FlyInfo
from ._instruments import Action, Instrument, Thermostat
from ._motor import Motor
from ._parts import Selector, Shutter
from ._signal import Signal
from ._status import MoveStatus

__all__ = [
    "Action",
    "FlyInfo",
    "Instrument",
    "Motor",
    "MoveStatus",
    "Selector",
    "Shutter",
    "Signal",
    "Thermostat",
]

# Documents record the class of each device, by the name that users import.
for _name in __all__:
    globals()[_name].__module__ = __name__
