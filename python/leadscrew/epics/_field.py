"""One field of a record: its value, its forms on the wire, and who monitors it."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import caproto as ca
from caproto import AccessRights, AlarmSeverity, AlarmStatus, ChannelType, SubscriptionType

from .. import Error, InvalidError

if TYPE_CHECKING:
    from ._client import Client, Monitor

Outcome: TypeAlias = asyncio.Future[Error | None]
"""How some work ended."""
Put: TypeAlias = Callable[[Any, "Client"], Outcome | None]
"""Acts on a client's value. It raises a refusal, and gives an outcome if the work takes time."""

LONGEST_TEXT = 1024
_VALUE = SubscriptionType.DBE_VALUE | SubscriptionType.DBE_LOG
_LARGEST = {
    ChannelType.CHAR: 2**7 - 1,
    ChannelType.INT: 2**15 - 1,
    ChannelType.ENUM: 2**15 - 1,
    ChannelType.LONG: 2**31 - 1,
    ChannelType.FLOAT: 3e38,
}


class Alarm(NamedTuple):
    severity: int = AlarmSeverity.NO_ALARM
    status: int = AlarmStatus.NO_ALARM


NO_ALARM = Alarm()


def fitted(text: str, size: int) -> bytes:
    """As many whole characters as leave room for a terminator in `size` bytes."""
    return text.encode()[: size - 1].decode(errors="ignore").encode()


def _narrowed(number: float, to: ChannelType) -> float:
    """The nearest number of that type, since a readback must never wrap."""
    if to == ChannelType.DOUBLE:
        return number
    number = max(0 if to in (ChannelType.CHAR, ChannelType.ENUM) else -_LARGEST[to], number)
    number = min(_LARGEST[to], number)
    return number if to == ChannelType.FLOAT else round(number)


