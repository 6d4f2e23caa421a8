"""Keeping Micro-Manager from real ports, all of which its SerialManager opens as it loads."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

# These mounts are seen by this one process, and end with it.
NAMESPACE = ["unshare", "--map-root-user", "--mount", "--propagation=private"]
HIDE = 'mount -n --bind "$1" "$2" && mount -n -t tmpfs none /dev && shift 2 && exec "$@"'


@contextmanager
def only_port(pty: str) -> Iterator[tuple[list[str], str]]:
    """What to put before a command so that its /dev is empty, and where it then finds `pty`."""
    with tempfile.NamedTemporaryFile() as port:
        yield [*NAMESPACE, "sh", "-c", HIDE, "sh", os.path.realpath(pty), port.name], port.name


def is_possible() -> bool:
    with only_port(os.devnull) as (prefix, _):
        try:
            listed = subprocess.run([*prefix, "ls", "-A", "/dev"], capture_output=True)
        except FileNotFoundError:
            return False
    return listed.returncode == 0 and not listed.stdout


def require_no_devices() -> None:
    if os.listdir("/dev"):
        raise SystemExit("Micro-Manager would open real ports; run it through scripts/benchmark")
