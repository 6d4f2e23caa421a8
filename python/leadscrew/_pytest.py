"""The pytest plugin."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack

import pytest

from ._native import Simulator


@pytest.fixture
def leadscrew_simulator(
    monkeypatch: pytest.MonkeyPatch, tmp_path_factory: pytest.TempPathFactory
) -> Iterator[Callable[..., Simulator]]:
    """Start simulators, as `leadscrew.Simulator` does, and close them after the test.

    Meanwhile state files go to a temporary folder, and not to the user's.
    """
    monkeypatch.setenv("LEADSCREW_STATE", str(tmp_path_factory.mktemp("leadscrew-state")))
    with ExitStack() as started:
        yield lambda model, **options: started.enter_context(Simulator(model, **options))
