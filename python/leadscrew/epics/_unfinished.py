"""Tells the next server of the motions that a killed one left unfinished.

ophyd waits through a disconnection, and would take the new server's DMOV for its move's arrival.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote


def _state_folder() -> Path:
    if named := os.getenv("LEADSCREW_STATE"):
        return Path(named)
    variable, usual = {
        "win32": ("LOCALAPPDATA", "~/AppData/Local"),
        "darwin": ("", "~/Library/Application Support"),
    }.get(sys.platform, ("XDG_STATE_HOME", "~/.local/state"))
    return Path(os.getenv(variable) or os.path.expanduser(usual), "leadscrew")


class Unfinished:
    """An empty file that exists while a record moves. A folder that is read-only stops nothing."""

    def __init__(self, record: str) -> None:
        self._file = _state_folder() / "epics" / f"{quote(record, safe='')}.moving"

    def note(self) -> None:
        with suppress(OSError):
            self._file.parent.mkdir(parents=True, exist_ok=True)
            self._file.touch()

    def clear(self) -> bool:
        """Remove it, and say whether it was there."""
        with suppress(OSError):
            self._file.unlink()
            return True
        return False
