"""What every record has: a name, fields, and an alarm with its cause."""

import logging
from collections.abc import Iterable
from typing import Any

from caproto import MAX_ENUM_STATES, AlarmSeverity, AlarmStatus

from .. import Error, LimitSwitchError, LinkError, RefusedError, UnsupportedError
from ._client import Client
from ._field import NO_ALARM, Alarm, Field, characters, menu, string
from ._polling import Reader

_SEVERITIES = ("NO_ALARM", "MINOR", "MAJOR", "INVALID")
_STATUSES = [status.name for status in AlarmStatus][:MAX_ENUM_STATES]


def alarm_for(error: Error, severity: int = AlarmSeverity.MAJOR_ALARM) -> Alarm:
    if isinstance(error, LinkError):
        return Alarm(severity, AlarmStatus.COMM)
    if isinstance(error, LimitSwitchError):
        return Alarm(severity, AlarmStatus.HWLIMIT)
    return Alarm(
        severity, AlarmStatus.SOFT if isinstance(error, RefusedError) else AlarmStatus.STATE
    )


def described(error: Error) -> str:
    """The kind comes first, since a string holds only 39 bytes."""
    return f"{error.kind}: {error}"


class Record:
    """`readers` keep it up to date, by asking `controllers`."""

    def __init__(self, name: str, kind: str, summary: str, controllers: Iterable[str]) -> None:
        self.name, self.controllers = name, frozenset(controllers)
        self.readers: list[Reader[Any]] = []
        self.failure: Error | None = None
        """Why the last thing that was asked of it did not succeed."""
        self.doubt: Error | None = None
        """Why its value cannot be relied on."""
        self.fields: dict[str, Field] = {
            "RTYP": string(kind),
            "DESC": string(summary, self._put_summary),
            "DESC$": characters(summary),
            "SEVR": menu(_SEVERITIES),
            "STAT": menu(_STATUSES),
            "AMSG": string(""),
            "AMSG$": characters(""),
        }

    def __getitem__(self, field: str) -> Field:
        return self.fields[field]

    def _put_summary(self, summary: str, _client: Client) -> None:
        self["DESC"].post(summary)
        self["DESC$"].post(summary)

    def say(self, message: str) -> None:
        # Some of an instrument's settings always need another mode.
        is_routine = isinstance(self.doubt, UnsupportedError) and not self.failure
        if message and message != self["AMSG"].value and not is_routine:
            logging.getLogger("leadscrew").warning("%s: %s", self.name, message)
        self["AMSG"].post(message)
        self["AMSG$"].post(message)

    def post_alarm(self) -> Alarm:
        """Post the cause and the severity, and return the alarm that the value should carry."""
        alarm = NO_ALARM
        if self.doubt:
            alarm = alarm_for(self.doubt, AlarmSeverity.INVALID_ALARM)
        elif self.failure:
            alarm = alarm_for(self.failure)
        causes = {cause.kind: described(cause) for cause in (self.failure, self.doubt) if cause}
        self.say("; ".join(causes.values()))
        self["STAT"].post(alarm.status)
        self["SEVR"].post(alarm.severity)
        return alarm
