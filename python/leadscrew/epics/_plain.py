"""A record of one value."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from caproto import ChannelType

from .. import BusyError, Error, LinkError, Pending, StoppedError
from ._client import Client
from ._field import Field, Outcome, short, string
from ._polling import SECONDS_AT_REST, Reader
from ._record import Record
from ._work import attempt, ending_of, failure_in, launch

_MOST_PUTS_WAITING = 100
_KINDS = {
    ChannelType.DOUBLE: ("ai", "ao"),
    ChannelType.LONG: ("longin", "longout"),
    ChannelType.ENUM: ("mbbi", "mbbo"),
    ChannelType.STRING: ("stringin", "stringout"),
}


@dataclass(eq=False)
class _Waiting:
    value: Any
    ending: Error | None = None


class Plain(Record):
    """VAL is what `fetch` last read. A put is given to `write`, and completes once that is read."""

    def __init__(
        self,
        name: str,
        summary: str,
        controller: str,
        value: Field,
        fetch: Callable[[], Any] | None,
        write: Callable[[Any], object] | None,
        period: float = SECONDS_AT_REST,
    ) -> None:
        super().__init__(name, _KINDS[value.data_type][write is not None], summary, [controller])
        self.readers += [Reader(fetch, self._show, period)] if fetch else []
        self.is_light = False
        """Whether any value but zero gives light."""
        self.kin: list[Plain] = []
        """The records that may read differently after a put to this one."""
        self._turn = asyncio.Lock()
        self._waiting: list[_Waiting] = []
        self._starting: asyncio.Future[Any] | None = None
        value.streams = not write
        value.put, value.refuse = write and partial(self._put, write), self._refuse
        process = short(put=lambda _value, _client: launch(self._process()))
        self.fields |= {"VAL": value, "EGU": string(value.unit), "PROC": process}

    def _show(self, found: Any) -> None:
        self.doubt = failure_in(found)
        self["VAL"].post(None if self.doubt else found, self.post_alarm())

    async def read(self) -> None:
        for reader in self.readers:
            await reader.read()

    async def _process(self) -> Error | None:
        await self.read()
        return self.doubt

    def _refuse(self, error: Error, _client: Client) -> None:
        self.failure = error
        self["VAL"].post(alarm=self.post_alarm())
        raise error

    def _put(self, write: Callable[[Any], object], value: Any, client: Client) -> Outcome:
        if len(self._waiting) >= _MOST_PUTS_WAITING:
            self._refuse(BusyError("too many puts are waiting their turn"), client)
        self._waiting.append(_Waiting(value))
        return launch(self._write_next(write))

    async def _write_next(self, write: Callable[[Any], object]) -> Error | None:
        async with self._turn:
            put = self._waiting.pop(0)
            result: object = put.ending
            if not put.ending:
                self._starting = launch(attempt(partial(write, put.value)))
                result = await self._starting
            if isinstance(result, Pending):
                result = await ending_of(result)
            self.failure = failure = failure_in(result)
            await self.read()
            for record in () if isinstance(failure, LinkError) else self.kin:
                await record.read()
            self["VAL"].post(None if self.readers or failure else put.value, self.post_alarm())
            return failure

    def interrupt(self, by: str) -> asyncio.Future[Any] | None:
        """Fail the puts that wait, and give the one that may be on its way to the controller."""
        for put in self._waiting:
            if put.value or not self.is_light:
                put.ending = StoppedError(f"by {by}")
        return self._starting if self._starting and not self._starting.done() else None