class Field:
    """What caproto's server calls a channel's data. Clients can write it if it has a `put`.

    Unlike caproto's own, a change goes straight to each monitor's client, in order.
    """

    def __init__(
        self,
        data_type: ChannelType,
        value: Any,
        put: Put | None = None,
        *,
        choices: Sequence[str] = (),
        unit: str = "",
        precision: int = 0,
    ) -> None:
        self.data_type, self.value, self.put = data_type, value, put
        self.choices, self.unit, self.precision = choices, unit, precision
        self.max_length = LONGEST_TEXT if data_type == ChannelType.CHAR else 1
        self.alarm = NO_ALARM
        self.limits = (0.0, 0.0)
        self.monitors: set[Monitor] = set()
        self.streams = False
        """Whether a client that is behind may skip values."""
        self.judged_by: Field | None = None
        """The field whose alarm a client must have heard of before it hears of this one."""
        self.refuse: Put = self._raise
        """Is given the error in place of a value that cannot be understood."""
        self._changed_at = time.time()
        self._pinned: dict[object, tuple[Any, Alarm]] = {}

    @staticmethod
    def _raise(error: Error, _client: "Client") -> None:
        raise error

    def post(self, value: Any = None, alarm: Alarm | None = None) -> None:
        """Change the value, the alarm or both, and tell the monitors if that is news."""
        events = 0
        if value is not None and value != self.value:
            self.value, events = value, _VALUE
        if alarm is not None and alarm != self.alarm:
            self.alarm, events = alarm, events | SubscriptionType.DBE_ALARM
        if events:
            self._changed_at = time.time()
            self._publish(events)

    def post_limits(self, limits: tuple[float, float]) -> None:
        if limits != self.limits:
            self.limits = limits
            self._publish(SubscriptionType.DBE_PROPERTY)

    def _publish(self, events: int) -> None:
        payloads: dict[object, tuple[bytes, int]] = {}
        for monitor in self.monitors:
            if monitor.mask & events:
                form = monitor.data_type, monitor.count, self._pinned.get(monitor.client.address)
                if form not in payloads:
                    payloads[form] = self.payload(monitor)
                monitor.send(*payloads[form], may_skip=self.streams and events == _VALUE)

    def pin(self, client: "Client", value: Any = None, alarm: Alarm = NO_ALARM) -> None:
        """Show one client this value and this alarm, for as long as the field has none."""
        before = self._as_seen_from(client.address)
        self._pinned[client.address] = value, alarm
        client.pinned.add(self)
        self._tell(client, before)

    def unpin(self, client: "Client") -> None:
        before = self._as_seen_from(client.address)
        self._pinned.pop(client.address, None)
        client.pinned.discard(self)
        self._tell(client, before)

    def _as_seen_from(self, address: object) -> tuple[Any, Alarm]:
        value, alarm = self._pinned.get(address, (None, NO_ALARM))
        return self.value or value or self.value, self.alarm if self.alarm.severity else alarm

    def _tell(self, client: "Client", before: tuple[Any, Alarm]) -> None:
        if self._as_seen_from(client.address) != before:
            for monitor in self.monitors:
                if monitor.client is client:
                    monitor.send(*self.payload(monitor))

    def parse(self, given: bytes | float) -> Any:
        """The value that a client means. An empty string is not zero, as it is to caproto."""
        text = given.decode(errors="replace").strip() if isinstance(given, bytes) else str(given)
        if self.data_type == ChannelType.STRING:
            return text
        if isinstance(given, bytes) and text in self.choices:
            return self.choices.index(text)
        number = math.nan
        with suppress(ValueError):
            number = float(text if isinstance(given, bytes) else given)
        if self.choices and number not in range(len(self.choices)):
            raise InvalidError(f"`{text}` is none of {', '.join(self.choices)}")
        if not math.isfinite(number):
            raise InvalidError(f"`{text}` is not a finite number")
        if self.data_type == ChannelType.DOUBLE:
            return number
        if not number.is_integer():
            raise InvalidError(f"`{text}` is not a whole number")
        return int(number)

    def payload(self, monitor: "Monitor") -> tuple[bytes, int]:
        """The body of an update, and how many elements it has."""
        metadata, values = self._read(monitor.data_type, monitor.client.address)
        if monitor.count:
            values = type(values)([*values, *bytes(monitor.count)][: monitor.count])
        native, count = ca.native_type(monitor.data_type), len(values)
        if native != ChannelType.CHAR:
            values = ca.backend.python_to_epics(native, values, byteswap=True)
        return bytes(metadata) + bytes(values), count

    def _read(self, data_type: ChannelType, address: object) -> tuple[Any, Any]:
        native, (value, alarm) = ca.native_type(data_type), self._as_seen_from(address)
        if native == data_type:
            return b"", self._converted(value, native)
        metadata = ca.DBR_TYPES[data_type]()
        metadata.severity, metadata.status = alarm
        if hasattr(metadata, "stamp"):
            seconds, fraction = divmod(self._changed_at - ca.EPICS2UNIX_EPOCH, 1)
            metadata.stamp = ca.TimeStamp(int(seconds), int(fraction * 1e9))
        if hasattr(metadata, "no_str"):
            metadata.enum_strings = [choice.encode() for choice in self.choices]
        if hasattr(metadata, "precision"):
            metadata.precision = self.precision
        if hasattr(metadata, "units"):
            metadata.units = fitted(self.unit, ca.MAX_UNITS_SIZE)
            low, high = (_narrowed(limit, native) for limit in self.limits)
            metadata.lower_disp_limit, metadata.upper_disp_limit = low, high
            if hasattr(metadata, "lower_ctrl_limit"):
                metadata.lower_ctrl_limit, metadata.upper_ctrl_limit = low, high
        return metadata, self._converted(value, native)

    def _converted(self, value: Any, native: ChannelType) -> list[Any] | bytes:
        if native == ChannelType.STRING:
            text = self.choices[value] if self.choices else str(value)
            if self.data_type == ChannelType.DOUBLE:
                text = f"{value:.{self.precision}f}"
            return [fitted(text, ca.MAX_STRING_SIZE)]
        if self.data_type == ChannelType.CHAR:
            numbers: list[Any] = [*fitted(value, LONGEST_TEXT), 0]
        else:
            numbers = [_narrowed(0 if isinstance(value, str) else value, native)]
        # Without NumPy, caproto takes no character above 127.
        return bytes(numbers) if native == ChannelType.CHAR else numbers

    # caproto's server calls the rest.

    def check_access(self, _host: str, _user: str) -> AccessRights:
        return AccessRights.READ | AccessRights.WRITE if self.put else AccessRights.READ

    async def auth_read(self, _host: str, _user: str, data_type: int, user_address: object) -> Any:
        return self._read(ChannelType(int(data_type)), user_address)

    def calculate_length(self, values: Sequence[Any]) -> int:
        return len(values)


def double(value: float, put: Put | None = None, unit: str = "", precision: int = 3) -> Field:
    return Field(ChannelType.DOUBLE, value, put, unit=unit, precision=precision)


def short(value: int = 0, put: Put | None = None) -> Field:
    return Field(ChannelType.INT, value, put)


def long(value: int = 0, put: Put | None = None) -> Field:
    return Field(ChannelType.LONG, value, put)


def menu(choices: Sequence[str], value: int = 0, put: Put | None = None) -> Field:
    return Field(ChannelType.ENUM, value, put, choices=choices)


def string(value: str, put: Put | None = None) -> Field:
    return Field(ChannelType.STRING, value, put)


def characters(value: str) -> Field:
    """Text that may be longer than a string's 39 bytes."""
    return Field(ChannelType.CHAR, value)


def fits_a_menu(choices: Sequence[str]) -> bool:
    are_short = all(len(choice.encode()) < ca.MAX_ENUM_STRING_SIZE for choice in choices)
    return are_short and len(set(choices)) == len(choices) <= ca.MAX_ENUM_STATES
