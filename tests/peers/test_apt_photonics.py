"""pylablib, unmodified, against the APT photonics simulators."""

import pytest
from pylablib.devices.Thorlabs import kinesis
from test_apt import PtyBackend, wait_for


def connect(sim):
    return PtyBackend((sim.port, 115200), term_write=b"", term_read=b"", datatype="bytes")


def test_pylablib_drives_the_kpz101(sim_process):
    sim = sim_process("kpz101", "--fault", "unasked-source")
    with kinesis.KinesisPiezoController(connect(sim)) as piezo:
        assert piezo.get_voltage_range() == 75
        assert not piezo.enable_channel(False)
        assert piezo.enable_channel(True)
        assert piezo.set_output_voltage(70) == pytest.approx(70, abs=0.01)
        wait_for(lambda: sim.events() and sim.events()[-1]["counts"] > 0.9 * 32767)
        assert piezo.set_voltage_range(100) == 100
        assert piezo.set_voltage_source("ext_in") == ["software", "ext_in"]


@pytest.mark.parametrize(
    ("model", "channel"), [*(("kim101", n) for n in (1, 2, 3, 4)), ("kim001", 1)]
)
def test_pylablib_drives_each_channel_of_a_kim(sim_process, model, channel):
    sim = sim_process(model, "--speed", "5")
    with kinesis.KinesisPiezoMotor(connect(sim), default_channel=channel) as motor:
        motor.move_to(-300)
        motor.wait_move()
        assert motor.get_position() == sim.rest(str(channel)) == -300
        motor.jog("+")
        wait_for(lambda: motor.get_position() > 0)
        motor.stop()
        assert motor.get_position() == sim.rest(str(channel))
        assert {event["axis"] for event in sim.events()} == {str(channel)}


def test_pylablib_drives_the_kpa101(sim_process):
    with kinesis.KinesisQuadDetector(connect(sim_process("kpa101"))) as quad:
        assert quad.get_readings()[:2] == pytest.approx((2, -1), abs=0.001)
        assert quad.set_manual_output(0.5, 0.25) == pytest.approx((0.5, 0.25), abs=0.001)
        assert quad.set_pid_parameters(i=0.5).i == pytest.approx(0.5, abs=0.001)
        assert quad.set_output_parameters(xmax=1.5).xmax == pytest.approx(1.5, abs=0.001)
        assert quad.set_operation_mode("closed_loop") == "closed_loop"
        wait_for(lambda: quad.get_readings()[:2] == pytest.approx((0.5, 0), abs=0.001))
