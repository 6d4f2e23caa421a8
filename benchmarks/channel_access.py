"""What serving a rig to EPICS costs: dead time added to a move, and CPU. See docs/epics.md."""

import argparse
import asyncio
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median, quantiles
from typing import Any

from bench import Bench, back_to_back, run
from rows import BY_NAME
from tables import Line, ms, print_table, verdict

import leadscrew

MOST_SECONDS_ADDED = 0.015
MOVES = 40
AXES, CLIENTS = 100, 10
SECONDS_TO_WATCH = 8
WATCHED = ("RBV", "VAL", "DMOV", "MOVN", "HLS", "LLS", "SEVR")
COUNTS_PER_UM = 10

Mover = Callable[[float], float]


def pyepics(name: str) -> Mover:
    import epics

    def move(target: float) -> float:
        motor.move(target, wait=True)
        return float(motor.RBV)

    motor = epics.Motor(name)
    return move


def ophyd(name: str) -> Mover:
    from ophyd import EpicsMotor

    def move(target: float) -> float:
        motor.move(target)
        return float(motor.position)

    motor = EpicsMotor(name, name="motor")
    motor.wait_for_connection(all_signals=True, timeout=10)
    return move


def ophyd_async(name: str) -> Mover:
    from ophyd_async.epics.motor import Motor

    async def prepare() -> None:
        await motor.connect()
        await motor.stage()

    async def move(target: float) -> float:
        await motor.set(target)
        return float(await motor.user_readback.get_value())

    loop, motor = asyncio.new_event_loop(), Motor(name, "motor")
    loop.run_until_complete(prepare())
    return lambda target: loop.run_until_complete(move(target))


MOVERS = {"pyepics": pyepics, "ophyd": ophyd, "ophyd-async": ophyd_async}


def time_moves(client: str) -> None:
    move, timed = MOVERS[client]("LAB:a0"), []
    for _, [target] in json.load(sys.stdin):
        time.sleep(0.01)  # ophyd can lose a move that begins while it is ending the last.
        start = time.perf_counter()
        reached = move(target / COUNTS_PER_UM)
        timed.append((time.perf_counter() - start, reached * COUNTS_PER_UM))
    print(json.dumps(timed), flush=True)


async def watch(index: int) -> None:
    """Monitor every axis. On a line of input, move a share of them, and count what comes."""
    from aioca import caget, camonitor, caput

    updates = 0

    def count(_value: Any, _index: int) -> None:
        nonlocal updates
        updates += 1

    names = [f"LAB:a{axis}.{field}" for axis in range(AXES) for field in WATCHED]
    await caget(names, timeout=60)
    camonitor(names, count, all_updates=True)
    while updates < len(names):
        await asyncio.sleep(0.1)
    print(flush=True)
    await asyncio.to_thread(input)
    own = range(index, AXES, CLIENTS)
    await caput([f"LAB:a{axis}.VELO" for axis in own], 20, wait=True, repeat_value=True)
    await caput([f"LAB:a{axis}" for axis in own], 2000, repeat_value=True)
    while True:
        await asyncio.to_thread(input)
        print(updates, flush=True)


@contextmanager
def serving(rig: str) -> Iterator[int]:
    """Gives the server's process number. Meanwhile all of Channel Access keeps to loopback."""
    command = [sys.executable, "-m", "leadscrew.epics", f"--rig={rig}", "--prefix=LAB:", "--port=0"]
    # libca starts no repeater while this port is taken.
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as repeater:
        repeater.bind(("127.0.0.1", 0))
        port = str(repeater.getsockname()[1])
        os.environ.update(EPICS_CA_REPEATER_PORT=port, EPICS_CAS_BEACON_PORT=port)
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=quiet, text=True) as server:
            try:
                assert server.stdout
                [address] = re.findall(r"127\.0\.0\.1:\d+", server.stdout.readline())
                os.environ.update(EPICS_CA_AUTO_ADDR_LIST="NO", EPICS_CA_ADDR_LIST=address)
                os.environ.pop("EPICS_CA_NAME_SERVERS", None)
                yield server.pid
            finally:
                server.terminate()


