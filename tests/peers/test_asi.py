"""Other people's MS-2000 clients, unmodified, against the simulator."""

import pytest
from asitiger.errors import Errors
from asitiger.status import AxisEnabledStatus, LimitStatus
from asitiger.tigercontroller import TigerController
from microscope.controllers.asi import ASIMS2000


def test_microscope_finds_the_axes_moves_and_homes(sim_process):
    sim = sim_process("ms2000,axes=xy,travel=5", "--speed", "5")
    controller = ASIMS2000(sim.port, lights=["led"])
    stage = controller.devices["stage"]
    assert sorted(stage.axes) == ["X", "Y"]
    assert stage.get_setting("Run Speed X") == pytest.approx(0.67 * 7.68)
    assert stage.get_setting("Ramp Time Y") == 100

    stage.axes["X"].move_to(20000)
    stage.axes["Y"].move_by(-1500)
    assert stage.position == {"X": 20000, "Y": -1500}
    assert (sim.rest("x"), sim.rest("y")) == (20000, -1500)

    stage.enable()
    assert stage.limits["X"] == (0, 100000)
    assert (stage.position["X"], sim.rest("x")) == (50000, 0)

    led = controller.devices["led"]
    led.power = 0.25
    assert led.power == 0.25
    controller.shutdown()


def test_asitiger_moves_waits_and_halts(sim_process):
    sim = sim_process("ms2000", "--baud", "115200")
    tiger = TigerController.from_serial_port(sim.port)
    tiger.move({"X": 20000, "Y": -4321.5})
    tiger.wait_until_idle()
    tiger.move_relative({"X": -1500})
    tiger.wait_until_idle()
    assert tiger.where(["X", "Y"]) == {"X": 18500, "Y": -4321.5}
    assert (sim.rest("x"), sim.rest("y")) == (18500, pytest.approx(-4321.5, abs=0.5))
    [status] = tiger.rdstat(["X"])
    assert (status.enabled, status.upper_limit) == (AxisEnabledStatus.ENABLED, LimitStatus.OPEN)

    tiger.speed({"X": 0.1})
    tiger.move({"X": 400000})
    with pytest.raises(Errors.SerialCommandHaltedError):
        tiger.halt()
    tiger.wait_until_idle()
    assert tiger.where(["X"])["X"] == pytest.approx(sim.rest("x"), abs=1)
