"""All the records of a rig, their names, and how they bear on one another."""

import asyncio
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from .. import Error, InvalidError, Rig
from ._field import Field
from ._halt import Halt
from ._motor import Motor
from ._parts import instrument_records, selector_record, shutter_records
from ._plain import Plain
from ._polling import Reader, poll
from ._record import Record
from ._work import all_launched, launch

# Braces are not in the standard, but some facilities' names have them.
_UNFIT = re.compile(r"[^A-Za-z0-9_+:;<>\[\]{}-]")
_LONGEST_NAME = 59
_SECONDS_TO_COMPLETE_PUTS = 10


class Database:
    def __init__(self, rig: Rig, prefix: str, *, is_read_only: bool) -> None:
        if unfit := _UNFIT.search(prefix):
            raise InvalidError(f"a record's name cannot have `{unfit[0]}`; choose another --prefix")
        self._rig, self._prefix = rig, prefix
        info = rig.info()
        self._offsets = Reader(rig.offsets, self._show_offsets)
        self._motors = self._make_motors(info)
        self._plain = list(self._make_plain(info))
        self.records: list[Record] = [*self._motors.values(), *self._plain, *self._make_halts()]
        self.fields: dict[str, Field] = {}
        for record in self.records:
            self._enter(record)
        if is_read_only:
            self._forbid_puts()
        else:
            for motor in self._motors.values():
                motor.recall_unfinished()

    def _name(self, *parts: str) -> str:
        return self._prefix + ":".join(_UNFIT.sub("_", part) for part in parts)

    def _enter(self, record: Record) -> None:
        cure = "rename that part in a rig file"
        if record.name in self.fields:
            raise InvalidError(f"two records would be called {record.name}; {cure}")
        if len(record.name) > _LONGEST_NAME:
            why = f"{record.name} has over {_LONGEST_NAME} characters"
            raise InvalidError(f"{why}; shorten --prefix, or {cure}")
        self.fields[record.name] = record["VAL"]
        self.fields |= {f"{record.name}.{name}": field for name, field in record.fields.items()}

    def _forbid_puts(self) -> None:
        for field in self.fields.values():
            field.put = None

    def _make_motors(self, info: dict[str, Any]) -> dict[str, Motor]:
        axes = {axis["name"]: axis for axis in info["axes"]}
        real = {
            name: set((axis["along"] or {"axes": [name]})["axes"]) for name, axis in axes.items()
        }
        rule = info["retract"] or {"axis": None, "before": []}
        coupled = {rule["axis"], *rule["before"]}.union(*(zone["spans"] for zone in info["zones"]))
        # Whether one of these may move depends on which of them was put first.
        shared_turn = asyncio.Lock()
        motors = {}
        for name, axis in axes.items():
            controllers = [axes[own]["controller"] for own in real[name]]
            turn = shared_turn if real[name] & coupled else asyncio.Lock()
            motors[name] = Motor(
                self._name(name), self._rig, axis, controllers, turn, self._offsets
            )
        for name, motor in motors.items():
            kin = [other for other in axes if other != name and real[other] & real[name]]
            motor.kin = [motors[other] for other in kin]
            if axes[name]["along"]:
                motor.rivals = [motors[other] for other in kin if axes[other]["along"]]
            if real[name] & {*rule["before"]}:
                motor.lift = motors[rule["axis"]]
                motor.lift.retracts_for.append(motor)
        return motors

    def _make_plain(self, info: dict[str, Any]) -> Iterator[Plain]:
        for part in info["selectors"]:
            selector = self._rig.selector(part["name"])
            yield selector_record(self._name(selector.name), selector, part["controller"])
        for part in info["shutters"]:
            shutter = self._rig.shutter(part["name"])
            yield from shutter_records(self._name(shutter.name), shutter, part["controller"])
        for part in info["instruments"]:
            instrument = self._rig.instrument(part["name"])
            yield from instrument_records(partial(self._name, instrument.name), instrument, part)

    def _make_halts(self) -> Iterator[Halt]:
        def interrupt_lights(by: str) -> list[asyncio.Future[Any] | None]:
            return [record.interrupt(by) for record in lights]

        rig, lights = self._rig, [record for record in self._plain if record.is_light]
        yield Halt(self._name("stop"), "Stops everything", rig.stop, self._interrupt)
        name, summary = self._name("lights_off"), "Puts out every light"
        yield Halt(name, summary, rig.lights_off, interrupt_lights, lights)

    def _interrupt(self, by: str) -> list[asyncio.Future[Any] | None]:
        for motor in self._motors.values():
            motor.mover.end(motor.why_it_stops(by))
        return [record.interrupt(by) for record in self._plain]

    def _show_offsets(self, offsets: dict[str, float] | Error) -> None:
        for name, motor in self._motors.items():
            if not isinstance(offsets, Error) and motor.show_offset(offsets.get(name, 0.0)):
                launch(motor.reader.read())

    def _lines(self) -> list[list[Reader[Any]]]:
        """The readers that would have to wait for one another."""
        lines: defaultdict[frozenset[str], list[Reader[Any]]] = defaultdict(list)
        for record in self.records:
            lines[record.controllers] += record.readers
        return [[self._offsets], *filter(None, lines.values())]

    async def read_all(self) -> None:
        async def read(line: list[Reader[Any]]) -> None:
            for reader in line:
                await reader.read()

        await asyncio.gather(*map(read, self._lines()))

    async def poll(self) -> None:
        await asyncio.gather(*map(poll, self._lines()))

    def is_moving(self) -> bool:
        return any(motor.mover.motion for motor in self._motors.values())

    async def shut_down(self) -> None:
        """Close the rig, and let the clients hear why their motions have ended."""
        self._forbid_puts()
        self._interrupt("the end of the server")
        await asyncio.to_thread(self._rig.close)
        await all_launched(_SECONDS_TO_COMPLETE_PUTS)
