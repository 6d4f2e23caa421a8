"""QMI's drivers, unmodified, against the APT simulators."""

import pytest
import qmi
from qmi.instruments.thorlabs import Thorlabs_K10Cr1, Thorlabs_Mff10X, Thorlabs_Mpc320
from test_apt import wait_for


@pytest.fixture
def connect():
    qmi.start("peer", config_file=None, init_logging=False)
    yield lambda driver, sim: qmi.make_instrument("unit", driver, f"serial:{sim.port}")
    qmi.stop()


def test_qmi_flips_the_mff101_at_a_motherboards_address(sim_process, connect):
    with connect(Thorlabs_Mff10X, sim_process("mff101")) as flipper:
        assert flipper.get_idn().model == "MFF002"
        for position in (2, 1):
            flipper.move_mount(position, wait_complete=True, timeout=30)
            assert flipper.get_position() == position


def test_qmi_turns_the_k10cr1(sim_process, connect):
    sim = sim_process("k10cr1", "--speed", "20")
    with connect(Thorlabs_K10Cr1, sim) as mount:
        mount.move_home()
        wait_for(lambda: mount.get_motor_status().homed)
        home = sim.rest("1")
        mount.move_absolute(30)
        mount.wait_move_complete(30)
        assert sim.rest("1") - home == 10 * 409600
        assert mount.get_absolute_position() == pytest.approx(30)


def test_qmi_turns_each_paddle_of_the_mpc320(sim_process, connect):
    sim = sim_process("mpc320")
    with connect(Thorlabs_Mpc320, sim) as paddles:
        assert paddles.get_idn().model == b"MPC320"
        paddles.set_polarisation_parameters(100, 85, 17, 17, 17)
        assert paddles.get_polarisation_parameters().home_position == pytest.approx(85)
        paddles.enable_channels([1, 2, 3])
        paddles.enable_channels([1, 3])
        assert [paddles.get_channel_state(n).name for n in (1, 2, 3)] == [
            "ENABLE",
            "DISABLE",
            "ENABLE",
        ]
        paddles.home_channel(1)
        wait_for(lambda: paddles.get_status_update(1).position == pytest.approx(85))
        paddles.move_absolute(3, 34)
        wait_for(lambda: paddles.get_status_update(3).position == pytest.approx(34))
        assert (sim.rest("1"), sim.rest("3")) == (685, 274)
