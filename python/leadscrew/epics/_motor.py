"""What clients can put to a motor record."""

import asyncio
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal

from .. import (
    Axis,
    BusyError,
    Error,
    InterlockError,
    OutOfBoundsError,
    Pending,
    ReplacedError,
    Rig,
    StoppedError,
)
from ._client import Client
from ._field import Field, Outcome, Put, menu, short
from ._mover import Motion, Mover, Released, failure_of
from ._polling import Reader
from ._readback import Readback
from ._record import described
from ._speeds import Rates, Speeds
from ._work import attempt, failure_in, launch

_STOP, _PAUSE, _MOVE, _GO = range(4)
_BUTTONS = {"JOGF": ("jog", 1), "JOGR": ("jog", -1), "HOMF": ("home", 1), "HOMR": ("home", -1)}
_MOST_CHANGES_WAITING = 10
_TRIES_FOR_AN_OFFSET = 5
# Reading them takes many exchanges, and only another client of a served rig changes them.
_SECONDS_FOR_SPEEDS = 60
_SECONDS_TO_RETRY = 5


class Motor(Readback):
    """An axis as a motor record. `offsets` reads the rig's lasting offsets."""

    def __init__(
        self,
        name: str,
        rig: Rig,
        info: dict[str, Any],
        controllers: Iterable[str],
        turn: asyncio.Lock,
        offsets: Reader[Any],
    ) -> None:
        axis: Axis = rig[info["name"]]
        super().__init__(name, axis, info, controllers)
        self._rig, self._offsets = rig, offsets
        self.mover = Mover(axis, self, turn)
        self.rivals: list[Motor] = []
        """The other virtual axes that need one of this one's motors."""
        self._changes_waiting = 0
        self._speeds = Speeds(rig, info, self.coordinates)
        self._rates = Reader(self._fetch_rates, self._show_rates)
        self.readers.append(self._rates)

        length = self.coordinates.length
        self.fields |= self._speeds.fields | {
            "RLV": length(put=self._step),
            "TWV": length(self.coordinates.step * 100),
            "TWF": short(put=partial(self._tweak, 1)),
            "TWR": short(put=partial(self._tweak, -1)),
            "JOGF": short(put=partial(self._jog, 1)),
            "JOGR": short(put=partial(self._jog, -1)),
            "HOMF": short(put=partial(self._home, 1)),
            "HOMR": short(put=partial(self._home, -1)),
            "STOP": short(put=lambda value, _: self._stop("STOP") if value else None),
            "SPMG": menu(("Stop", "Pause", "Move", "Go"), _GO, self._put_mode),
            "SET": menu(("Use", "Set")),
            "FOFF": menu(("Variable", "Frozen")),
            "ACPT": short(put=self._accept),
        }
        self["VAL"].put = self._put_user
        self["DVAL"].put = self._put_dial
        self["RVAL"].put = lambda raw, client: self._put_dial(raw * self.coordinates.step, client)
        self["OFF"].put = lambda offset, _: self._redefine(partial(self._set_offset, offset))
        self["ACCL"].put = None if info["along"] else self._put_ramp
        for kept in ("TWV", "SET", "FOFF"):
            self[kept].put = partial(self._keep, self[kept])
        for drive in ("VAL", "DVAL", "RVAL", "RLV", "TWF", "TWR", *_BUTTONS):
            self[drive].refuse = self._refuse
        self["STOP"].refuse = lambda _error, _client: self._stop("STOP")
        for field in self.fields.values():
            field.put = field.put and self._explaining(field.put)
            field.refuse = self._explaining(field.refuse)

    @staticmethod
    def _keep(field: Field, value: float, _client: Client) -> None:
        field.post(value)

    def _explaining(self, put: Put) -> Put:
        """A refused setting has its cause shown, but is no reason to fail a move."""

        def explaining(value: Any, client: Client) -> Outcome | None:
            self.unpin(client)
            try:
                return put(value, client)
            except Error as error:
                self.say(described(error))
                raise

        return explaining

    def _begin(
        self,
        kind: Literal["move", "jog", "home"],
        target: float,
        start: Callable[[], Pending[float]],
        client: Client,
        refusal: Error | None = None,
    ) -> Outcome:
        mode, earlier = self["SPMG"].value, self.mover.motion
        if mode == _STOP or (mode == _PAUSE and kind != "move"):
            why = f"SPMG is {self['SPMG'].choices[mode]}; put Go to it first"
            refusal = refusal or InterlockError(why)
        is_repeat = earlier and (earlier.kind, earlier.target) == (kind, target)
        if earlier and is_repeat and not (refusal or earlier.ending):
            earlier.clients.add(client)
            return earlier.outcome
        if earlier:
            error = earlier.ending or ReplacedError("a newer put took the axis over")
            if earlier.kind != "jog":
                self.show_replaced(earlier, error, client)
            earlier.outcome.set_result(failure_of(error))
        after = [motion.outcome for rival in self.rivals if (motion := rival.mover.motion)]
        motion = Motion(kind, start, {client}, target, after, refusal)
        self.mover.begin(motion)
        return motion.outcome

    def _refuse(self, error: Error, client: Client) -> Outcome:
        """A refused motion begins and ends too, or ophyd would wait for it for ever."""

        def start() -> Pending[float]:
            raise error

        return self._begin("move", math.nan, start, client, error)

    def _move(self, target: float, client: Client, distance: float | None = None) -> Outcome:
        speed, unit, distances = self._speeds.of_a_move, self.coordinates.unit, [distance]

        def start() -> Pending[float]:
            self.coordinates.check(target)
            # After a pause, only the rest of a step is left.
            if distances and (by := distances.pop()) is not None:
                return self.axis.start_move_by(by, unit, speed=speed)
            return self.axis.start_move_to(target, unit, speed=speed)

        return self._begin("move", target, start, client)

    def _put_user(self, target: float, client: Client) -> Outcome:
        if not self["SET"].value:
            return self._move(target, client)
        if self["FOFF"].value:
            return self._declare(target)
        return self._redefine(partial(self._rename, target))

    def _put_dial(self, dial: float, client: Client) -> Outcome:
        target = self.coordinates.user(dial)
        return self._declare(target) if self["SET"].value else self._move(target, client)

    def _step(self, distance: float, client: Client) -> Outcome:
        target = self["VAL"].value + distance
        if self["SET"].value:
            return self._put_user(target, client)
        motion = self.mover.motion
        if motion and motion.kind == "move" and not motion.ending:
            return self._move(target, client)
        # VAL may not yet have followed a move by somebody else.
        return self._move(self["RBV"].value + distance if motion else target, client, distance)

    def _tweak(self, sign: int, value: int, client: Client) -> Outcome | None:
        return self._step(sign * self["TWV"].value, client) if value else None

    def _home(self, sign: int, value: int, client: Client) -> Outcome | None:
        return self._begin("home", sign * math.inf, self.axis.start_home, client) if value else None

    def _jog(self, sign: int, value: int, client: Client) -> Outcome | None:
        speed, unit, way = self["JVEL"].value, self.coordinates.unit, sign * math.inf

        def start() -> Pending[float]:
            limit = self.coordinates.narrowed()[sign > 0]
            if math.isinf(limit):
                return self.axis.jog(sign * speed, f"{unit}/s")
            if (limit - self.axis.position()) * sign <= self.axis.tolerance():
                raise OutOfBoundsError("it cannot jog that way: it is at its limit")
            return self.axis.start_move_to(limit, unit, speed=speed)

        def release() -> Outcome | None:
            motion = self.mover.motion
            if not motion or (motion.kind, motion.target) != ("jog", way):
                return None
            self.mover.end(Released())
            return motion.outcome

        if not value:
            return release()
        outcome = self._begin("jog", way, start, client)
        client.end_with_me(outcome, release)
        return outcome

    def why_it_stops(self, by: str) -> Error:
        """Only a jog is meant to be stopped."""
        motion = self.mover.motion
        return Released() if motion and motion.kind == "jog" else StoppedError(f"by {by}")

    def _stop(self, by: str, *, will_resume: bool = False) -> Outcome:
        stopping = self.mover.stop(None if will_resume else self.why_it_stops(by))
        motion = None if will_resume else self.mover.motion

        async def confirm() -> Error | None:
            failure = await stopping
            if motion:
                await motion.outcome
            if failure:
                self.failure = failure
                self.post_state()
            elif not motion:
                await self.reader.read()
            return failure

        return launch(confirm())

    def _put_mode(self, mode: int, _client: Client) -> Outcome | None:
        self["SPMG"].post(mode)
        self.mover.pause(mode == _PAUSE)
        motion = self.mover.motion
        if mode == _PAUSE:
            return self._stop("SPMG", will_resume=bool(motion and motion.kind == "move"))
        return self._stop("SPMG") if mode == _STOP else None

    def _limits_changed(self) -> None:
        super()._limits_changed()
        motion, (low, high) = self.mover.motion, self.coordinates.narrowed()
        if motion and motion.kind != "home" and not low <= motion.target <= high:
            self.mover.end(self.why_it_stops("a new limit"))

    def show_offset(self, lasting: float) -> bool:
        has_changed = super().show_offset(lasting)
        if has_changed and self.mover.is_paused:
            self.mover.end(StoppedError("its offset changed during the pause"))
        return has_changed

    def _post_buttons(self, motion: Motion | None) -> None:
        for name, (kind, sign) in _BUTTONS.items():
            is_held = motion and (motion.kind, motion.target) == (kind, sign * math.inf)
            self[name].post(int(bool(is_held)))

    def show_start(self, motion: Motion) -> None:
        self._post_buttons(motion)
        self._rates.outdate()
        super().show_start(motion)

    def show_end(self, motion: Motion, result: float | Error) -> None:
        self._post_buttons(None)
        if self["SPMG"].value == _MOVE:
            self["SPMG"].post(_PAUSE)
            self.mover.pause(True)
        super().show_end(motion, result)

    def _fetch_rates(self) -> Rates | None:
        """While an axis moves, its controller may have the speed of that one move."""
        if not self["DMOV"].value or self["MOVN"].value:
            return None
        rates = self._speeds.fetch()
        is_news = self["VMAX"].value not in (0, rates[0])
        return None if is_news and self.axis.status().moving else rates

    def _show_rates(self, rates: Rates | Error | None) -> None:
        self._rates.period = _SECONDS_FOR_SPEEDS if isinstance(rates, tuple) else _SECONDS_TO_RETRY
        self._speeds.show(rates)

    def _put_ramp(self, seconds: float, _client: Client) -> Outcome:
        async def show(failure: Error | None) -> None:
            self._speeds.show(await attempt(self._speeds.fetch))
            if failure:
                self.say(described(failure))

        return self._change(partial(self._speeds.set_ramp, seconds), show)

    def _accept(self, value: int, _client: Client) -> Outcome | None:
        return self._redefine(self.axis.accept_position) if value else None

    def _declare(self, position: float) -> Outcome:
        return self._redefine(partial(self.axis.set_position, position, self.coordinates.unit))

    def _rename(self, position: float) -> None:
        self.coordinates.check_offset()
        self._rig.set_offsets({self.axis.name: position}, self.coordinates.unit)

    def _set_offset(self, offset: float) -> None:
        name, coordinates = self.axis.name, self.coordinates
        wanted, slack = offset - coordinates.file_offset, coordinates.resolution * 1e-3
        if abs(wanted) < slack:
            self._rig.clear_offsets(name)
        # The rig takes a position and not an offset, and a servo may hunt between two readings.
        for _ in range(_TRIES_FOR_AN_OFFSET):
            missing = wanted - self._rig.offsets().get(name, 0.0)
            if abs(missing) < slack:
                break
            self._rename(self.axis.position() + missing)

    def _redefine(self, work: Callable[[], object]) -> Outcome:
        """DMOV stays at 1, since ophyd would take a pulse for the end of its next move."""

        async def show(failure: Error | None) -> None:
            await self._offsets.read()
            await asyncio.gather(*(record.reader.read() for record in [self, *self.kin]))
            if self.mover.motion and failure:
                self.mover.end(failure)  # Its target counted on the change.
            elif not self.mover.motion:
                self.failure = failure
                self.show_target(self["RBV"].value)
                self["LVIO"].post(int(bool(failure)))
                self.post_state()

        return self._change(work, show)

    def _change(self, work: Callable[[], object], show: Callable[[Error | None], Any]) -> Outcome:
        """Do something to the axis at rest, before any move that is put after it."""
        if self.mover.motion or self._changes_waiting >= _MOST_CHANGES_WAITING:
            raise BusyError("wait until the axis rests, or stop it")

        async def change() -> Error | None:
            async with self.mover.turn:
                failure = failure_in(await attempt(work))
                await show(failure)
            self._changes_waiting -= 1
            return failure

        self._changes_waiting += 1
        return launch(change())
