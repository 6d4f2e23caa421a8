"""The controllers that are measured, and the bytes of a move on each. See docs/performance.md."""

import random
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Row:
    """One controller at one baud rate."""

    name: str
    model: str
    axis: str
    baud: int
    bits: int
    """The bits on the wire for each byte."""
    longest: int
    """The longest move, in counts. It takes about a tenth of a second."""
    floor: Callable[[int], float]
    """The bytes of the wire floor for a target."""
    stop: bytes
    """What shows that a write is the stop."""
    exchange: float
    """The bytes of the longest exchange that a stop may have to wait for."""
    peers: tuple[str, ...] = ()
    share: float = 1.0
    """Our median may be this share of the better peer's."""

    def seconds(self, count: float) -> float:
        """The time that so many bytes take."""
        return count * self.bits / self.baud

    def targets(self, count: int, seed: int = 1) -> list[int]:
        """A place to start from, then `count` targets. Durations are spread evenly."""
        chance, targets = random.Random(seed), [self.longest]
        for _ in range(count):
            # A short move is all ramp, so its time goes with the root of its length.
            length = round(self.longest * chance.uniform(0.25, 1) ** 2)
            places = [targets[-1] - length, targets[-1] + length]
            targets.append(chance.choice([to for to in places if 0 < to < 4 * self.longest]))
        return targets


def asi_floor(*targets: int) -> int:
    each = "".join(f" X={target}" + " X" + f"{target} " for target in targets)
    return len("M\r" + "/\rN\r\n" + "W\r:A \r\n" + each)


def ludl_exchange(command: str, reply: str) -> float:
    """The controller leaves 2 ms between the bytes of a reply, which counts here as more bytes."""
    return len(command + reply) + (len(reply) - 1) * 0.002 * 9600 / 11


def ludl_floor(target: int) -> float:
    status, position = ludl_exchange("STATUS\r", "N"), ludl_exchange("WHERE X\r", f":A {target}\n")
    return len(f"MOVE X={target}\r") + status + position


def sm1_transfer(block: str) -> int:
    """STX and its DLE, the block, two check characters, DLE ETX, and the ACK."""
    return 2 + len(block) + 2 + 2 + 1


# Units have been seen to send a V and no keypad state, unlike the manual's example.
SM1_STATUS = sm1_transfer("#1?Z") + sm1_transfer("#1:VP+00000.00")
# The move's ACK crosses during the motion.
SM1_FLOOR = sm1_transfer("#1!GF+00000.00") - 1 + SM1_STATUS

ROWS = [
    Row(
        name="kdc101",
        model="kdc101",
        axis="1",
        baud=115200,
        bits=10,
        longest=200,
        floor=lambda _: 12 + 20,
        stop=b"\x65\x04",
        exchange=6 + 20,
        peers=("pylablib", "thorlabs-apt-device"),
        share=0.2,
    ),
    *(
        Row(
            name=f"ms2000-{baud}",
            model="ms2000",
            axis="x",
            baud=baud,
            bits=10,
            longest=1000,
            floor=asi_floor,
            stop=b"\\",
            exchange=len("W X\r:A 12345.6 \r\n"),
            peers=("asitiger",),
            share=share,
        )
        for baud, share in [(115200, 0.5), (9600, 1.0)]
    ),
    Row(
        name="mac5000",
        model="mac5000,format=high",
        axis="x",
        baud=9600,
        bits=11,
        longest=2000,
        floor=ludl_floor,
        stop=b"HALT",
        exchange=ludl_exchange("WHERE X\r", ":A 12345\n"),
        peers=("microscope",),
        share=0.2,
    ),
    # A moving axis adds M to its status, and the stop's own STX and DLE go before its block.
    Row(
        name="sm1",
        model="sm1",
        axis="1",
        baud=19200,
        bits=11,
        longest=600,
        floor=lambda _: SM1_FLOOR,
        stop=b"!A",
        exchange=SM1_STATUS + len("M") + 2,
    ),
    # The frames are the examples in docs/controllers/compumotor-bridge.md.
    Row(
        name="1811",
        model="1811,latency=off",
        axis="1",
        baud=115200,
        bits=10,
        longest=120,
        floor=lambda _: 21 + 26 + 32,
        stop=b"\x57\x01\x70",
        exchange=26 + 32,
    ),
]
BY_NAME = {row.name: row for row in ROWS}
