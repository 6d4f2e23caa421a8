"""Simulator processes, and the dead time of clients that drive them."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import isolation
from rows import Row

# Some peers have no deadline of their own.
SECONDS_FOR_A_CLIENT = 1200
CLIENTS = str(Path(__file__).with_name("clients.py"))

Move = tuple[float, list[int]]
"""The seconds to pause first, and a target for each axis."""


@dataclass(frozen=True)
class Leg:
    """A stretch of time in which some stage was always moving."""

    seconds: float
    """How long the axis that took longest moved. A later start of one axis is dead time."""
    ends: dict[str, int]


@dataclass(frozen=True)
class Simulator:
    """A running `leadscrew sim`."""

    row: Row
    port: str
    address: str
    log: Path

    def take_legs(self) -> list[Leg]:
        """The motion since the last call."""
        events = [json.loads(line) for line in self.log.read_text().splitlines()]
        self.log.write_text("")
        legs, moving = [], 0
        times: dict[str, float] = {}
        ends: dict[str, int] = {}
        motion = (event for event in events if event["event"] in ("start", "rest"))
        for event in sorted(motion, key=lambda event: event["t"]):
            if not moving:
                times, ends = {}, {}
            axis, sign = event["axis"], 1 if event["event"] == "start" else -1
            moving += sign
            times[axis], ends[axis] = times.get(axis, 0.0) - sign * event["t"], event["counts"]
            if not moving:
                legs.append(Leg(max(times.values()), ends))
        return legs

    def dead_times(self, axes: Sequence[str], moves: list[Move], timed: list[Any]) -> list[float]:
        """Each move's wall time less its motion time. The first only gets to the start."""
        legs, dead = iter(self.take_legs()), []
        at: dict[str, int] = dict.fromkeys(axes, 0)
        for (_, targets), (wall, *reached) in zip(moves, timed, strict=True):
            for leg in legs:
                wall -= leg.seconds
                at |= leg.ends
                # Micro-Manager reverses an MS-2000's X. Every target is positive.
                if are_near([abs(at[axis]) for axis in axes], targets):
                    break
            else:
                raise SystemExit(f"{self.row.name}: the stage never came to rest at {targets}")
            if not are_near(reached, targets):
                raise SystemExit(f"{self.row.name}: a move to {targets} read back {reached}")
            dead.append(wall)
        return dead[1:]


def are_near(positions: Sequence[float], targets: Sequence[int]) -> bool:
    return all(abs(at - target) <= 1 for at, target in zip(positions, targets, strict=True))


def back_to_back(targets: list[int]) -> list[Move]:
    return [(0.0, [target]) for target in targets]


@dataclass(frozen=True)
class Bench:
    """The programs under test, which are in one folder."""

    programs: Path
    quick: bool
    adapters: Path | None
    """The folder of Micro-Manager's built adapters."""

    @contextmanager
    def simulators(self, rows: Sequence[Row]) -> Iterator[tuple[list[Simulator], str]]:
        """A simulator for each row, and a rig file in which their axes are a0, a1 and so on."""
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            simulators, text = [], ""
            for index, row in enumerate(rows):
                log = folder / f"log{index}"
                command = [f"{self.programs}/leadscrew", "--json", "sim", row.model]
                command += [f"--baud={row.baud}", f"--link={folder}/port{index}", f"--log={log}"]
                process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
                stack.callback(process.terminate)
                assert process.stdout
                ready = json.loads(process.stdout.readline())
                address = ready["address"]
                if address.startswith("asi:") and "baud=" not in address:
                    address += f",baud={row.baud}"
                simulators.append(Simulator(row, ready["port"], address, log))
                text += f"controllers.c{index} = '{address}'\n"
                text += f"axes.a{index} = {{ controller = 'c{index}', channel = '{row.axis}' }}\n"
            (folder / "rig.toml").write_text(text)
            yield simulators, str(folder / "rig.toml")

    def rust(self, numbers: Sequence[float], *arguments: str) -> Any:
        """Run a job of the Rust client, crates/leadscrew/examples/benchmark.rs."""
        return run([f"{self.programs}/examples/benchmark", *arguments], numbers)

    def dead_times(
        self, client: str, simulator: Simulator, axes: Sequence[str], moves: list[Move]
    ) -> list[float]:
        """Have a client in clients.py make each move, or "rust" each of one axis with no pause."""
        if client == "rust":
            [timed] = self.rust([to for _, [to] in moves], "moves", simulator.address, *axes)
            return simulator.dead_times(axes, moves, timed)
        with ExitStack() as stack:
            prefix: list[str] = []
            port = simulator.port
            if client == "micro-manager":
                prefix, port = stack.enter_context(isolation.only_port(port))
            setup = {"port": port, "address": simulator.address, "axes": axes}
            ours = self.programs / "micro-manager"
            setup |= {"adapters": str(ours if client == "adapter" else self.adapters)}
            command = [*prefix, sys.executable, CLIENTS, client, json.dumps(setup)]
            return simulator.dead_times(axes, moves, run(command, moves))


def run(command: list[str], given: object = None) -> Any:
    done = subprocess.run(
        command,
        input=json.dumps(given),
        capture_output=True,
        text=True,
        timeout=SECONDS_FOR_A_CLIENT,
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])
