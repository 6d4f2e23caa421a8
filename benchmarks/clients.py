"""The Python clients: `clients.py NAME PORT ADDRESS AXIS`. Their JSON is the Rust client's.

Each gives a function that moves to a target in counts, waits, and reads back, in the way that its
own documentation shows and with its default settings.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

Mover = Iterator[Callable[[int], float]]


def python(_port: str, address: str, name: str) -> Mover:
    import leadscrew

    with leadscrew.open(address) as rig:
        axis = rig[name]
        yield lambda target: axis.move_to(target, "counts")


def pylablib(port: str, *_: str) -> Mover:
    from pylablib.core.devio.comm_backend import SerialDeviceBackend
    from pylablib.devices.Thorlabs import KinesisMotor

    # pylablib raises RTS on a back end called "serial", and a pty has no such line.
    pty = type("Pty", (SerialDeviceBackend,), {"_backend": "pty"})

    def move(target: int) -> float:
        motor.move_to(target)
        motor.wait_move()
        return float(motor.get_position())

    with KinesisMotor(
        pty((port, 115200), term_write=b"", term_read=b"", datatype="bytes")
    ) as motor:
        yield move


def thorlabs_apt_device(port: str, *_: str) -> Mover:
    from thorlabs_apt_device import KDC101

    # It has no wait, only a status that its own thread keeps up to date.
    def move(target: int) -> float:
        motor.move_absolute(target)
        status = motor.status
        while status["position"] != target or status["moving_forward"] or status["moving_reverse"]:
            time.sleep(0.0005)
        return float(status["position"])

    with closing(KDC101(serial_port=port, home=False)) as motor:
        yield move


def asitiger(port: str, *_: str) -> Mover:
    from asitiger.tigercontroller import TigerController

    def move(target: int) -> float:
        tiger.move({"X": target})
        tiger.wait_until_idle()
        return float(tiger.where(["X"])["X"])

    tiger = TigerController.from_serial_port(port)
    yield move


def microscope(port: str, *_: str) -> Mover:
    from microscope.controllers.ludl import LudlMC2000

    def move(target: int) -> float:
        axis.move_to(target)
        return float(axis.position)

    controller = LudlMC2000(port=port)
    axis = controller.devices["stage"].axes["1"]
    yield move


def main(name: str, *where: str) -> None:
    timed = []
    with contextmanager(globals()[name.replace("-", "_")])(*where) as move:
        for target in json.load(sys.stdin):
            start = time.perf_counter()
            reached = move(target)
            timed.append((time.perf_counter() - start, reached))
    print(json.dumps([timed]))


if __name__ == "__main__":
    main(*sys.argv[1:])
