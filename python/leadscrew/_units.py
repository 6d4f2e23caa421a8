"""Writes pint quantities and readings as the text that the library reads."""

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
