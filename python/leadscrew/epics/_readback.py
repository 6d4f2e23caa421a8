"""What a motor record shows: where its axis is, and how each motion ends."""

import asyncio
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .. import Axis, Error, LimitSwitchError, LinkError, Status, StoppedError, UnreferencedError
from ._client import Client
from ._coordinates import Coordinates
from ._field import Field, long, short, string
from ._mover import Motion, failure_of
from ._polling import SECONDS_AT_REST, SECONDS_IN_MOTION, Reader
from ._record import Record, alarm_for, described
from ._unfinished import Unfinished

_CURES = "here, HOMF homes, ACPT accepts, and VAL declares while SET is Set and FOFF is Frozen"


class Readback(Record):
    """The half of a motor record that clients read."""

    def __init__(
        self,
        name: str,
        axis: Axis,
        info: dict[str, Any],
        controllers: Iterable[str],
    ) -> None:
        super().__init__(name, "motor", axis.name, controllers)
        self.axis = axis
        self.coordinates = Coordinates(axis, info, self._limits_changed)
        self.kin: list[Readback] = []
        """The records, real or virtual, that read differently when this one has moved."""
        self.lift: Readback | None = None
        """The record of the axis that retracts for this one."""
        self.retracts_for: list[Readback] = []
        self._motion: Motion | None = None
        self._unfinished = Unfinished(name)
        self._is_running = False
        self._status: Status | None = None
        self._position = 0.0
        self._slack = axis.tolerance() + axis.resolution()
        self.reader: Reader[Status | float] = Reader(self._fetch, self._show)
        self.readers.append(self.reader)
        self.fields |= self.coordinates.fields
        self.fields |= {name: self.coordinates.length() for name in ("VAL", "DVAL", "RBV", "DRBV")}
        self.fields |= {name: long() for name in ("RVAL", "RRBV", "MSTA")}
        self.fields |= {name: short() for name in ("MOVN", "TDIR", "HLS", "LLS", "LVIO")}
        self.fields |= {"DMOV": short(1), "OUT": string(f"@leadscrew {info['controller']}")}
        for readback in self._readbacks():
            readback.streams = True
        self["DMOV"].judged_by = self["RBV"]
        self._post_coordinates()

    def recall_unfinished(self) -> None:
        """Fail the motion that was under way when an earlier server was killed."""
        if self._unfinished.clear():
            self.failure = StoppedError("the last server ended while this axis was in motion")
            self["LVIO"].post(1)
            self.post_state()

    def _readbacks(self) -> list[Field]:
        return [self["RBV"], self["DRBV"], self["RRBV"]]

    def _limits_changed(self) -> None:
        self._post_coordinates()

    def _post_coordinates(self) -> None:
        self.coordinates.post([self["VAL"], self["RBV"]], [self["DVAL"], self["DRBV"]])

    def show_offset(self, lasting: float) -> bool:
        """Renumber all that is shown, and say whether that was needed."""
        coordinates = self.coordinates
        slack = coordinates.resolution * 1e-4
        if coordinates.is_raw or math.isclose(lasting, coordinates.lasting_offset, abs_tol=slack):
            return False
        coordinates.lasting_offset = lasting
        self._post_coordinates()
        return True

    def show_target(self, target: float) -> None:
        self["VAL"].post(target)
        self["DVAL"].post(self.coordinates.dial(target))
        self["RVAL"].post(self.coordinates.raw(target))

    def _fetch(self) -> Status | float:
        """The flags cost exchanges that would delay the end of a move."""
        return self.axis.position() if self._is_running else self.axis.status()

    def _show(self, found: Status | float | Error) -> None:
        before = self.doubt
        if isinstance(found, Error):
            self.doubt = found
        elif isinstance(found, Status):
            is_first = self._status is None
            self._status, self._position = found, found.position
            self.doubt = None
            if not found.trusted:
                self.doubt = UnreferencedError(f"its origin is lost; {found.cure} ({_CURES})")
            if is_first or self._has_been_moved():
                self.show_target(found.position)
        else:
            self._position = found
            self.doubt = before if isinstance(before, UnreferencedError) else None
        self.post_state(has_new_cause=str(before) != str(self.doubt))

    def _has_been_moved(self) -> bool:
        """Whether it rests away from VAL, and is not about to return there."""
        is_in_use = any(record._motion for record in [self, *self.retracts_for])
        return not is_in_use and not self._is_moving() and self._is_away()

    def _is_away(self) -> bool:
        return bool(abs(self._position - self["VAL"].value) > self._slack)

    def _is_moving(self) -> bool:
        return self._is_running or bool(self._status and self._status.moving)

    def post_state(self, *, has_new_cause: bool = True) -> None:
        alarm = self.post_alarm() if has_new_cause else None
        position, status = self._position, self._status
        values = position, self.coordinates.dial(position), self.coordinates.raw(position)
        for readback, value in zip(self._readbacks(), values, strict=True):
            readback.post(value, alarm)
        self["MOVN"].post(int(self._is_moving()))
        self["HLS"].post(int(bool(status and status.high_limit)))
        self["LLS"].post(int(bool(status and status.low_limit)))
        # The bits of MSTA count in the controller's own direction.
        is_reversed = self.coordinates.direction < 0
        bits = {
            0: self["TDIR"].value != is_reversed,
            1: not self._is_moving(),
            2: self["LLS" if is_reversed else "HLS"].value,
            5: status and status.enabled,
            6: self.failure and self.failure.kind == "stall",
            9: status and (status.fault or not status.trusted),
            10: self._is_moving(),
            12: isinstance(self.doubt, LinkError),
            13: self["HLS" if is_reversed else "LLS"].value,
            14: status and status.homed,
        }
        self["MSTA"].post(sum(1 << bit for bit, is_set in bits.items() if is_set))
        self.reader.period = SECONDS_IN_MOTION if self._is_moving() else SECONDS_AT_REST

    def show_start(self, motion: Motion) -> None:
        self._motion, self.failure = motion, None
        self._unfinished.note()
        self.reader.postpone()
        self["LVIO"].post(0)
        if motion.kind == "move" and not motion.ending:
            self.show_target(motion.target)
        if motion.target != self._position and not motion.ending:
            self["TDIR"].post(int(motion.target > self._position))
        self.post_state()
        self["DMOV"].post(0)

    def show_running(self, is_running: bool) -> None:
        self._is_running = is_running
        self.reader.outdate()
        if is_running:
            self.post_state(has_new_cause=False)
        elif self._status:
            self._status = replace(self._status, moving=False)

    def _pin(self, client: Client, error: Error) -> None:
        """Keep a failure before its client, whatever other clients put to the record next.

        pyepics and ophyd-async look only some time after their put has completed.
        """
        alarm = alarm_for(error)
        for name in ("AMSG", "AMSG$"):
            self[name].pin(client, described(error))
        self["STAT"].pin(client, alarm.status)
        self["SEVR"].pin(client, alarm.severity)
        self["RBV"].pin(client, alarm=alarm)
        if self._needs_lvio(error):
            self["LVIO"].pin(client, 1)

    def unpin(self, client: Client) -> None:
        for name in ("AMSG", "AMSG$", "STAT", "SEVR", "RBV", "LVIO"):
            self[name].unpin(client)

    def _needs_lvio(self, error: Error) -> bool:
        """LVIO and the switches are all that pyepics looks at."""
        return not (isinstance(error, LimitSwitchError) and self._is_at_a_switch())

    def _is_at_a_switch(self) -> bool:
        return bool(self["HLS"].value or self["LLS"].value)

    def show_replaced(self, motion: Motion, error: Error, by: Client) -> None:
        """End a motion for its own clients alone, while the axis goes on with somebody else's.

        ophyd takes the next DMOV of 1 for the end of its own move.
        """
        for client in motion.clients - {by}:
            self._pin(client, error)
            self["DMOV"].pin(client, 1)
            self["DMOV"].unpin(client)
            if not client.awaits(motion.outcome):
                self.unpin(client)

    async def read_end(self, motion: Motion, result: float | Error) -> None:
        """Bring up to date all that a client may read as soon as it hears of the end."""
        if isinstance(result, LinkError) or not (motion.has_started or self._is_away()):
            return
        has_arrived = motion.kind == "move" and not isinstance(result, Error)
        stale = list(self.kin)
        if not has_arrived or self.doubt or self._is_at_a_switch():
            stale.append(self)
        if lift := self.lift:
            lift.reader.outdate()
            if not has_arrived or lift._is_moving() or lift._is_away():
                stale += [lift, *lift.kin]
        await asyncio.gather(*(record.reader.read() for record in dict.fromkeys(stale)))

    def show_end(self, motion: Motion, result: float | Error) -> None:
        self._motion = None
        self._unfinished.clear()
        self.reader.outdate()
        self.failure = failure_of(result)
        if not isinstance(result, Error):
            self._position = result
        if self.failure or motion.kind != "move" or self._is_away():
            self.show_target(self._position)
        self.post_state()
        # ophyd takes a switch on the side of TDIR for a failure, but homing may end on one.
        if motion.kind == "home" and self._is_at_a_switch() and not self.failure:
            self["TDIR"].post(self["LLS"].value)
        if self.failure:
            self["LVIO"].post(int(self._needs_lvio(self.failure)))
            for client in motion.clients:
                if client.awaits(motion.outcome):
                    self._pin(client, self.failure)
        self["DMOV"].post(1)
