"""Turns pint quantities and readings into the text or the numbers that the library reads."""

from collections.abc import Iterable
from typing import Any

from ._records import Reading

# The units that both know. The first of each kind stands in for the others that pint has.
_SYMBOLS = {
    "micrometer": "um",
    "nanometer": "nm",
    "millimeter": "mm",
    "centimeter": "cm",
    "meter": "m",
    "inch": "in",
    "degree": "deg",
    "radian": "rad",
    "milliradian": "mrad",
    "count": "counts",
}
_RATES = {"": "", " / second": "/s", " / second ** 2": "/s2"}


def to_text(amount: Any) -> str:
    """Write out something that carries a unit, which must never be taken for a bare number."""
    if isinstance(amount, Reading):
        return str(amount)
    if not hasattr(amount, "to_root_units"):
        raise TypeError(f"the units of {type(amount).__name__} are not understood; use pint")
    own, root = f"{amount.units:D}", amount.to_root_units().units
    # Angles and counts have no dimension in pint, so only their root units tell them apart.
    registry = amount._REGISTRY
    for name in sorted(_SYMBOLS, key=lambda name: name != own.partition(" ")[0]):
        for rate, per in _RATES.items():
            if registry.get_root_units(name + rate)[1] == root:
                return f"{float(amount.m_as(name + rate))} {_SYMBOLS[name]}{per}"
    return f"{float(amount.magnitude)} {amount.units:~C}"


def numbers(values: Iterable[Any], unit: str | None) -> list[float]:
    """Plain numbers, or pint's converted to `unit`. Text would be read a character at a time."""
    if isinstance(values, str):
        raise TypeError("expected numbers, not a string")
    return [number(value, unit) for value in values]


def number(value: Any, unit: str | None) -> float:
    if isinstance(value, str | Reading) or (unit is None and hasattr(value, "m_as")):
        raise TypeError(f"expected a plain number{f' in {unit}' if unit else ''}, not {value!r}")
    return float(value.m_as(unit) if hasattr(value, "m_as") else value)
