"""QMI's drivers, unmodified, against the APT simulators."""

import pytest
import qmi
from qmi.instruments.thorlabs import Thorlabs_K10Cr1, Thorlabs_Mff10X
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
