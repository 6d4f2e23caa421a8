"""A class for each kind of instrument. They name things; the library does every check."""

from .._native import InstrumentHandle
from .base import Instrument, IoLines
from .microscopy import Autofocus, FocusLock, SlideLoader, Trajectory
from .photonics import Laser, NanoTrak, Piezo, QuadDetector, StrainGauge, Tec

__all__ = [
    "Autofocus",
    "FocusLock",
    "Instrument",
    "IoLines",
    "Laser",
    "NanoTrak",
    "Piezo",
    "QuadDetector",
    "SlideLoader",
    "StrainGauge",
    "Tec",
    "Trajectory",
]

_CLASSES: dict[str, type[Instrument]] = {
    "autofocus": Autofocus,
    "focus_lock": FocusLock,
    "io_lines": IoLines,
    "laser": Laser,
    "nanotrak": NanoTrak,
    "piezo": Piezo,
    "quad_detector": QuadDetector,
    "slide_loader": SlideLoader,
    "strain_gauge": StrainGauge,
    "tec": Tec,
    "trajectory": Trajectory,
}


def wrap(handle: InstrumentHandle) -> Instrument:
    return _CLASSES[handle.info()["kind"]](handle)
