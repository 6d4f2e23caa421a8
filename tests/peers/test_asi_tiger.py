"""Other people's Tiger clients, unmodified, against the simulator."""

import time

import pytest
from asitiger.axis import Axis
from asitiger.tigercontroller import TigerController as AsiTiger
from tigerasi.device_codes import PiezoControlMode, ScanPattern, TTLIn0Mode
from tigerasi.tiger_controller import TigerController as TigerAsi


def test_tigerasi_finds_the_cards_moves_and_steps_a_ring_buffer(sim_process):
    sim = sim_process("tiger")
    tiger = TigerAsi(sim.port)
    assert tiger.ordered_axes == list("XYZPOL")
    assert tiger.ordered_filter_wheels == ["0", "1"]
    assert (tiger.axis_to_card["Y"], tiger.axis_to_type["P"]) == (("31", 1), "p")

    tiger.set_speed(x=2.5)
    assert tiger.get_speed("x") == {"X": 2.5}
    tiger.move_absolute(x=2000, z=-500, p=300, o=2)
    while any(tiger.is_moving().values()):
        pass
    assert tiger.get_position("p", "x", "z", "o") == {"X": 2000, "Z": -500, "P": 300, "O": 2}
    assert [sim.rest(axis) for axis in "xzp"] == [2000, -500, 300]
    tiger.set_axis_control_mode(p=PiezoControlMode.EXTERNAL_CLOSED_LOOP)
    assert tiger.get_axis_control_mode("P") == "1"
    tiger.set_upper_travel_limit("x")
    assert tiger.get_upper_travel_limit("x") == {"X": 0.2}

    tiger.setup_ring_buffer("Y")
    tiger.queue_buffered_move(y=120)
    tiger.set_ttl_pin_modes(TTLIn0Mode.MOVE_TO_NEXT_ABS_POSITION)
    tiger.send("31RM\r")
    while tiger.is_axis_moving("y"):
        pass
    assert sim.rest("y") == 120


def test_tigerasi_scans(sim_process):
    sim = sim_process("tiger,cards=xy")
    tiger = TigerAsi(sim.port)
    tiger.setup_scan("y", "x", ScanPattern.SERPENTINE)
    tiger.scanr(scan_start_mm=0.1, pulse_interval_um=50, num_pixels=4, retrace_speed_percent=50)
    tiger.scanv(scan_start_mm=0, scan_stop_mm=0.1, line_count=1)
    tiger.set_ttl_pin_modes(TTLIn0Mode.INTERRUPT_ENABLED, card_address=31)
    tiger.start_scan()
    while tiger.send("31SN X?\r").split() != [":A", "I"]:
        time.sleep(0.05)
    pulses = [event["counts"] for event in sim.events("y") if event["event"] == "pulse"]
    assert pulses == pytest.approx([1000, 1500, 2000, 2500], abs=1)


def test_asitiger_lists_the_axes_moves_and_dims_an_led(sim_process):
    sim = sim_process("tiger,cards=xy+z+mirror+led")
    tiger = AsiTiger.from_serial_port(sim.port)
    assert tiger.axes()[2] == ("Z", Axis.Type.Z_MOTOR, "2", "32")
    assert [axis.label for axis in tiger.axes(card_address=1)] == ["X", "Y"]
    assert len(tiger.who()) == 5
    tiger.move({"X": 2000, "Z": -432.5})
    tiger.wait_until_idle()
    assert tiger.where(["X", "Z"]) == {"X": 2000, "Z": -432.5}
    assert sim.rest("x") == 2000
    tiger.set_home({"X": "+"})
    assert tiger.send_command("HM X?") == ":A X=0.200"
    tiger.led({"Y": 30}, card_address=4)
    assert tiger.send_command("4LED Y?") == "Y=30 :A"
