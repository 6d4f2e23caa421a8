"""Measures leadscrew's speed against simulators and peers, and prints Markdown tables."""

import argparse
import math
import os
import random
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from statistics import median

from bench import Bench
from rows import ROWS, Row

Line = Sequence[str]
CLIENTS = {"rust": "leadscrew, Rust", "python": "leadscrew, Python"}
# It sleeps for a second in every move, so the other rows go on meanwhile.
SLEEPER = "microscope"


def percentile_99(samples: Sequence[float]) -> float:
    return sorted(samples)[math.ceil(0.99 * len(samples)) - 1]


def ms(seconds: float) -> str:
    return f"{seconds * 1000:.2f}"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def kilobytes(status: str, name: str) -> int:
    """A figure from a process's status file."""
    return int(re.findall(rf"{name}:\s*(\d+) kB", status)[0])


def dead_time(bench: Bench, rows: list[Row], quick: bool) -> Iterator[Line]:
    count, dead = 12 if quick else 200, {}
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        for row in sorted(rows, key=lambda row: SLEEPER not in row.peers):
            print(f"measuring {row.name}", file=sys.stderr)
            [simulator], _ = stack.enter_context(bench.simulators([row]))
            for client in (*CLIENTS, *row.peers):
                job = pool.submit(bench.dead_times, client, simulator, row.targets(count))
                dead[row, client] = job
                if client != SLEEPER:
                    job.result()
    for row in rows:
        floor = row.seconds(median(map(row.floor, row.targets(count)[1:])))
        yield from judge(
            row, floor, {name: dead[row, name].result() for name in (*CLIENTS, *row.peers)}
        )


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


def stop(bench: Bench, quick: bool) -> Iterator[Line]:
    chance = random.Random(1)
    for row in ROWS:
        delays = [chance.uniform(0.03, 0.08) for _ in range(3 if quick else 20)]
        with bench.simulators([row]) as ([simulator], _):
            stops = bench.rust(delays, "stops", simulator.address, row.axis)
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


def many(bench: Bench, quick: bool) -> Iterator[Line]:
    def measure(row: Row, count: int) -> float:
        targets = row.targets(12 if quick else 60)
        with bench.simulators([row] * count) as (simulators, rig):
            timings = bench.rust(targets, "moves", rig, *(f"a{index}" for index in range(count)))
            pairs = zip(simulators, timings, strict=True)
            return median(
                dead for simulator, timed in pairs for dead in simulator.dead_times(targets, timed)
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


def idle(bench: Bench, quick: bool) -> Iterator[Line]:
    with bench.simulators(ROWS) as (_, rig):
        share = bench.rust([2 if quick else 10], "idle", rig)
    yield [f"An idle rig of all {len(ROWS)}", f"{share:.3%} of a core", "1%", verdict(share < 0.01)]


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


def start(bench: Bench, quick: bool) -> Iterator[Line]:
    command = [f"{bench.programs}/leadscrew", "-d", "sim:ms2000", "move", "x=0um"]
    times = []
    for _ in range(5 if quick else 50):
        before = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - before)
    middle, peak = median(times), peak_megabytes(command)
    yield ["The command, start to exit", f"{ms(middle)} ms", "50 ms", verdict(middle < 0.05)]
    yield ["The command, peak memory", f"{peak:.1f} MB", "20 MB", verdict(peak < 20)]


def memory(bench: Bench, quick: bool) -> Iterator[Line]:
    count = 5000 if quick else 1_000_000
    statuses = bench.rust([1000, count], "memory", "sim:kdc101,seed=1,baud=0", "1")
    before, after = (kilobytes(status, "VmRSS") for status in statuses)
    figure = f"{before} kB, then {after} kB"
    yield [
        f"Memory over {count:,} virtual moves",
        figure,
        "256 kB more",
        verdict(after - before <= 256),
    ]


OTHERS: dict[str, Callable[[Bench, bool], Iterator[Line]]] = {
    measure.__name__: measure for measure in (stop, many, idle, start, memory)
}


def print_table(header: Line, lines: list[Line]) -> None:
    if lines:
        table = [header, ["---"] * len(header), *lines]
        print("", *(f"| {' | '.join(line)} |" for line in table), sep="\n", flush=True)


def main() -> None:
    names = [row.name for row in ROWS] + list(OTHERS)
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"only these of {', '.join(names)}")
    parser.add_argument("--quick", action="store_true", help="take few samples")
    parser.add_argument("--debug", action="store_true", help="use unoptimised builds")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(names):
        parser.error(f"there is no row {unknown.pop()}; choose from {', '.join(names)}")

    profile = "debug" if options.debug else "release"
    bench, chosen = Bench(Path(__file__).parents[1] / "target" / profile), options.rows or names
    print(f"A {profile} build on {os.cpu_count()} cores, with a load of {os.getloadavg()[0]:.1f}.")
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
        list(dead_time(bench, [row for row in ROWS if row.name in chosen], options.quick)),
    )
    print_table(
        ["Measurement", "Result", "Limit", "Target"],
        [line for name in OTHERS if name in chosen for line in OTHERS[name](bench, options.quick)],
    )


if __name__ == "__main__":
    main()
