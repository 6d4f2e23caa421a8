"""Values of scans, to and from NumPy, pandas and pint, which are imported only when needed."""

import importlib
import math
import re
from typing import Any

from ._records import Reading

# Any other text stays text, such as "007" or "3 cells".
_MEASUREMENT = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) ?([pnuµmk]?(?:V|A|W|m|s|Hz|N|Ohm)|degC?|%)"
)


def split_unit(given: Any) -> tuple[Any, str]:
    """A measurement's value and its unit, which may be empty."""
    if isinstance(given, Reading):
        return given.value, given.unit or ""
    if isinstance(given, str) and (found := _MEASUREMENT.fullmatch(given)):
        return float(found[1]), found[2]
    if hasattr(given, "to_root_units"):
        return given.magnitude, f"{given.units:~C}"
    return math.nan if given is None else given, ""


def _array(values: list[Any]) -> Any:
    """An array of numbers, or of objects if there is text, which must stay as it is."""
    numpy = importlib.import_module("numpy")
    if any(isinstance(value, str) for value in values):
        return numpy.array(values, dtype=object)
    return numpy.array([math.nan if value is None else value for value in values])


def _arrays(columns: list[str], rows: list[list[Any]]) -> dict[str, Any]:
    return {name: _array([row[at] for row in rows]) for at, name in enumerate(columns)}


def to_records(columns: list[str], rows: list[list[Any]]) -> Any:
    arrays = _arrays(columns, rows)
    fields = [(name, array.dtype) for name, array in arrays.items()]
    records = importlib.import_module("numpy").empty(len(rows), fields)
    for name, array in arrays.items():
        records[name] = array
    return records


def to_grid(shape: list[int], places: list[list[int]], values: list[Any]) -> Any:
    array = _array(values)
    kind = object if array.dtype == object else float
    grid = importlib.import_module("numpy").full(shape, math.nan, kind)
    for place, value in zip(places, array, strict=True):
        grid[tuple(place)] = value
    return grid


def to_frame(columns: list[str], rows: list[list[Any]]) -> Any:
    return importlib.import_module("pandas").DataFrame(_arrays(columns, rows))
