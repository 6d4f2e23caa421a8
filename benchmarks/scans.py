"""Whole scans, against the time that their motion takes."""

import time
from collections.abc import Iterator
from pathlib import Path

from bench import Bench, Leg
from rows import BY_NAME, asi_floor
from tables import Line, verdict

EXAMPLES = Path(__file__).parents[1] / "examples"


def floor(leg: Leg) -> int:
    return asi_floor(*leg.ends.values())


def plate(bench: Bench) -> Iterator[Line]:
    """The example rig's plate scan, with its stage on a virtual port."""
    import leadscrew

    row = BY_NAME["ms2000-9600"]
    with bench.simulators([row]) as ([simulator], file):
        example = (EXAMPLES / "rig.toml").read_text()
        Path(file).write_text(example.replace("sim:ms2000", simulator.address))
        wells = leadscrew.PositionList.read(EXAMPLES / "plate.toml")
        with leadscrew.open(file) as rig:
            run = leadscrew.Run(rig, wells[:2] if bench.quick else wells)
            start = time.perf_counter()
            visits = len(list(run))
            wall = time.perf_counter() - start
        legs = simulator.take_legs()
    motion, wire = sum(leg.seconds for leg in legs), row.seconds(sum(map(floor, legs)))
    allowed = 1.05 * motion + wire
    yield [
        f"The example rig's plate scan: {visits} wells in {len(legs)} legs",
        f"{wall:.2f} s",
        f"{allowed:.2f} s: 1.05 x {motion:.2f} s of motion, and {wire:.2f} s of wire floor",
        verdict(wall <= allowed),
    ]
