"""Selectors, shutters, settings and instruments under Bluesky's RunEngine."""

import json

import bluesky.plan_stubs as stubs
import bluesky.plans as plans
import pytest
from bluesky.preprocessors import monitor_during_wrapper
from bluesky.simulators import check_limits
from bluesky.suspenders import SuspendFloor
from bluesky.utils import FailedStatus, RunEngineInterrupted

import leadscrew
from leadscrew.bluesky import Action, Instrument, Selector, Shutter, Signal, Thermostat

CARRIER = """
    [controllers]
    ludl = "sim:mac5000,modules=all"
    [selectors.filter]
    channel = "wheel"
    labels = ["DAPI", "GFP", "RFP"]
    [shutters.lamp]
    channel = "shutter1"
"""


class Truth:
    """A detector that reads one of a simulator's outputs."""

    name, parent = "truth", None

    def __init__(self, simulator, output):
        self.get = lambda: simulator.outputs()[output]

    def describe(self):
        return {"truth": {"source": "", "dtype": "number", "shape": []}}

    def read(self):
        return {"truth": {"value": self.get(), "timestamp": 0}}


def cause_of(engine, plan):
    with pytest.raises(FailedStatus) as caught:
        engine(plan)
    return type(caught.value.__cause__)


def test_a_selector_takes_slots_and_labels(open_rig, engine):
    rig = open_rig(CARRIER)
    wheel, truth = Selector(rig.selector("filter")), Truth(rig.simulator(), "wheel")
    engine(plans.list_scan([truth], wheel, ["RFP", "gfp"]))
    engine(plans.rel_scan([truth], wheel, -1, 2, 2))
    assert engine.column("filter") == engine.column("truth") == [3, 2, 1, 4]
    assert engine.column("filter_label") == ["RFP", "GFP", "DAPI", ""]
    for slot in (0, 7, 1.5, "Cy5"):
        with pytest.raises(leadscrew.InvalidError, match="1 to 6, DAPI"):
            check_limits(stubs.mv(wheel, slot))
        assert cause_of(engine, stubs.mv(wheel, slot)) is leadscrew.InvalidError
    assert truth.get() == 2


def test_a_shutter_opens_and_closes_and_its_monitor_misses_neither(open_rig, engine):
    rig = open_rig(CARRIER)
    lamp, truth = Shutter(rig.shutter("lamp")), Truth(rig.simulator(), "shutter1")
    engine(plans.list_scan([truth], lamp, ["open", "closed", True, 0]))
    assert engine.column("lamp") == engine.column("truth") == [True, False, True, False]
    assert cause_of(engine, stubs.mv(lamp, "off")) is leadscrew.InvalidError and not truth.get()

    def blink():
        yield from stubs.open_run()
        for state in (True, False, True):
            yield from stubs.mv(lamp, state)
        yield from stubs.close_run()

    engine(monitor_during_wrapper(blink(), [lamp]))
    assert engine.column("lamp")[4:] == [False, True, False, True] and truth.get()


@pytest.mark.parametrize("where", ["local", "served"])
def test_a_lasers_power_is_scanned(leadscrew_simulator, open_rig, start, engine, where):
    simulator = leadscrew_simulator("kls101")
    address = simulator.address
    if where == "served":
        server = start("-d", address, "serve", "--port=0", "--json")
        address = json.loads(server.stdout.readline())["url"]
    pump, truth = Instrument(open_rig(address).laser(), name="pump"), Truth(simulator, "power")
    engine(stubs.mv(pump["output"], True))
    engine(plans.scan([pump, truth], pump["power"], 0.5, 1.5, 3))
    for key in ("truth", "pump_power", "pump_measured_power"):
        assert engine.column(key) == pytest.approx([0.5, 1, 1.5], abs=0.01)
    assert issubclass(cause_of(engine, stubs.mv(pump["power"], 1e3)), leadscrew.RefusedError)
    engine(stubs.mv(pump["output"], False))
    simulator.set_input("key", 0)
    assert cause_of(engine, stubs.mv(pump["output"], True)) is leadscrew.InterlockError
    assert truth.get() == 0
    with pytest.raises(leadscrew.InvalidError, match=r"it has .*power"):
        pump["pwoer"]


