"""Each kind of instrument, in this process and through a server, judged by its simulator."""

import json

import pint
import pytest
from pytest import approx

import leadscrew


@pytest.fixture(params=["local", "served"])
def bench(request, open_rig, leadscrew_simulator, start, until):
    """Gives a rig, its simulator, and a way to wait for something in that simulator's time."""

    def local(model):
        rig = open_rig(f"sim:{model},seed=1")

        def eventually(condition):
            assert any(rig.sleep(0.2) or condition() for _ in range(100))

        return rig, rig.simulator(), eventually

    def served(model):
        # A stream of steps must not outrun the host that feeds it.
        simulator = leadscrew_simulator(model, speed=1 if model == "1811" else 20)
        server = start("-d", simulator.address, "serve", "--port=0", "--json")
        return open_rig(json.loads(server.stdout.readline())["url"]), simulator, until

    return {"local": local, "served": served}[request.param]


def test_laser(bench):
    rig, sim, _ = bench("kls101")
    laser = rig.laser()
    assert laser.set_power(1.5, "mW") == 1.5
    assert not laser.is_on() and not laser.get("output") and sim.outputs()["on"] == 0
    laser.on()
    assert laser.is_on() and sim.outputs()["power"] == approx(1.5, abs=2e-4)
    assert (laser.power("mW"), laser.power("uW"), float(laser.get("power"))) == (1.5, 1500, 1.5)
    assert laser.set_power("800uW") == 800
    assert laser.set_power(pint.Quantity(0.002, "W"), "mW") == 2
    for power, unit, why in [
        (1, None, 'unit="mW"'),
        (1, "mA", "mA"),
        ("1mW", "V", "V"),
        (1, "W", "between"),
    ]:
        with pytest.raises(leadscrew.InvalidError, match=why):
            laser.set_power(power, unit)
    rig.stop()
    assert sim.outputs()["power"] == approx(2, abs=2e-4)
    rig.lights_off()
    assert sim.outputs()["on"] == 0
    sim.set_input("key", 0)
    with pytest.raises(leadscrew.InterlockError, match="key is off"):
        laser.on()
    laser.off()
    assert {name for name, on in laser.readings().items() if on} == {"power", "interlock"}


@pytest.mark.parametrize("dimensions", [["output", "power"], ["power", "output"]])
def test_lights_off_ends_a_scan_that_switches_the_laser(bench, dimensions):
    rig, sim, _ = bench("kls101")
    values = {"output": ["off", "on"], "power": ["1mW", "2mW"]}
    for index in (0, 2):
        scan = leadscrew.Scan(rig, {name: values[name] for name in dimensions})
        with pytest.raises(leadscrew.StoppedError, match="lights were put out"):
            for visit in scan:
                if visit.index == index:
                    rig.lights_off()
        assert (len(scan.table), sim.outputs()["on"]) == (index, 0)


def test_diode_driver(bench):
    rig, sim, _ = bench("kld101")
    laser = rig.laser()
    assert laser.set_current(12.5, "mA") == 12.5
    laser.on()
    assert (sim.outputs()["current"], laser.current()) == (approx(12.5, abs=0.01), 12.5)
    with pytest.raises(leadscrew.NeedsConsentError, match="force=True"):
        laser.set("current_limit", "200mA")
    laser.off()
    laser.set_mode("power")
    assert sim.outputs()["on"] == 0 and "current" not in laser.readings()


def test_piezo(bench):
    rig, sim, eventually = bench("bpc303")
    piezo = rig.piezo("2")
    assert piezo.set_voltage(30, "V") == 30
    eventually(lambda: sim.outputs()["2.volts"] == approx(30, abs=0.01) and piezo.voltage() == 30)
    assert sim.outputs()["1.volts"] == 0
    piezo.play_volts([10, 10], 0.01)
    eventually(lambda: sim.outputs()["2.volts"] == approx(10, abs=0.01))
    piezo.stop_waveform()
    with pytest.raises(TypeError):
        piezo.play_volts("123", 0.01)
    piezo.zero()
    piezo.set_loop("closed")
    assert piezo.is_closed_loop()
    piezo.play_positions(pint.Quantity([25, 25], "percent"), 0.01, cycles=1)
    eventually(lambda: sim.true_position("2") == approx(32767 / 4, abs=20))
    with pytest.raises(leadscrew.UnsupportedError, match="loop"):
        piezo.set_voltage("1V")
    with pytest.raises(leadscrew.InvalidError, match="name piezo1 or piezo2 or piezo3"):
        rig.piezo()


def test_strain_gauge(bench):
    rig, sim, eventually = bench("ksg101")
    gauge = rig.strain_gauge()
    gauge.zero()
    origin = sim.outputs()["extension"]
    sim.set_input("volts", 30)
    eventually(
        lambda: gauge.position("nm") / 1000 == approx(sim.outputs()["extension"] - origin, abs=0.01)
    )
    assert gauge.position() > 5
    full = float(gauge.get("full_force"))

    def agrees():
        """The piezo creeps, so the two may differ at first."""
        gauge.set_mode("position")
        share = float(gauge.get("signal")) / 100
        gauge.set_mode("force")
        return gauge.force() == approx(share * full, rel=1e-3)

    eventually(agrees)


