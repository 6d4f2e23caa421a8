"""Instruments that move a rig's axes by themselves."""

from collections.abc import Iterable
from typing import Literal, SupportsFloat, TypeAlias

from .._native import Pending
from .._units import number, numbers
from .base import Instrument

Range: TypeAlias = Literal["short", "medium", "long"]
Step: TypeAlias = Literal["idle", "amplifier", "dither", "gain", "reset_offset", "ready"]


class Autofocus(Instrument):
    """A module that searches for focus once, by the contrast of a video signal."""

    axis: str

    def search(
        self, range: Range = "short", unit: str | None = None, *, force: bool = False
    ) -> float:
        """Search, wait, and return where its axis found focus, or raise OffTargetError.

        A higher magnification needs a shorter `range`. How far that is cannot be checked against
        limits and zones, so on an axis that has any this needs `force`.
        """
        return self.start_search(range, unit, force=force).wait()

    def start_search(
        self, range: Range = "short", unit: str | None = None, *, force: bool = False
    ) -> Pending[float]:
        """Start what `search` does."""
        return self._handle.start_search(range, unit, force)


class FocusLock(Instrument):
    """A servo that holds an axis in focus. While it is on, the axis cannot be moved."""

    axis: str

    def state(self) -> str:
        """Read it: "off", "searching", "locked" or "lost"."""
        return self._handle.lock_state()

    def lock(self) -> None:
        """Switch it on, and wait until it holds. If it does not, it is switched off again."""
        self.start_lock().wait()

    def start_lock(self) -> Pending[None]:
        """Start what `lock` does."""
        return self._handle.start_lock()

    def unlock(self) -> None:
        """Switch it off. The axis stays where it is."""
        self._handle.unlock()

    def error(self) -> float:
        """Read how far it is from the focus that it holds, in its own units."""
        return float(self.get("error"))

    def offset(self) -> float:
        """Read the focus error that it holds."""
        return float(self.get("offset"))

    def set_offset(self, offset: float) -> float:
        """Set the focus error that it holds. Under a lock, that moves the focus."""
        return float(self.set("offset", offset))

    def calibrate(self, step: Step, *, force: bool = False) -> None:
        """Take a step of its calibration, and wait. With the sample in focus, go in that order.

        "dither" and "gain" move the focus a few microns, so on an axis with limits or zones they
        need `force`.
        """
        self.set("step", step, force=force)


class SlideLoader(Instrument):
    """An arm that puts slides on the stage. Its controller refuses even a stop while it works.

    It moves the stage too, unchecked, so on a rig with limits or zones it needs `force`.
    """

    def initialise(self, *, force: bool = False) -> None:
        """Run all of its axes, the stage's among them, to their limit switches, and wait."""
        self._handle.start("initialise_loader", force).wait()

    def load(self, cassette: int, slot: int, *, force: bool = False) -> None:
        """Put a slide on the empty stage, and wait. Cassettes and slots count from 1."""
        self.start_load(cassette, slot, force=force).wait()

    def start_load(self, cassette: int, slot: int, *, force: bool = False) -> Pending[None]:
        """Start what `load` does."""
        return self._handle.start({"load": {"cassette": cassette, "slot": slot}}, force)

    def unload(self, *, force: bool = False) -> None:
        """Put the slide on the stage back where it came from, and wait."""
        self.start_unload(force=force).wait()

    def start_unload(self, *, force: bool = False) -> Pending[None]:
        """Start what `unload` does."""
        return self._handle.start("unload", force)


class Trajectory(Instrument):
    """A motor's ability to follow positions in time."""

    axis: str

    def follow(
        self,
        times: Iterable[SupportsFloat],
        positions: Iterable[SupportsFloat],
        unit: str | None = None,
        *,
        period: float = 0.02,
    ) -> float:
        """Go in straight lines through `positions` at `times`, wait, and return where it ended.

        The axis must rest at the first position. The whole path is checked against limits and
        zones. The motor gets a new speed every `period` seconds, with no ramp, so the path must be
        smooth enough for it: one that loses steps is not noticed. This erases stored sequences.
        """
        return self.start_follow(times, positions, unit, period=period).wait()

    def start_follow(
        self,
        times: Iterable[SupportsFloat],
        positions: Iterable[SupportsFloat],
        unit: str | None = None,
        *,
        period: float = 0.02,
    ) -> Pending[float]:
        """Start what `follow` does. An exception here means that nothing has moved."""
        seconds, places = numbers(times, "s"), numbers(positions, unit)
        return self._handle.start_follow(seconds, places, unit, number(period, "s"))
