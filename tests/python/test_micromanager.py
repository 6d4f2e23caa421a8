"""pymmcore-plus acquisitions, with a camera that records where the simulators truly are."""

import logging
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from logging.handlers import BufferingHandler

import numpy as np
import pytest
import useq
from pymmcore_plus.experimental.unicore import SimpleCameraDevice, UniMMCore

import leadscrew
from leadscrew.micromanager import Core, load_devices

RIG = """
[controllers]
asi = "sim:ms2000,speed=10"
ludl = "sim:mac5000,modules=all,speed=10"
[axes.x]
controller = "asi"
max = "10mm"
[axes.y]
controller = "asi"
[axes.z]
controller = "asi"
[selectors.filter]
controller = "ludl"
channel = "wheel"
labels = ["DAPI", "GFP", "RFP"]
[shutters.lamp]
controller = "ludl"
channel = "shutter1"
"""
RETRACT = "[retract]\naxis = 'z'\nmax = '-100um'\nbefore = ['x', 'y']\n"
SLICES = {"range": 4, "step": 2}


class Camera(SimpleCameraDevice):
    def __init__(self, rig, pulse):
        super().__init__()
        self.asi, self.ludl, self.pulse = rig.simulator("asi"), rig.simulator("ludl"), pulse
        self.frames, self.light = [], []
        self.mishap = lambda: None

    def is_lit(self):
        return self.ludl.outputs()["shutter1"] == 1

    def sensor_shape(self):
        return (2, 2)

    def dtype(self):
        return np.uint8

    def get_exposure(self):
        return 1.0

    def set_exposure(self, exposure):
        pass

    def send_pulse(self, when):
        if self.pulse == when:
            for level in (1, 0):
                self.asi.set_input("ttl", level)
            while self.asi.is_moving("z"):
                time.sleep(0.001)

    def snap(self, buffer):
        self.send_pulse("before")
        place = [self.asi.true_position(axis) / 10 for axis in "xyz"]
        self.frames.append((*place, self.ludl.outputs()["wheel"]))
        self.light.append(self.is_lit())
        self.mishap()
        self.send_pulse("after")
        return {}


def microscope(path, text=RIG, trigger="off", core_class=Core):
    path.write_text(text)
    rig, core = leadscrew.open(path), core_class()
    load_devices(core, rig, trigger=trigger)
    core.loadPyDevice("camera", camera := Camera(rig, trigger))
    core.initializeDevice("camera")
    core.setCameraDevice("camera")
    for label in ("DAPI", "RFP"):
        core.defineConfig("Channel", label, "filter", "Label", label)
    return core, camera


def acquire(path, text, trigger, fault, **sequence):
    core, camera = microscope(path, text, trigger)
    if fault:
        getattr(camera, fault[0]).inject(fault[1])
    between = []
    core.mda.events.eventStarted.connect(lambda _: between.append(camera.is_lit()))
    try:
        core.mda.run(useq.MDASequence(**sequence))
    except leadscrew.Error as error:
        return camera.frames, error
    finally:
        assert all(camera.light) and between and not any(between) and not camera.is_lit()
    return camera.frames, None


