"""Three EPICS servers on three hosts under one Bluesky plan, with one cut off in mid-scan.

The hosts are network namespaces that end with this script, so it needs Linux, `unshare` and `ip`,
and no packet reaches a real network. The simulators are on ptys, and tell the truth throughout.
"""

import logging
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import leadscrew

HOSTS = ("A", "B", "C")
CUT_OFF = "B"
SPEED = 500
# In um. At the third point, the stages that stay connected have 90 s to go.
POINTS = {"A": [250, 500, 45_000, 0], "B": [250, 500, 1500, 0], "C": [-250, -500, -45_000, 0]}
COUNTS_PER_UM = 10
JOIN = """
echo; read _
ip link set lo up && ip address add "$1" broadcast + dev eth0 && ip link set eth0 up
shift; exec "$@"
"""


def ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


def until(condition: Callable[[], object]) -> float:
    """How many seconds it took."""
    start = time.monotonic()
    while not condition():
        if time.monotonic() > start + 60:
            raise SystemExit("FAILED: that took over a minute")
        time.sleep(0.005)
    return time.monotonic() - start


@contextmanager
def host(name: str, interface: str) -> Iterator[leadscrew.Simulator]:
    with leadscrew.Simulator("ms2000,baud=115200") as stage:
        command = ["unshare", "--net", "sh", "-ec", JOIN, "sh", interface, sys.executable, "-m"]
        command += ["leadscrew.epics", f"--rig={stage.address}", f"--prefix={name}:"]
        command += [f"--interface={interface}"]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as server:
            try:
                assert server.stdout
                server.stdout.readline()
                ip(f"link add to{name} type veth peer name eth0 netns {server.pid}")
                ip(f"link set to{name} master switch up")
                print(file=server.stdin, flush=True)
                print(f"{name}: {server.stdout.readline().strip(':' + os.linesep)}")
                yield stage
            finally:
                server.terminate()


def cut_off(name: str) -> None:
    """Packets just vanish: neither end gets a FIN or a reset, or loses its carrier."""
    ip(f"link set to{name} nomaster")


def scan(stages: dict[str, leadscrew.Simulator]) -> bool:
    from bluesky.plans import list_scan
    from bluesky.run_engine import RunEngine, call_in_bluesky_event_loop
    from bluesky.utils import FailedStatus
    from ophyd_async.epics.motor import Motor

    async def prepare() -> None:
        for motor in motors.values():
            await motor.connect()
            await motor.velocity.set(SPEED)

    def saboteur() -> None:
        until(lambda: stages[CUT_OFF].true_position("x") > 600 * COUNTS_PER_UM)
        cut_off(CUT_OFF)
        print(f"{CUT_OFF} is cut off on its way to the third point")

    logging.disable()
    engine, motors = RunEngine(), {name: Motor(f"{name}:x", name) for name in HOSTS}
    call_in_bluesky_event_loop(prepare())
    events: list[object] = []
    engine.subscribe(lambda _, event: events.append(event), "event")  # type: ignore[no-untyped-call]
    threading.Thread(target=saboteur, daemon=True).start()
    has_failed = False
    try:
        engine(list_scan([], *(own for name in HOSTS for own in (motors[name], POINTS[name]))))
    except (FailedStatus, TimeoutError) as error:
        has_failed = True
        print(f"the plan failed after {len(events)} of 4 points: {error.__cause__ or error!r}")
    time.sleep(1)
    for name, stage in stages.items():
        state = "MOVING" if stage.is_moving("x") else "at rest"
        print(f"{name} is {state} at {stage.true_position('x') / COUNTS_PER_UM:.1f} um")
    are_at_rest = not any(stage.is_moving("x") for stage in stages.values())
    return has_failed and len(events) == 2 and are_at_rest


def jog(name: str, stage: leadscrew.Simulator) -> bool:
    from aioca import caput
    from bluesky.run_engine import call_in_bluesky_event_loop

    call_in_bluesky_event_loop(caput(f"{name}:x.JOGF", 1, timeout=60))
    until(lambda: stage.is_moving("x"))
    time.sleep(2)
    was_moving = stage.is_moving("x")
    cut_off(name)
    seconds = until(lambda: not stage.is_moving("x"))
    print(f"a jog of {name} was at rest {seconds:.2f} s after its client was cut off")
    return was_moving


def main() -> None:
    if sys.argv[1:] != ["--inside"]:
        inside = [sys.executable, __file__, "--inside"]
        os.execvp("unshare", ["unshare", "--map-root-user", "--net", *inside])
    links = subprocess.run(["ip", "link", "show", "up"], capture_output=True, check=True)
    if links.stdout:
        raise SystemExit("this is no new network namespace; leave --inside out")
    for name in [name for name in os.environ if name.startswith("EPICS")]:
        del os.environ[name]
    ip("link set lo up")
    ip("link add switch up type bridge")
    ip("address add 192.0.2.100/24 broadcast + dev switch")

    with ExitStack() as stack:
        os.environ["LEADSCREW_STATE"] = stack.enter_context(tempfile.TemporaryDirectory())
        # libca starts no repeater while this port is taken.
        stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", 5065))
        interfaces = {name: f"192.0.2.{number}/24" for number, name in enumerate(HOSTS, 1)}
        stages = {name: stack.enter_context(host(name, interfaces[name])) for name in HOSTS}
        has_passed = scan(stages) and jog("C", stages["C"])
    print("passed" if has_passed else "FAILED")
    sys.exit(not has_passed)


if __name__ == "__main__":
    main()
