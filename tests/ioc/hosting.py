"""Runs the server as a process, and keeps it and its clients on loopback."""

import os
import re
import socket
import subprocess
import sys
from contextlib import contextmanager

COMMAND = [sys.executable, "-m", "leadscrew.epics"]


@contextmanager
def repeater():
    """A port of our own for beacons. libca starts no repeater while it is taken."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as own:
        own.bind(("127.0.0.1", 0))
        own.settimeout(60)
        yield own


def environment(beacons, port=None):
    ours = {
        "OPHYD_CONTROL_LAYER": "pyepics",
        "EPICS_CA_AUTO_ADDR_LIST": "NO",
        "EPICS_CA_ADDR_LIST": f"127.0.0.1:{port}",
        "EPICS_CA_REPEATER_PORT": str(beacons.getsockname()[1]),
        "EPICS_CAS_BEACON_PORT": str(beacons.getsockname()[1]),
    }
    return {name: value for name, value in os.environ.items() if "EPICS" not in name} | ours


@contextmanager
def serving(rig, *flags, command=COMMAND, **variables):
    """Gives the process, with its `port`, its `beacons` and the `environment` for its clients."""
    words = [*command, "--rig", str(rig), "--prefix", "LAB:", "--port", "0", *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with (
        repeater() as beacons,
        subprocess.Popen(words, env=environment(beacons) | variables, **pipes) as server,
    ):
        try:
            server.greeting = server.stdout.readline()
            server.port = int(re.search(r":(\d+),", server.greeting)[1])
            server.beacons, server.environment = beacons, environment(beacons, server.port)
            yield server
        finally:
            server.terminate()