def dead_times(bench: Bench, name: str) -> Iterator[Line]:
    row = BY_NAME[name]
    moves = back_to_back(row.targets(MOVES))
    with bench.simulators([row]) as ([simulator], rig):
        direct = bench.dead_times("python", simulator, [row.axis], moves)
        yield [name, "leadscrew itself", ms(median(direct)), ms(quantiles(direct, n=10)[-1]), ""]
        with serving(rig):
            for client in MOVERS:
                timed = run([sys.executable, __file__, f"--time={client}"], moves)
                dead = simulator.dead_times([row.axis], moves, timed)
                added = median(dead) - median(direct)
                judged = f"{ms(added)}, {verdict(added < MOST_SECONDS_ADDED)}"
                yield [name, client, ms(median(dead)), ms(quantiles(dead, n=10)[-1]), judged]


def share_of_a_core(process: int) -> float:
    def seconds() -> float:
        user, system = Path(f"/proc/{process}/stat").read_text().split()[13:15]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    before = seconds()
    time.sleep(SECONDS_TO_WATCH)
    return (seconds() - before) / SECONDS_TO_WATCH


def loads(folder: Path) -> Iterator[Line]:
    def tell_all() -> None:
        for client in clients:
            print(file=client.stdin, flush=True)

    def answers() -> list[str]:
        return [client.stdout.readline() for client in clients if client.stdout]

    with ExitStack() as stack:
        stages, text = [], ""
        for axis in range(AXES):
            if axis % 3 == 0:
                stages.append(stack.enter_context(leadscrew.Simulator("ms2000,baud=115200")))
                text += f"controllers.c{len(stages)} = '{stages[-1].address}'\n"
            where = f"controller = 'c{len(stages)}', channel = '{'xyz'[axis % 3]}'"
            text += f"axes.a{axis} = {{ {where}, unit = 'um' }}\n"
        (folder / "rig.toml").write_text(text)
        server, clients = stack.enter_context(serving(str(folder / "rig.toml"))), []
        for index in range(CLIENTS):
            command = [sys.executable, __file__, f"--watch={index}"]
            client = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
            )
            clients.append(stack.enter_context(client))
            stack.callback(client.kill)
        answers()
        yield ["All at rest", f"{share_of_a_core(server):.0%}", ""]

        def moving() -> int:
            return sum(stages[axis // 3].is_moving("xyz"[axis % 3]) for axis in range(AXES))

        def updates() -> int:
            tell_all()
            return sum(map(int, answers()))

        tell_all()
        deadline = time.monotonic() + 30
        while moving() < AXES and time.monotonic() < deadline:
            time.sleep(0.5)
        before, share = updates(), share_of_a_core(server)
        rate = (updates() - before) / SECONDS_TO_WATCH
        yield [f"{moving()} moving", f"{share:.0%}", f"{rate:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--debug", action="store_true", help="use target/debug for the simulators")
    rows = [name for name in BY_NAME if name != "kdc101"]  # Its count is another size.
    parser.add_argument("--row", choices=rows, default="ms2000-115200")
    parser.add_argument("--time", choices=MOVERS, help=argparse.SUPPRESS)
    parser.add_argument("--watch", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.time:
        return time_moves(options.time)
    if options.watch is not None:
        return asyncio.run(watch(options.watch))

    programs = Path(__file__).parents[1] / "target" / ("debug" if options.debug else "release")
    print(f"{os.cpu_count()} cores, with a load of {os.getloadavg()[0]:.1f}.")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LEADSCREW_STATE"] = folder
        header = ["Line", "Client", "Median dead time, ms", "90th percentile", "Added (under 15)"]
        print_table(header, list(dead_times(Bench(programs, False, None), options.row)))
        header = [f"{AXES} axes, {CLIENTS} clients", "The server's share of a core", "Updates/s"]
        print_table(header, list(loads(Path(folder))))


if __name__ == "__main__":
    main()
