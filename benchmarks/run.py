"""Measures leadscrew's speed against simulators and peers, and prints Markdown tables."""

import argparse
import math
import os
import random
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

import adapter
import isolation
import pauses
import scans
from bench import Bench, back_to_back
from rows import BY_NAME, ROWS, Row
from tables import Line, ms, print_table, verdict

ADAPTERS = ["ASIStage", "Ludl", "SerialManager"]
CLIENTS = {"rust": "leadscrew, Rust", "python": "leadscrew, Python"}
# It sleeps for a second in every move, so it makes a fifth of them.
SLEEPER = "microscope"


def percentile_99(samples: Sequence[float]) -> float:
    return sorted(samples)[math.ceil(0.99 * len(samples)) - 1]


def kilobytes(status: str, name: str) -> int:
    """A figure from a process's status file."""
    return int(re.findall(rf"{name}:\s*(\d+) kB", status)[0])


def dead_time(bench: Bench, rows: list[Row]) -> Iterator[Line]:
    count = 12 if bench.quick else 200

    def measure(row: Row) -> list[Line]:
        dead, moves = {}, back_to_back(row.targets(count))
        with bench.simulators([row]) as ([simulator], _):
            for client in (*CLIENTS, *row.peers):
                own = moves[: 1 + count // 5] if client == SLEEPER else moves
                dead[client] = bench.dead_times(client, simulator, [row.axis], own)
        return list(judge(row, row.seconds(median(map(row.floor, row.targets(count)[1:]))), dead))

    # A client mostly waits for its stage, so the rows run side by side.
    with ThreadPoolExecutor(len(ROWS)) as pool:
        for lines in pool.map(measure, rows):
            yield from lines


def judge(row: Row, floor: float, dead: dict[str, list[float]]) -> Iterator[Line]:
    for client, times in dead.items():
        middle, over_floor, of_peer = median(times), "", ""
        if client in CLIENTS:
            over_floor = f"{ms(middle - floor)}, {verdict(middle - floor <= 0.0015)}"
        if client in CLIENTS and row.peers:
            share = middle / min(median(dead[peer]) for peer in row.peers)
            of_peer = f"{share:.2f} (under {row.share:g}), {verdict(share < row.share)}"
        figures = [ms(middle), ms(percentile_99(times)), ms(floor)]
        yield [row.name, CLIENTS.get(client, client), *figures, over_floor, of_peer]


def stop(bench: Bench) -> Iterator[Line]:
    def measure(row: Row) -> Any:
        chance = random.Random(1)
        delays = [chance.uniform(0.03, 0.08) for _ in range(3 if bench.quick else 20)]
        with bench.simulators([row]) as ([simulator], _):
            return bench.rust(delays, "stops", simulator.address, row.axis)

    with ThreadPoolExecutor(len(ROWS)) as pool:
        measured = list(pool.map(measure, ROWS))
    for row, stops in zip(ROWS, measured, strict=True):
        times = [
            min((at for at, data in writes if row.stop in bytes(data)), default=math.inf)
            for writes in stops
        ]
        allowed = 0.001 + row.seconds(row.exchange)
        figure = f"median {ms(median(times))} ms, worst {ms(max(times))} ms"
        yield [
            f"Stop to the wire, {row.name}",
            figure,
            f"{ms(allowed)} ms",
            verdict(max(times) <= allowed),
        ]


def many(bench: Bench) -> Iterator[Line]:
    def measure(row: Row, count: int) -> float:
        targets = row.targets(12 if bench.quick else 60)
        with bench.simulators([row] * count) as (simulators, rig):
            timings = bench.rust(targets, "moves", rig, *(f"a{index}" for index in range(count)))
            pairs = zip(simulators, timings, strict=True)
            moves = back_to_back(targets)
            return median(
                dead for own, timed in pairs for dead in own.dead_times([row.axis], moves, timed)
            )

    # One that announces the end of a move, and the one that is polled fastest.
    for row in ROWS[:2]:
        one, all_at_once = measure(row, 1), measure(row, 32)
        figure = f"{ms(all_at_once)} ms, {all_at_once / one:.2f} times that of one"
        yield [
            f"Dead time of 32 at once, {row.name}",
            figure,
            "2 times",
            verdict(all_at_once <= 2 * one),
        ]


def idle(bench: Bench) -> Iterator[Line]:
    seconds = 2 if bench.quick else 10
    with bench.simulators(ROWS) as (_, rig):
        share, writes = bench.rust([seconds], "idle", rig)
    read = sum(count >= seconds for count in writes.values())
    title = f"An idle rig of {len(ROWS)} controllers, of which {read} are being read"
    yield [title, f"{share:.3%} of a core", "1%", verdict(share < 0.01 and read == len(ROWS))]


def peak_megabytes(command: list[str]) -> float:
    """A child's own accounts include its parent's memory, so look while a full pipe holds it up."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writer, bytes(4096))
    os.set_blocking(writer, True)
    with subprocess.Popen(command, stdout=writer) as process, open(reader, "rb") as pipe:
        os.close(writer)
        time.sleep(1)
        status = Path(f"/proc/{process.pid}/status").read_text()
        pipe.read()
    return kilobytes(status, "VmHWM") * 1024 / 1e6


def start(bench: Bench) -> Iterator[Line]:
    command = [f"{bench.programs}/leadscrew", "-d", "sim:ms2000", "move", "x=0um"]
    times = []
    for _ in range(5 if bench.quick else 50):
        before = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - before)
    middle, peak = median(times), peak_megabytes(command)
    yield ["The command, start to exit", f"{ms(middle)} ms", "50 ms", verdict(middle < 0.05)]
    yield ["The command, peak memory", f"{peak:.1f} MB", "20 MB", verdict(peak < 20)]


def memory(bench: Bench) -> Iterator[Line]:
    count = 5000 if bench.quick else 1_000_000
    statuses = bench.rust([1000, count], "memory", "sim:kdc101,seed=1,baud=0", "1")
    before, after = (kilobytes(status, "VmRSS") for status in statuses)
    figure = f"{before} kB, then {after} kB"
    yield [
        f"Memory over {count:,} virtual moves",
        figure,
        "256 kB more",
        verdict(after - before <= 256),
    ]


SCANS = {measure.__name__: measure for measure in [scans.plate]}
OTHERS: dict[str, Callable[[Bench], Iterator[Line]]] = {
    measure.__name__: measure for measure in (stop, many, idle, start, memory)
}


def adapter_folder(text: str) -> Path:
    folder = Path(text).resolve()
    for name in ADAPTERS:
        if not (folder / f"libmmgr_dal_{name}.so.0").is_file():
            raise argparse.ArgumentTypeError(f"{folder} has no libmmgr_dal_{name}.so.0")
    if not isolation.is_possible():
        raise argparse.ArgumentTypeError(
            "it opens every serial port, and they cannot be hidden from it here; that takes "
            "`unshare`, and permission to make user and mount namespaces"
        )
    return folder


def report(bench: Bench, chosen: list[str]) -> None:
    print_table(
        [
            "Controller",
            "Client",
            "Median dead time, ms",
            "99th percentile",
            "Wire floor",
            "Above the floor (at most 1.5)",
            "Share of the peer's",
        ],
        list(dead_time(bench, [row for row in ROWS if row.name in chosen])),
    )
    with ThreadPoolExecutor() as pool:
        scanning = [pool.submit(list, SCANS[name](bench)) for name in SCANS if name in chosen]
        print_table(pauses.HEADER, pauses.measure(bench) if "pauses" in chosen else [])
    print_table(adapter.HEADER, adapter.measure(bench) if "adapter" in chosen else [])
    lines: list[Line] = [line for job in scanning for line in job.result()]
    lines += [line for name in OTHERS if name in chosen for line in OTHERS[name](bench)]
    print_table(["Measurement", "Result", "Limit", "Target"], lines)


def main() -> None:
    names = [*BY_NAME, "pauses", "adapter", *SCANS, *OTHERS]
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"only these of {', '.join(names)}")
    parser.add_argument("--quick", action="store_true", help="take few samples")
    parser.add_argument("--debug", action="store_true", help="use unoptimised builds")
    parser.add_argument(
        "--micro-manager",
        type=adapter_folder,
        metavar="DIR",
        help=f"a folder of Micro-Manager's built adapters ({', '.join(ADAPTERS)}), as a peer",
    )
    options = parser.parse_args()
    if unknown := set(options.rows) - set(names):
        parser.error(f"there is no row {unknown.pop()}; choose from {', '.join(names)}")

    profile = "debug" if options.debug else "release"
    programs = Path(__file__).parents[1] / "target" / profile
    print(f"A {profile} build on {os.cpu_count()} cores, with a load of {os.getloadavg()[0]:.1f}.")
    with tempfile.TemporaryDirectory() as state:
        os.environ["LEADSCREW_STATE"] = state
        report(Bench(programs, options.quick, options.micro_manager), options.rows or names)


if __name__ == "__main__":
    main()