def test_tec(bench):
    rig, sim, _ = bench("ttc001")
    tec = rig.tec()
    assert tec.set_temperature(pint.Quantity(26, "degC")) == 26
    with pytest.raises(leadscrew.DisabledError):
        tec.settle()
    tec.on()
    with pytest.raises(leadscrew.TimedOutError):
        tec.settle(hold=100, timeout=0.1)
    tec.settle(0.3, hold=1)
    assert tec.is_on() and sim.outputs()["temperature"] == approx(26, abs=0.35)
    assert tec.temperature() == approx(26, abs=0.35)
    waiting = tec.start_settle(hold=900)
    waiting.cancel()
    with pytest.raises(leadscrew.StoppedError):
        waiting.wait()
    tec.off()
    tec.set("sensor", "thermistor20k")
    assert tec.set_resistance(9500, "Ohm") == 9500 and tec.resistance() > 0


def test_quad_detector(bench):
    rig, sim, eventually = bench("kpa101")
    quad = rig.quad_detector()
    for name, volts in {"beam_x": 1.25, "beam_y": -0.5, "sum": 4}.items():
        sim.set_input(name, volts)
    quad.set_mode("open")
    assert quad.set_output(0, 0, "V") == (0, 0)
    eventually(lambda: quad.difference() == (1.25, -0.5))
    assert quad.sum("mV") == 4000
    quad.set_output("2V", "-500mV")
    with pytest.raises(leadscrew.InvalidError, match="200"):
        quad.set_output(3, 200, "V")
    assert (sim.outputs()["x"], sim.outputs()["y"]) == approx((2, -0.5), abs=1e-3)
    assert quad.output() == (2, -0.5)


def test_nanotrak(bench):
    rig, sim, eventually = bench("kna101")
    aligner = rig.nanotrak()
    sim.set_input("peak_x", 5.5)
    sim.set_input("peak_y", 4.5)
    aligner.move_circle(5.2, 4.9)
    with pytest.raises(leadscrew.InvalidError, match="11"):
        aligner.move_circle(1, 11)
    assert (sim.outputs()["x"], sim.outputs()["y"]) == approx((5.2, 4.9), abs=0.01)
    before = aligner.signal()
    aligner.track()
    eventually(lambda: (sim.outputs()["x"], sim.outputs()["y"]) == approx((5.5, 4.5), abs=0.05))
    aligner.latch()
    assert aligner.centre() == approx((5.5, 4.5), abs=0.06) and aligner.signal() > before


def test_nanotrak_scan(bench):
    rig, sim, _ = bench("kna101,piezo")
    sim.set_input("peak_x", 2.5)
    sim.set_input("peak_y", 7.5)
    lines = rig.nanotrak().scan().intensity
    across, down = (
        [sum(column) for column in zip(*lines, strict=True)],
        [sum(line) for line in lines],
    )
    assert (across.index(max(across)), down.index(max(down))) == approx((24, 71), abs=2)


def test_io_lines_autofocus_and_slide_loader(bench):
    rig, sim, _ = bench("mac5000,modules=all")
    lines = rig.io_lines()
    sim.set_input("inputs", 0b101)
    lines.write("analog_out1", "2000mV")
    assert (lines.read("inputs"), sim.outputs()["analog_out1"]) == (5, approx(2, abs=0.02))
    assert list(lines.readings()) == lines.lines

    assert rig.autofocus().search("long", "mm") == 0.15
    assert sim.true_position("f") == 1500

    loader = rig.slide_loader()
    loader.load(2, 7)
    assert sim.outputs()["slide"] == 207
    with pytest.raises(leadscrew.InvalidError, match="26"):
        loader.load(1, 26)
    loader.unload()
    assert sim.outputs()["slide"] == 0


def test_focus_lock(bench):
    rig, sim, eventually = bench("ms2000,crisp,surface=5")
    lock = rig.focus_lock()
    lock.lock()
    eventually(lambda: sim.true_position("z") == approx(50, abs=1))
    assert (lock.axis, lock.state(), lock.offset()) == ("z", "locked", 0)
    with pytest.raises(leadscrew.InterlockError, match=r'focus_lock\("z"\).unlock'):
        rig["z"].move_to(20, "um")
    lock.set_offset(200)
    eventually(lambda: abs(sim.true_position("z") - 50) > 3 and abs(lock.error()) < 100)
    lock.unlock()
    lock.calibrate("idle")
    assert (lock.state(), lock.readings()["state"].value) == ("off", "idle")


def test_trajectory(bench):
    rig, sim, _ = bench("1811")
    motor = rig.trajectory()
    with pytest.raises(leadscrew.InvalidError, match="no unit"):
        motor.follow([0, 1], [0, 1])
    with pytest.raises(leadscrew.InvalidError, match="2 times, but 3 positions"):
        motor.follow([0, 1], [0, 1, 2], "um")
    assert motor.follow([0, 0.2, 0.4], [0, 0.2, -0.1], "mm", period=0.05) == -0.1
    assert sim.true_position("1") == -1000  # of 0.1 um


def test_a_rig_without_one_says_so(rig):
    with pytest.raises(leadscrew.UnsupportedError, match="no laser"):
        rig.laser()
    assert [repr(own) for own in rig.instruments] == ["<IoLines 'io' of asi>"]
    with pytest.raises(leadscrew.UnsupportedError, match="no slide loader"):
        leadscrew.open("sim:mac5000").slide_loader()


def test_a_reading_that_is_off_is_false():
    assert f"{leadscrew.Reading(1.5, 'mW'):.2f}" == "1.50 mW"
    values = [True, False, 0.0, 1.5, "off", "closed"]
    assert [value for value in values if leadscrew.Reading(value)] == [True, 1.5, "closed"]
