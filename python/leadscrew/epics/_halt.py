"""The records that stop everything, and that put out every light."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .. import Error
from ._client import Client
from ._field import Outcome, long
from ._plain import Plain
from ._record import Record
from ._work import attempt, failure_in, launch

_MOST_AT_ONCE = 100
# Some puts last for minutes, as when a cooler is to become stable.
_SECONDS_TO_REACH_THE_RIG = 5


class Halt(Record):
    """Calls `halt` whatever is put to it, and then reads what that has `changed`.

    `interrupt` cancels the puts that wait in the server, and gives those that may get past `halt`.
    """

    def __init__(
        self,
        name: str,
        summary: str,
        halt: Callable[[], object],
        interrupt: Callable[[str], Iterable[asyncio.Future[Any] | None]],
        changed: Sequence[Plain] = (),
    ) -> None:
        super().__init__(name, "longout", summary, ())
        self._halt, self._interrupt, self._changed = halt, interrupt, changed
        self._under_way: list[Outcome] = []
        self.fields["VAL"] = long(put=self._put)
        self["VAL"].refuse = self._put

    def _put(self, _value: object, _client: Client) -> Outcome:
        overtaking = list(filter(None, self._interrupt(self.name)))
        self._under_way = [own for own in self._under_way if not own.done()]
        if len(self._under_way) < _MOST_AT_ONCE:
            self._under_way.append(launch(self._carry_out(overtaking)))
        return self._under_way[-1]

    async def _carry_out(self, overtaking: list[asyncio.Future[Any]]) -> Error | None:
        failure = failure_in(await attempt(self._halt))
        if overtaking:
            await asyncio.wait(overtaking, timeout=_SECONDS_TO_REACH_THE_RIG)
            failure = failure_in(await attempt(self._halt))
        if not failure:
            await asyncio.gather(*(record.read() for record in self._changed))
        self.failure = failure
        self["VAL"].post(alarm=self.post_alarm())
        return failure
