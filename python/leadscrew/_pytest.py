"""The pytest plugin."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack

import pytest

from ._native import Simulator


@pytest.fixture
def leadscrew_simulator() -> Iterator[Callable[..., Simulator]]:
    """Start simulators, as `leadscrew.Simulator` does, and close them after the test."""
    with ExitStack() as started:
        yield lambda model, **options: started.enter_context(Simulator(model, **options))
