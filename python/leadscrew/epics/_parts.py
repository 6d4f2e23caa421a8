"""Selectors, shutters and instruments as plain records."""

from collections.abc import Callable
from typing import Any

from .. import (
    FocusLock,
    Instrument,
    Laser,
    Reading,
    Selector,
    Setting,
    Shutter,
    UnsupportedError,
)
from ._field import double, fits_a_menu, long, menu, string
from ._plain import Plain
from ._polling import SECONDS_AT_REST

_SECONDS_FOR_OTHER_SETTINGS = 10
_PRECISION = 6
_SWITCH = ("Off", "On")


def selector_record(name: str, selector: Selector, controller: str) -> Plain:
    """Its value is the slot, and 0 between slots."""
    slots = range(1, selector.slots + 1)
    labels = ["unknown", *(selector.labels.get(slot) or str(slot) for slot in slots)]
    value = menu(labels) if fits_a_menu(labels) else long()
    fetch, write = (lambda: selector.slot() or 0), selector.start_select
    return Plain(name, selector.name, controller, value, fetch, write)


def shutter_records(name: str, shutter: Shutter, controller: str) -> list[Plain]:
    def write(is_open: int) -> None:
        return shutter.open() if is_open else shutter.close()

    state = menu(("Closed", "Open"))
    own = Plain(name, shutter.name, controller, state, lambda: int(shutter.is_open()), write)
    summary, seconds = f"Seconds to open {shutter.name} for", double(0.0, unit="s")
    exposure = Plain(f"{name}:expose", summary, controller, seconds, None, shutter.start_expose)
    own.is_light = exposure.is_light = True
    exposure.kin = [own]
    return [own, exposure]


def instrument_records(
    name_for: Callable[[str], str], instrument: Instrument, info: dict[str, Any]
) -> list[Plain]:
    records: dict[str, Plain] = {}
    for setting in instrument.settings():
        period = SECONDS_AT_REST if setting.name in info["watched"] else _SECONDS_FOR_OTHER_SETTINGS
        name = name_for(setting.name)
        if record := _setting_record(name, instrument, setting, info["controller"], period):
            records[setting.name] = record
    if isinstance(instrument, Laser):
        records["output"].is_light = True
    if isinstance(instrument, FocusLock):
        records["lock"] = _lock_record(name_for("lock"), instrument, info["controller"])
    watched = [records[name] for name in info["watched"] if name in records]
    for record in records.values():
        record.kin = [other for other in watched if other is not record]
    return list(records.values())


def _setting_record(
    name: str, instrument: Instrument, setting: Setting, controller: str, period: float
) -> Plain | None:
    """Only a reading tells a setting's type. A list, such as a waveform, gets no record."""

    def fetch() -> Any:
        found = instrument.get(setting.name).value
        if not is_menu:
            return type(value.value)(found)
        if found not in setting.choices:
            raise UnsupportedError(f"it is `{found}`, which is none of its choices")
        return setting.choices.index(found)

    def write(given: Any) -> None:
        if value.choices:
            given = setting.choices[given] if is_menu else bool(given)
        instrument.set(setting.name, Reading(given, setting.unit))

    try:
        example = instrument.get(setting.name).value
    except UnsupportedError:  # It needs another mode.
        example = "" if setting.choices else 0.0
    is_menu = bool(setting.choices) and fits_a_menu(setting.choices)
    if is_menu:
        value = menu(setting.choices)
    elif isinstance(example, bool):
        value = menu(_SWITCH)
    elif isinstance(example, str):
        value = string(example)
    elif isinstance(example, int):
        value = long()
    elif isinstance(example, float):
        value = double(0.0, precision=_PRECISION)
    else:
        return None
    value.unit = setting.unit or ""
    put = write if setting.writable else None
    return Plain(name, setting.summary, controller, value, fetch, put, period)


def _lock_record(name: str, lock: FocusLock, controller: str) -> Plain:
    def write(is_on: int) -> object:
        return (lock.start_lock if is_on else lock.unlock)()

    summary = f"The focus lock of {lock.axis}"
    return Plain(
        name, summary, controller, menu(_SWITCH), lambda: int(lock.state() != "off"), write
    )
