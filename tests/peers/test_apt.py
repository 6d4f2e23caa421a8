"""Other people's APT clients, unmodified, against the motor simulators."""

import time

from instruments.thorlabs import APTMotorController
from pylablib.core.devio.comm_backend import SerialDeviceBackend
from pylablib.devices.Thorlabs import KinesisMotor
from thorlabs_apt_device import KDC101

MM = 34555


class PtyBackend(SerialDeviceBackend):
    """pylablib raises RTS on a back end called "serial", and a pty has no such line."""

    _backend = "pty"


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_pylablib_homes_moves_and_reads(sim_process):
    sim = sim_process("kdc101", "--speed", "5")
    with KinesisMotor(
        PtyBackend((sim.port, 115200), term_write=b"", term_read=b"", datatype="bytes")
    ) as motor:
        assert motor.get_device_info().model_no == "KDC101"
        motor.home()
        home = sim.rest("1")
        for target in (2 * MM, MM // 2):
            motor.move_to(target)
            motor.wait_move()
            assert motor.get_position() == target == sim.rest("1") - home


def test_pylablib_drives_a_paddle_of_the_mpc220(sim_process):
    sim = sim_process("mpc220")
    backend = PtyBackend((sim.port, 115200), term_write=b"", term_read=b"", datatype="bytes")
    with KinesisMotor(backend, scale="stage") as paddle:
        assert paddle.setup_polctl(velocity=100).velocity == 100
        # It has no public call that enables a motor.
        paddle.send_comm(0x0210, 1, 1)
        paddle.home()
        paddle.move_to(170)
        paddle.wait_move()
        assert (paddle.get_position(), sim.rest("1")) == (170, 1370)


def test_thorlabs_apt_device_homes_moves_and_reads(sim_process):
    sim = sim_process("kdc101", "--speed", "5")
    motor = KDC101(serial_port=sim.port)
    try:
        wait_for(lambda: motor.status["homed"])
        home = sim.rest("1")
        motor.move_absolute(MM)
        wait_for(lambda: motor.status["position"] == MM and sim.events()[-1]["event"] == "rest")
        assert sim.rest("1") - home == MM
    finally:
        motor.close()


def test_instrumentkit_homes_moves_and_reads(sim_process):
    sim = sim_process("kdc101", "--speed", "5")
    # It cannot close a serial port, so it is no context manager here.
    controller = APTMotorController.open_serial(sim.port, 115200, timeout=30)
    assert controller.model_number == "KDC101"
    channel = controller.channel[0]
    channel.go_home()
    home = sim.rest("1")
    channel.move(MM)
    channel.move(-1000, absolute=False)
    assert channel.position.magnitude == MM - 1000 == sim.rest("1") - home
