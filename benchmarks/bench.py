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

from rows import Row

# Some peers have no deadline of their own.
SECONDS_FOR_A_CLIENT = 1200


@dataclass(frozen=True)
class Simulator:
    """A running `leadscrew sim`."""

    row: Row
    port: str
    address: str
    log: Path

    def take_events(self) -> list[dict[str, Any]]:
        """The log's lines since the last call."""
        events = [json.loads(line) for line in self.log.read_text().splitlines()]
        self.log.write_text("")
        return [event for event in events if event["event"] in ("start", "rest")]

    def dead_times(self, targets: list[int], timed: list[list[float]]) -> list[float]:
        """Each move's wall time less its motion time. The first only gets to the start."""
        events, dead = iter(self.take_events()), []
        for target, (wall, reached) in zip(targets, timed, strict=True):
            motion = 0.0
            for event in events:
                motion += event["t"] if event["event"] == "rest" else -event["t"]
                if event["event"] == "rest" and abs(event["counts"] - target) <= 1:
                    break
            else:
                raise SystemExit(f"{self.row.name}: the stage never came to rest at {target}")
            if abs(reached - target) > 1:
                raise SystemExit(f"{self.row.name}: a move to {target} read back {reached}")
            dead.append(wall - motion)
        return dead[1:]


@dataclass(frozen=True)
class Bench:
    """The programs under test, which are in one folder."""

    programs: Path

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
                if row.model == "ms2000" and "baud=" not in address:
                    address += f",baud={row.baud}"
                simulators.append(Simulator(row, ready["port"], address, log))
                text += f"controllers.c{index} = '{address}'\n"
                text += f"axes.a{index} = {{ controller = 'c{index}', channel = '{row.axis}' }}\n"
            (folder / "rig.toml").write_text(text)
            yield simulators, str(folder / "rig.toml")

    def rust(self, numbers: Sequence[float], *arguments: str) -> Any:
        """Run a job of the Rust client, crates/leadscrew/examples/benchmark.rs."""
        return run([f"{self.programs}/examples/benchmark", *arguments], numbers)

    def dead_times(self, client: str, simulator: Simulator, targets: list[int]) -> list[float]:
        """Have "rust", or a client in clients.py, move to each target."""
        where = [simulator.address, simulator.row.axis]
        if client == "rust":
            [timed] = self.rust(targets, "moves", *where)
        else:
            clients = str(Path(__file__).with_name("clients.py"))
            [timed] = run([sys.executable, clients, client, simulator.port, *where], targets)
        return simulator.dead_times(targets, timed)


def run(command: list[str], numbers: Sequence[float]) -> Any:
    given = json.dumps(numbers)
    done = subprocess.run(
        command, input=given, capture_output=True, text=True, timeout=SECONDS_FOR_A_CLIENT
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])
