"""Moves laboratory stages, and says truthfully where they are.

>>> import leadscrew
>>> with leadscrew.open("sim:ms2000") as rig:  # or "asi:COM3", or a rig file
...     rig["x"].move_to(1.5, "mm")
1.5

A move succeeds only when the axis is at rest within tolerance of its target. Anything else raises
an `Error`, whose class names the cause.
"""

from . import _threads  # noqa: F401  (its exit hook)
from ._errors import (
    BadReplyError,
    BusyError,
    ClaimedError,
    ControllerError,
    DisabledError,
    Error,
    FaultError,
    FileError,
    InterlockError,
    InvalidError,
    LimitSwitchError,
    LinkError,
    LinkLostError,
    MoveError,
    NeedsConsentError,
    NoReplyError,
    OffTargetError,
    OutcomeUnknownError,
    OutOfBoundsError,
    PortBusyError,
    PortForbiddenError,
    PortMissingError,
    PowerCycledError,
    RefusedError,
    RejectedError,
    ReplacedError,
    StallError,
    StoppedError,
    TimedOutError,
    UnreferencedError,
    UnsupportedError,
)
from ._native import (
    Axis,
    Claim,
    Controller,
    FocusLock,
    Pending,
    PositionList,
    Rig,
    Run,
    Selector,
    Sequence,
    Shutter,
    Simulator,
    __version__,
    open,
    ports,
)
from ._records import Difference, Point, Port, Reading, Reply, Setting, Status, Visit

__all__ = [
    "Axis",
    "BadReplyError",
    "BusyError",
    "Claim",
    "ClaimedError",
    "Controller",
    "ControllerError",
    "Difference",
    "DisabledError",
    "Error",
    "FaultError",
    "FileError",
    "FocusLock",
    "InterlockError",
    "InvalidError",
    "LimitSwitchError",
    "LinkError",
    "LinkLostError",
    "MoveError",
    "NeedsConsentError",
    "NoReplyError",
    "OffTargetError",
    "OutOfBoundsError",
    "OutcomeUnknownError",
    "Pending",
    "Point",
    "Port",
    "PortBusyError",
    "PortForbiddenError",
    "PortMissingError",
    "PositionList",
    "PowerCycledError",
    "Reading",
    "RefusedError",
    "RejectedError",
    "ReplacedError",
    "Reply",
    "Rig",
    "Run",
    "Selector",
    "Sequence",
    "Setting",
    "Shutter",
    "Simulator",
    "StallError",
    "Status",
    "StoppedError",
    "TimedOutError",
    "UnreferencedError",
    "UnsupportedError",
    "Visit",
    "__version__",
    "open",
    "ports",
]

# Tracebacks and reprs should show the names that users import.
for _name in __all__:
    if callable(_public := globals()[_name]):
        _public.__module__ = __name__
