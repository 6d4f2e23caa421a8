"""The Python clients: `clients.py NAME SETUP`, with the moves on standard input. All is JSON.

Each gives a function that moves to a target in counts for each axis, waits, and reads back, in the
way that its own documentation shows and with its default settings.
"""

import json
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import isolation

if TYPE_CHECKING:
    from pymmcore import CMMCore

Move = Callable[..., list[float]]
Mover = Iterator[Move]
COUNTS_PER_UM = 10


@dataclass(frozen=True)
class Setup:
    port: str
    address: str
    axes: list[str]
    adapters: str

    @property
    def is_ludl(self) -> bool:
        return self.address.startswith("ludl:")

    @property
    def is_xy(self) -> bool:
        return len(self.axes) == 2


def python(setup: Setup, address: str | None = None) -> Mover:
    import leadscrew

    def move(*targets: int) -> list[float]:
        if len(targets) == 1:
            return [axis.move_to(targets[0], "counts")]
        reached = rig.move_to(dict(zip(setup.axes, targets, strict=True)), "counts")
        return [reached[name] for name in setup.axes]

    with leadscrew.open(address or setup.address) as rig:
        axis = rig[setup.axes[0]]
        yield move


def tuned(setup: Setup) -> Mover:
    """leadscrew with the best documented options. It leaves the controller as it was."""
    import leadscrew

    def set_delay(delay: int) -> None:
        with leadscrew.open(setup.address) as rig:
            if setup.is_ludl:
                rig.controller().send("TRXDEL", delay=delay)

    set_delay(1)
    yield from python(setup, setup.address.replace(",format=high", "") + ",format=low")
    set_delay(4)


def in_pymmcore(setup: Setup) -> tuple["CMMCore", Move]:
    """A core with nothing loaded, and a move of the device that is to be loaded as "stage"."""
    from pymmcore import CMMCore

    def move(*targets: int) -> list[float]:
        places = [target / COUNTS_PER_UM for target in targets]
        if setup.is_xy:
            core.setXYPosition("stage", places[0], places[1])
        else:
            core.setPosition("stage", places[0])
        core.waitForDevice("stage")
        reached = core.getXYPosition("stage") if setup.is_xy else [core.getPosition("stage")]
        return [place * COUNTS_PER_UM for place in reached]

    core = CMMCore()
    core.enableStderrLog(False)
    core.setDeviceAdapterSearchPaths([setup.adapters])
    return core, move


def adapter(setup: Setup) -> Mover:
    core, move = in_pymmcore(setup)
    core.loadDevice("hub", "Leadscrew", "LeadscrewHub")
    core.setProperty("hub", "Rig", setup.address.replace(",", ";"))
    core.loadDevice("stage", "Leadscrew", "XYStage" if setup.is_xy else f"Stage-{setup.axes[0]}")
    core.initializeAllDevices()
    yield move
    core.unloadAllDevices()


def micro_manager(setup: Setup) -> Mover:
    isolation.require_no_devices()
    (core, move), is_xy = in_pymmcore(setup), setup.is_xy
    core.loadDevice("port", "SerialManager", setup.port)
    core.setProperty("port", "BaudRate", [*re.findall(r"baud=(\d+)", setup.address), "9600"][0])
    if setup.is_ludl:
        core.setProperty("port", "StopBits", "2")
        # The hub's report of its modules takes longer than the default allows.
        core.setProperty("port", "AnswerTimeout", "2000")
        core.loadDevice("hub", "Ludl", "LudlController")
        core.setProperty("hub", "Port", "port")
        core.loadDevice("stage", "Ludl", "XYStage" if is_xy else "Stage")
        if not is_xy:
            core.setProperty("stage", "LudlSingleAxisName", setup.axes[0].upper())
    else:
        core.loadDevice("stage", "ASIStage", "XYStage" if is_xy else "ZStage")
        core.setProperty("stage", "Port", "port")
    for device in ["port", *["hub"] * setup.is_ludl, "stage"]:
        core.initializeDevice(device)
    yield move
    if not setup.is_ludl:
        # It has reversed X, which would give the next client's numbers a sign.
        core.setSerialPortCommand("port", "UM X=10000", "\r")
        core.getSerialPortAnswer("port", "\r\n")
    core.unloadAllDevices()


def pylablib(setup: Setup) -> Mover:
    from pylablib.core.devio.comm_backend import SerialDeviceBackend
    from pylablib.devices.Thorlabs import KinesisMotor

    # pylablib raises RTS on a back end called "serial", and a pty has no such line.
    pty = type("Pty", (SerialDeviceBackend,), {"_backend": "pty"})

    def move(target: int) -> list[float]:
        motor.move_to(target)
        motor.wait_move()
        return [float(motor.get_position())]

    with KinesisMotor(
        pty((setup.port, 115200), term_write=b"", term_read=b"", datatype="bytes")
    ) as motor:
        yield move


def thorlabs_apt_device(setup: Setup) -> Mover:
    from thorlabs_apt_device import KDC101

    # It has no wait, only a status that its own thread keeps up to date.
    def move(target: int) -> list[float]:
        motor.move_absolute(target)
        status = motor.status
        while status["position"] != target or status["moving_forward"] or status["moving_reverse"]:
            time.sleep(0.0005)
        return [float(status["position"])]

    with closing(KDC101(serial_port=setup.port, home=False)) as motor:
        yield move


def asitiger(setup: Setup) -> Mover:
    from asitiger.tigercontroller import TigerController

    def move(target: int) -> list[float]:
        tiger.move({"X": target})
        tiger.wait_until_idle()
        return [float(tiger.where(["X"])["X"])]

    tiger = TigerController.from_serial_port(setup.port)
    yield move


def microscope(setup: Setup) -> Mover:
    from microscope.controllers.ludl import LudlMC2000

    def move(target: int) -> list[float]:
        axis.move_to(target)
        return [float(axis.position)]

    controller = LudlMC2000(port=setup.port)
    axis = controller.devices["stage"].axes["1"]
    yield move


def main(name: str, setup: str) -> None:
    timed = []
    with contextmanager(globals()[name.replace("-", "_")])(Setup(**json.loads(setup))) as move:
        for pause, targets in json.load(sys.stdin):
            if pause:
                time.sleep(pause)
            start = time.perf_counter()
            reached = move(*targets)
            timed.append((time.perf_counter() - start, *reached))
    print(json.dumps(timed))


if __name__ == "__main__":
    main(*sys.argv[1:])
