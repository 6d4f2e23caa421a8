"""Dead time through our device adapter beside Micro-Manager's own, both in pymmcore."""

from concurrent.futures import ThreadPoolExecutor

from bench import Bench
from pauses import LINES, PEER, XY_AND_Z, Case, judged, medians
from rows import BY_NAME
from tables import Line, ms

HEADER = [
    "Line",
    "Pace",
    "Our adapter, ms",
    "Micro-Manager's, ms",
    "Share of that",
]
PACES = ["back to back", "after a pause"]


def measure(bench: Bench) -> list[Line]:
    def lines(case: Case) -> list[Line]:
        dead = medians(bench, case)
        name = f"{case.row.name}, {''.join(case.axes).upper()}"
        found: list[Line] = []
        for index, (pace, ours) in enumerate(zip(PACES, dead["adapter"], strict=True)):
            peer = ["needs --micro-manager", ""]
            if PEER in dead:
                peer = [ms(dead[PEER][index]), judged(ours / dead[PEER][index], 1)]
            found.append([name, pace, ms(ours), *peer])
        return found

    cases = [
        Case(BY_NAME[name], axes, {"adapter": 1}, pauses=6) for name in LINES for axes in XY_AND_Z
    ]
    with ThreadPoolExecutor(len(cases)) as pool:
        return [line for found in pool.map(lines, cases) for line in found]
