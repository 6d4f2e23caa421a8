"""Selectors, shutters and instruments."""

import re

import caproto as ca
import pytest
from wire import INVALID, MAJOR

BENCH = """
    [controllers]
    carrier = "sim:mac5000,modules=all,speed=10"
    laser = "sim:kld101,speed=10"
    [selectors.filter]
    controller = "carrier"
    channel = "wheel"
    labels = ["DAPI", "GFP"]
    [shutters.lamp]
    controller = "carrier"
    channel = "shutter1"
    [instruments.pump]
    controller = "laser"
"""


@pytest.fixture
def ioc(serve):
    return serve(BENCH)


def test_a_selector_takes_labels_and_slots(ioc):
    client, truth = ioc.connect("filter"), ioc.rig.simulator("carrier").outputs
    choices = client.read("filter", "control").metadata.enum_strings
    assert choices == (b"unknown", b"DAPI", b"GFP", b"3", b"4", b"5", b"6")
    for value, slot in [("GFP", 2), (5, 5), ("3", 3)]:
        put = client.start("filter", value)
        assert put.wait() and client.before(put, "filter").value == slot == truth()["wheel"]
    for value in ("Cy5", 0, 7, 1.5):
        put = client.start("filter", value)
        assert not put.wait() and client.before(put, "filter").severity == MAJOR
    assert truth()["wheel"] == 3 and client.put("filter", 1) and client.severity("filter") == 0


def test_an_instruments_settings_are_records_and_hazards_are_never_forced(ioc):
    client, pump = ioc.connect(), ioc.rig.instrument("pump")
    assert client.put("pump:current", 40) and client.put("pump:output", "On")
    assert pump.is_on() and client.get("pump:current.EGU") == "mA"
    assert client.get("pump:measured_current") == pytest.approx(40, abs=0.1)
    assert client.channel("pump:measured_current").access_rights == ca.AccessRights.READ
    assert client.severity("pump:power") == INVALID

    limit = pump.get("current_limit")
    assert not client.put("pump:current_limit", 150) and pump.get("current_limit") == limit
    assert client.get("pump:current_limit.AMSG").startswith("needs_consent")

    assert client.put("pump:output", 0) and client.put("pump:mode", "power")
    assert pump.get("mode").value == "power" and client.severity("pump:power") == 0
    pump.set("calibration", 12)
    assert client.put("pump:calibration.PROC", 1) and client.get("pump:calibration") == 12


def test_lights_off_overtakes_the_puts_before_it(ioc, until):
    client = ioc.connect()
    carrier, laser = (ioc.rig.simulator(name).outputs for name in ("carrier", "laser"))
    assert client.put("lamp", "Open") and client.put("pump:output", 1)
    assert carrier()["shutter1"] and laser()["on"]
    for _ in range(5):
        client.start(*["lamp", 1, "pump:output", 1] * 3, "lights_off", 1)
        assert [put.wait() for put in client.started][-1]
        assert not carrier()["shutter1"] and not laser()["on"]
        assert client.get("lamp") == client.get("pump:output") == 0

    assert client.put("lamp:expose", 0.05) and not carrier()["shutter1"]
    for halt in ("lights_off", "stop"):
        exposure = client.start("lamp:expose", 3000)
        until(lambda: carrier()["shutter1"])
        client.await_value("lamp", bool)
        assert client.put(halt, 1) and not exposure.wait() and not carrier()["shutter1"]
        assert client.before(exposure, "lamp").value == 0
    # A stop cancels no put that would put a light out.
    assert client.put("lamp", 1) and client.start("lamp", 1, "lamp", 0, "stop", 1).wait()
    assert client.started[1].wait() and not carrier()["shutter1"]


def test_a_focus_lock_can_be_switched(serve):
    ioc = serve("sim:ms2000,firmware=9.53,crisp=on,speed=10")
    client = ioc.connect()
    assert client.put("crisp:step", "ready") and client.put("crisp:lock", "On")
    assert ioc.rig.focus_lock().state() == "locked" and not client.put("z", 1)
    assert client.put("crisp:lock", "Off") and client.put("z", 1)


@pytest.mark.parametrize(
    "model", ["bpc303", "ksg101", "kna101", "kpa101", "ttc001", "tiger", "1811"]
)
def test_every_record_of_a_controller_reads_and_takes_its_own_value(serve, model):
    ioc = serve(f"sim:{model}")
    client = ioc.connect()
    for record in ioc.database.records:
        name = record.name.removeprefix("LAB:")
        value = client.get(name)
        if record.readers and record["VAL"].put and not client.severity(name):
            has_succeeded, cause = client.put(name, value), client.get(f"{name}.AMSG$")
            assert has_succeeded or re.match("needs_consent|unsupported|.*only be set to on", cause)
