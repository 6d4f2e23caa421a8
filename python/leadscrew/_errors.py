"""An exception class for each cause of failure."""

from typing import Any, ClassVar

from ._wording import in_python


class Error(Exception):
    """Any failure. Its message names the cause and, where there is one, the cure."""

    kind: ClassVar[str] = "other"
    """The cause, as the command's JSON names it."""
    axis: str | None = None
    """The axis concerned."""
    position: float | None = None
    """The last known position of that axis, in `unit`."""
    unit: str | None = None
    """The unit of `position`: "um", "deg" or "counts"."""

    # KeyError would put the message in quotes.
    __str__ = Exception.__str__


class RefusedError(Error):
    """The request was turned down before anything moved."""


class LinkError(Error):
    """The port, or an exchange on it, failed."""


class ControllerError(Error):
    """The controller did not do what it was asked."""


class MoveError(Error):
    """A move began, and did not end at its target."""


class InvalidError(RefusedError, ValueError):
    """Bad input: an unknown name, a missing unit, a value that does not fit."""

    kind = "invalid"


class UnsupportedError(RefusedError):
    """This controller or model cannot do that."""

    kind = "unsupported"


class NeedsConsentError(RefusedError):
    """The command can ruin something, and `force=True` was not given."""

    kind = "needs_consent"


class OutOfBoundsError(RefusedError):
    """The move would leave the soft limits or enter a keep-out zone."""

    kind = "out_of_bounds"


class UnreferencedError(RefusedError):
    """The axis must be homed first, or its lost origin be restored as the message says."""

    kind = "unreferenced"


class InterlockError(RefusedError):
    """A key switch or an interlock forbids it."""

    kind = "interlock"


class ClaimedError(RefusedError):
    """Another client of the server has claimed the axis."""

    kind = "claimed"


class PortMissingError(LinkError):
    """The port does not exist, or nothing listens there."""

    kind = "port_missing"


class PortBusyError(LinkError):
    """Another program has the port open."""

    kind = "port_busy"


class PortForbiddenError(LinkError):
    """This user may not open the port."""

    kind = "port_forbidden"


class LinkLostError(LinkError):
    """The rig was closed, or the port went away. A port is reopened when it returns."""

    kind = "link_lost"


class NoReplyError(LinkError):
    """The controller did not answer."""

    kind = "no_reply"


class BadReplyError(LinkError):
    """The answer was cut or garbled."""

    kind = "bad_reply"


class OutcomeUnknownError(LinkError):
    """A command that is unsafe to repeat may or may not have been carried out."""

    kind = "outcome_unknown"


class RejectedError(ControllerError):
    """The controller refused the command, or did not take the value."""

    kind = "rejected"


class BusyError(ControllerError):
    """The controller is occupied with something that excludes this."""

    kind = "busy"


class FaultError(ControllerError):
    """The controller reports a fault of its own."""

    kind = "fault"


class PowerCycledError(ControllerError):
    """The controller lost power, and with it perhaps its position."""

    kind = "power_cycled"


class LimitSwitchError(MoveError):
    """The axis ran into a limit switch."""

    kind = "limit_switch"


class StallError(MoveError):
    """The axis stopped making progress, and was told to stop."""

    kind = "stall"


class DisabledError(MoveError):
    """The axis is disabled."""

    kind = "disabled"


class StoppedError(MoveError):
    """The move was stopped."""

    kind = "stopped"


class ReplacedError(MoveError):
    """A newer move took the axis over."""

    kind = "replaced"


class OffTargetError(MoveError):
    """The axis came to rest outside its tolerance, or headed away from its target."""

    kind = "off_target"


class TimedOutError(ControllerError):
    """An operation other than a move did not finish in time."""

    kind = "timeout"


class FileError(Error):
    """A file could not be read or written."""

    kind = "io"


_CLASSES = {
    cause.kind: cause
    for group in Error.__subclasses__()
    for cause in [group, *group.__subclasses__()]
} | {Error.kind: Error}


class _NoAxisError(InvalidError, KeyError):
    """What `rig[name]` raises."""


def _from_json(described: dict[str, Any]) -> Error:
    error = _CLASSES.get(described["kind"], Error)(in_python(described["message"]))
    error.axis = described.get("axis")
    if where := described.get("position"):
        error.position, error.unit = where["position"], where["unit"]
    return error