@pytest.fixture(scope="module")
def apart():
    """Calls a function in another process, since a core can abort the interpreter at exit."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield lambda *call, **keywords: pool.submit(*call, **keywords).result()


@pytest.mark.parametrize("rules", ["", RETRACT], ids=["free", "retracting"])
def test_every_frame_is_taken_where_it_should_be(apart, tmp_path, rules):
    places = [(1000, -500, 10), (-2000, 300.5, 20)]
    frames, error = apart(
        acquire,
        tmp_path / "rig.toml",
        RIG + rules,
        "off",
        None,
        stage_positions=places,
        channels=["DAPI", "RFP"],
        z_plan=SLICES,
    )
    assert error is None
    assert frames == [
        (x, y, z + dz, slot) for x, y, z in places for slot in (1, 3) for dz in (-2, 0, 2)
    ]


@pytest.mark.parametrize(
    ("trigger", "rules"),
    [("before", ""), ("after", ""), ("after", RETRACT)],
    ids=["before", "after", "retracting"],
)
def test_the_camera_steps_a_hardware_sequence(apart, tmp_path, trigger, rules):
    places = [(100, 0, 10), (200, 0, 20)]
    frames, error = apart(
        acquire,
        tmp_path / "rig.toml",
        RIG + rules,
        trigger,
        None,
        stage_positions=places,
        z_plan=SLICES,
    )
    assert error is None
    assert frames == [(x, y, z + dz, 1) for x, y, z in places for dz in (-2, 0, 2)]


@pytest.mark.parametrize(
    ("x", "fault", "cause"),
    [
        (11_000, None, leadscrew.OutOfBoundsError),
        (5000, ("asi", "limit"), leadscrew.LimitSwitchError),
    ],
)
def test_a_failed_xy_move_aborts_before_the_exposure(apart, tmp_path, x, fault, cause):
    places = [(0, 0), (x, 0), (10, 0)]
    frames, error = apart(acquire, tmp_path / "rig.toml", RIG, "off", fault, stage_positions=places)
    assert frames == [(0, 0, 0, 1)] and type(error) is cause and error.axis == "x"


def meet(path, mishap, **sequence):
    """The light in each frame, and the error, of two stacks with a mishap in the second frame."""
    core, camera = microscope(path)
    core.defineConfig("Channel", "Cy5", "filter", "Label", "Cy5")  # The wheel has no such slot.
    lamp = core._py_shutter("lamp")
    obey, opened_at = lamp.set_open, []

    def set_open(state):
        if state and mishap == "shutter" and len(camera.frames) == 2:
            raise leadscrew.NoReplyError("the lamp is silent")
        if state:
            opened_at.append(camera.asi.true_position("x") / 10)
        obey(state)

    def strike():
        if len(camera.frames) != 2:
            return
        if mishap == "cancel":
            core.mda.cancel()
        elif mishap == "limit":
            camera.asi.inject("limit:now")
        elif mishap in (KeyboardInterrupt, OSError):
            raise mishap

    lamp.set_open, camera.mishap, error = set_open, strike, None
    sequence = {"stage_positions": [(2000, 0, 0), (2500, 0, 0)], "z_plan": SLICES} | sequence
    try:
        core.mda.run(useq.MDASequence(**sequence))
    except BaseException as caught:
        error = type(caught)
    assert not camera.is_lit() and core.getAutoShutter() and set(opened_at) <= {2000, 2500}
    light = camera.light.copy()

    camera.asi.clear_faults()
    core.stop("XY"), core.stop("Z")
    lamp.set_open, camera.mishap = obey, lambda: None
    core.mda.run([useq.MDAEvent()])
    assert camera.light == [*light, True] and not camera.is_lit()
    return light, error


@pytest.mark.parametrize(
    ("mishap", "across", "frames", "cause"),
    [
        (None, "z", 6, None),
        ("cancel", "z", 2, None),
        ("limit", "z", 2, leadscrew.LimitSwitchError),
        (KeyboardInterrupt, "z", 2, KeyboardInterrupt),
        (KeyboardInterrupt, (), 2, KeyboardInterrupt),
        (OSError, (), 6, None),
        ("shutter", (), 2, leadscrew.NoReplyError),
    ],
)
def test_the_light_is_off_however_it_ends(apart, tmp_path, mishap, across, frames, cause):
    ended = apart(meet, tmp_path / "rig.toml", mishap, keep_shutter_open_across=across)
    assert ended == ([True] * frames, cause)


def test_a_channel_that_cannot_be_set_ends_the_acquisition(apart, tmp_path):
    light, error = apart(meet, tmp_path / "rig.toml", None, channels=["DAPI", "Cy5"])
    assert (light, error) == ([True] * 3, RuntimeError)


def film(path):
    core, camera = microscope(path)
    camera.mishap = lambda: time.sleep(0.002)
    core.startSequenceAcquisition(3, 0, True)
    while camera.is_lit():
        time.sleep(0.005)
    assert camera.light == [True] * 3

    for end in (core.stopSequenceAcquisition, core.unloadAllDevices):
        core.setAutoShutter(False)
        core.snapImage()
        assert camera.light.pop() is False
        core.setAutoShutter(True)
        core.startContinuousSequenceAcquisition()
        while not core.getRemainingImageCount():
            time.sleep(0.005)
        end()
        assert all(camera.light) and not camera.is_lit()


def test_the_light_is_on_for_a_sequence_and_for_live_view(apart, tmp_path):
    apart(film, tmp_path / "rig.toml")


def acquire_in_the_dark(path):
    core, camera = microscope(path, RIG.split("[shutters")[0])
    core.mda.run(useq.MDASequence(z_plan=SLICES, stage_positions=[(0, 0, 0)]))
    return camera.light


def test_an_acquisition_needs_no_shutter(apart, tmp_path):
    assert apart(acquire_in_the_dark, tmp_path / "rig.toml") == [False] * 3


def snap_with_a_plain_core(path):
    logging.getLogger("leadscrew").addHandler(heard := BufferingHandler(100))
    core, camera = microscope(path, core_class=UniMMCore)
    core.snapImage()
    return camera.light, [record.getMessage() for record in heard.buffer]


def test_a_plain_core_stays_dark_and_is_warned_of(apart, tmp_path):
    light, warnings = apart(snap_with_a_plain_core, tmp_path / "rig.toml")
    assert light == [False] and any("micromanager.Core" in text for text in warnings)


def use_by_hand(path):
    core, camera = microscope(path, core_class=UniMMCore)
    heard = []
    core.events.XYStagePositionChanged.connect(lambda *place: heard.append(place))
    assert not core.isStageSequenceable("Z")
    core.setRelativeXYPosition(10, 20)
    core.setRelativePosition(-3)
    core.setState("filter", 1)
    core.setShutterOpen("lamp", True)
    core.waitForSystem()
    assert (core.getXYPosition(), core.getPosition()) == ((10, 20), -3)
    assert (core.getStateLabel("filter"), core.getNumberOfStates("filter")) == ("GFP", 6)
    assert core.getShutterOpen("lamp") and camera.ludl.outputs()["shutter1"] == 1
    core.snapImage()
    assert camera.frames == [(10, 20, -3, 2)]
    while ("XY", 10, 20) not in heard:
        time.sleep(0.01)

    core.setOrigin("Z")
    assert core.getPosition() == 0 and camera.asi.true_position("z") == -30
    with pytest.raises(leadscrew.OutOfBoundsError):
        core.setOriginXY("XY")
    assert core.getXYPosition() == (10, 20)
    with pytest.raises(leadscrew.OutOfBoundsError):
        core.setXYPosition(20_000, 0)
    for _ in range(2):
        with pytest.raises(leadscrew.OutOfBoundsError):
            core.deviceBusy("XY")
    core.stop("XY")
    assert not core.deviceBusy("XY")


def test_the_devices_by_hand(apart, tmp_path):
    apart(use_by_hand, tmp_path / "rig.toml")


def use_a_turned_stage(path):
    path.write_text("""
        controllers.stage = "sim:mac5000,speed=20"
        axes.a.channel = "x"
        axes.b.channel = "y"
        axes.x.along = { a = 4, b = 3 }
        axes.y.along = { a = -3, b = 4 }
    """)
    rig, core = leadscrew.open(path), UniMMCore()
    load_devices(core, rig)
    for _ in range(2):
        core.setXYPosition(50, 50)
        core.waitForSystem()
        core.setOriginXY("XY")
    return core.getXYPosition(), [rig.simulator().true_position(axis) for axis in "xy"]


def test_a_stage_of_virtual_axes_moves_and_is_zeroed(apart, tmp_path):
    read, truth = apart(use_a_turned_stage, tmp_path / "rig.toml")
    assert read == (0, 0) and truth == pytest.approx([200, 1400])


def save_and_load(path, address):
    core = UniMMCore()
    load_devices(core, address)
    core.saveSystemConfiguration(path)
    core.unloadAllDevices()
    core = UniMMCore()
    core.loadSystemConfiguration(path)
    core.setXYPosition(30, 40)
    core.setPosition(5)
    core.setState("turret", 2)
    core.waitForSystem()
    core.unloadAllDevices()


def test_a_saved_configuration_loads(apart, tmp_path, leadscrew_simulator):
    simulator = leadscrew_simulator("mac5000,modules=all", speed=10)
    apart(save_and_load, str(tmp_path / "scope.cfg"), simulator.address)
    assert [simulator.true_position(axis) for axis in "xyz"] == [300, 400, 50]
    assert simulator.outputs()["turret"] == 3