@pytest.mark.parametrize(
    "model",
    ["kld101", "bpc303", "ksg101", "kpa101", "kna101", "ttc001", "mac5000,modules=all"],
)
def test_every_instrument_can_be_counted(open_rig, engine, model):
    instruments = open_rig(f"sim:{model}").instruments
    devices = [Instrument(instrument) for instrument in instruments]
    engine(plans.count(devices))
    assert instruments and engine.endings == ["success"]
    for device in devices:
        for setting in device.instrument.readings():
            assert len(engine.column(device[setting].name)) == 1


def test_a_signal_needs_consent_for_a_hazard(open_rig, engine):
    rig = open_rig("sim:kld101")
    before = rig.get("current_limit").value
    refused = stubs.mv(Signal(rig, "current_limit"), before + 20)
    assert cause_of(engine, refused) is leadscrew.NeedsConsentError
    engine(stubs.mvr(Signal(rig, "current_limit", force=True), 20))
    assert rig.get("current_limit").value == pytest.approx(before + 20, abs=1)


def test_a_suspender_holds_a_plan_while_the_beam_is_lost(open_rig, engine):
    rig = open_rig("sim:kpa101")
    quad, beam = Instrument(rig.quad_detector(), name="quad", read="sum"), rig.simulator()
    beam.set_input("sum", 4)
    suspended = []

    def find_the_beam():
        suspended.append(True)
        beam.set_input("sum", 5)
        yield from stubs.null()

    def plan():
        yield from stubs.checkpoint()
        beam.set_input("sum", 0)
        while not suspended:
            yield from stubs.sleep(0.01)
        yield from plans.count([quad])

    engine.install_suspender(SuspendFloor(quad["sum"], 1, pre_plan=find_the_beam))
    engine(plan())
    engine.clear_suspenders()
    assert engine.column("quad_sum") == pytest.approx([5], abs=0.01)


def test_a_thermostat_is_done_once_it_has_settled(open_rig, engine):
    rig = open_rig("sim:ttc001,seed=1")
    oven, truth = Thermostat(rig.tec(), name="oven", hold=5), Truth(rig.simulator(), "temperature")
    engine(stubs.mv(oven["output"], True))
    engine(plans.scan([truth], oven, 26, 28, 2))
    for key in ("truth", "oven", "oven_setpoint"):
        assert engine.column(key) == pytest.approx([26, 28], abs=0.06)
    hasty = Thermostat(rig.tec(), hold=0.5, timeout=1)
    assert cause_of(engine, stubs.mv(hasty, 35)) is leadscrew.TimedOutError


def test_a_pause_ends_a_thermostats_wait_and_resuming_repeats_it(open_rig, engine):
    rig = open_rig("sim:ttc001,seed=1")
    oven = Thermostat(rig.tec(), hold=5)
    rig.tec().on()

    def plan():
        yield from stubs.abs_set(oven, 30)
        yield from stubs.pause()
        yield from stubs.wait()

    with pytest.raises(RunEngineInterrupted):
        engine(plan())
    engine.resume()
    assert rig.simulator().outputs()["temperature"] == pytest.approx(30, abs=0.06)


def test_an_action_is_waited_for_and_ends_with_a_pause_or_its_plan(open_rig, engine, until):
    rig = open_rig("sim:ms2000,clock=real")
    x, stage = rig["x"], rig.simulator()
    engine(stubs.trigger(Action(lambda: x.start_move_to(10, "um")), wait=True))
    assert stage.true_position("x") == 100
    assert cause_of(engine, stubs.trigger(Action(lambda: x.start_move_to(1)), wait=True))

    def plan():
        yield from stubs.trigger(Action(lambda: x.jog("10um/s")))
        for step in (stubs.pause, stubs.null):
            while not stage.is_moving("x"):
                yield from stubs.sleep(0.005)
            yield from step()

    with pytest.raises(RunEngineInterrupted):
        engine(plan())
    until(lambda: not stage.is_moving("x"))
    engine.resume()
    until(lambda: not stage.is_moving("x"))
