"""Dead time of Z and XY, back to back and after pauses, beside Micro-Manager's adapters."""

import random
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from statistics import median

from bench import Bench, Move
from rows import BY_NAME, Row
from tables import Line, ms, verdict

HEADER = [
    "Line",
    "Client",
    "Back to back, ms",
    "After a pause, ms",
    "Their ratio (at most 1.1)",
    "Share of Micro-Manager's, back to back",
    "After a pause",
]
PEER = "micro-manager"
TITLES = {"python": "leadscrew", "tuned": "leadscrew, tuned", PEER: "Micro-Manager"}
SHORTEST_PAUSE, LONGEST_PAUSE = 0.3, 5.0
LINES = ["ms2000-115200", "ms2000-9600", "mac5000"]
XY_AND_Z = [("z",), ("x", "y")]


@dataclass(frozen=True)
class Case:
    """Some axes of one simulator."""

    row: Row
    axes: tuple[str, ...]
    shares: dict[str, float | None]
    """Our clients, and the share of Micro-Manager's median that each may take."""
    has_peer: bool = True
    pauses: int = 12
    """In each turn."""


def cases() -> Iterator[Case]:
    for name in LINES:
        for axes in XY_AND_Z:
            row = BY_NAME[name]
            has_goal = name == "mac5000" or (name, axes) == ("ms2000-9600", ("z",))
            yield Case(row, axes, {"python": 0.7, "tuned": 0.45 if has_goal else None})
            slow = replace(row, name=f"{name}, 16 ms adapter", model=f"{row.model},latency=16ms")
            yield Case(slow, axes, {"python": None})
    for name in ("kdc101", "sm1", "1811"):
        yield Case(BY_NAME[name], (BY_NAME[name].axis,), {"python": None}, has_peer=False)


def turns(case: Case, quick: bool) -> list[list[Move]]:
    """The moves of each turn: one to the start, some back to back, and some after pauses."""
    count, at_once, paused = (1, 5, 3) if quick else (2, 30, case.pauses)
    # Spread evenly on a logarithmic scale, which takes less time than a linear one.
    steps = count * paused - 1
    pauses = [
        SHORTEST_PAUSE * (LONGEST_PAUSE / SHORTEST_PAUSE) ** (i / steps) for i in range(steps + 1)
    ]
    random.Random(1).shuffle(pauses)

    def moves(turn: int) -> list[Move]:
        seeds = [2 * turn + index for index, _ in enumerate(case.axes)]
        targets = zip(*(case.row.targets(at_once + paused, seed) for seed in seeds), strict=True)
        waits = [0.0] * (1 + at_once) + pauses[turn::count]
        return [(wait, list(to)) for wait, to in zip(waits, targets, strict=True)]

    return [moves(turn) for turn in range(count)]


def medians(bench: Bench, case: Case) -> dict[str, list[float]]:
    """For each client, back to back and after a pause. They take turns on one simulator."""
    clients = [*case.shares, *[PEER] * (case.has_peer and bench.adapters is not None)]
    dead: dict[str, list[list[float]]] = {client: [[], []] for client in clients}
    with bench.simulators([case.row]) as ([simulator], _):
        for moves in turns(case, bench.quick):
            for client in clients:
                times = bench.dead_times(client, simulator, case.axes, moves)
                for (pause, _targets), time in zip(moves[1:], times, strict=True):
                    dead[client][pause > 0].append(time)
    return {client: [median(times) for times in both] for client, both in dead.items()}


def judged(ratio: float, most: float | None) -> str:
    return f"{ratio:.2f}" + (f" (at most {most:g}), {verdict(ratio <= most)}" if most else "")


def judge(case: Case, dead: dict[str, list[float]]) -> Iterator[Line]:
    for client, (usual, paused) in dead.items():
        ratio, shares = f"{paused / usual:.2f}", ["", ""]
        if client != PEER:
            ratio += f", {verdict(paused <= 1.1 * usual)}"
        if client != PEER and PEER in dead:
            pairs = zip(dead[client], dead[PEER], strict=True)
            shares = [judged(ours / theirs, case.shares[client]) for ours, theirs in pairs]
        elif case.shares.get(client):
            shares = ["needs --micro-manager", ""]
        axes = f", {''.join(case.axes).upper()}" if case.has_peer else ""
        yield [case.row.name + axes, TITLES[client], ms(usual), ms(paused), ratio, *shares]


def measure(bench: Bench) -> list[Line]:
    """The cases mostly sleep, so they run side by side."""
    with ThreadPoolExecutor(len(list(cases()))) as pool:
        jobs = [(case, pool.submit(medians, bench, case)) for case in cases()]
        return [line for case, job in jobs for line in judge(case, job.result())]
