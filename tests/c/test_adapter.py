"""The device adapter in unmodified pymmcore, with a camera that records the simulators' truth."""

import ctypes
import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import pymmcore
import pytest

import leadscrew

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="its script is for Linux")

ROOT = Path(__file__).resolve().parents[2]
RIG = """
axes.x = { controller = "asi", max = "10mm" }
axes.y.controller = "asi"
axes.z.controller = "asi"
selectors.filter = { controller = "ludl", channel = "wheel", labels = ["DAPI", "GFP", "RFP"] }
shutters.lamp = { controller = "ludl", channel = "shutter1" }
zones.clamp = { x = { max = "-5mm" }, y = { max = "-5mm" } }
"""
RETRACT = "retract = { axis = 'z', max = '-100um', before = ['x', 'y'] }\n"
XY, Z, LOCK = "XYStage", "Stage-z", "FocusLock-z"


@pytest.fixture(scope="module")
def adapters(leadscrew_bin, tmp_path_factory):
    """The folders of the adapter, which scripts/micro-manager has built, and of the camera."""
    folder = tmp_path_factory.mktemp("camera")
    fetch = [sys.executable, ROOT / "micro-manager/mmdevice.py", ROOT / "target"]
    mmdevice = Path(subprocess.check_output(fetch, text=True).strip())
    command = ["c++", "-shared", "-fPIC", "-fvisibility=hidden", "-isystem", mmdevice]
    command += [Path(__file__).with_name("camera.cpp"), *mmdevice.glob("*.o")]
    subprocess.run([*command, "-o", folder / "libmmgr_dal_Camera.so.0"], check=True)
    return [str(Path(leadscrew_bin).with_name("micro-manager")), str(folder)]


def new_core(adapters, kind=pymmcore.CMMCore):
    core = kind()
    core.enableStderrLog(False)
    core.setDeviceAdapterSearchPaths(adapters)
    return core


def load(core, source, trigger="off", leave_out=("Settings", "Instrument")):
    core.loadDevice("hub", "Leadscrew", "LeadscrewHub")
    core.setProperty("hub", "Rig", source.replace(",", ";"))
    core.initializeDevice("hub")
    for name in core.getInstalledDevices("hub"):
        if not name.startswith(leave_out):
            core.loadDevice(name, "Leadscrew", name)
            core.setParentLabel(name, "hub")
            if name in (XY, Z):
                core.setProperty(name, "Trigger", trigger)
            core.initializeDevice(name)


class Scope(ExitStack):
    """An MS-2000 with a sample 5 um up, and a MAC 5000. Both count in tenths of a micrometre."""

    def __init__(self, adapters, folder, rules=""):
        super().__init__()
        self.adapters, self.frames, self.after_frame = adapters, [], lambda: None
        models = ["ms2000,baud=115200,crisp,surface=5", "mac5000,modules=all"]
        self.asi, self.ludl = (
            self.enter_context(leadscrew.Simulator(model, speed=10)) for model in models
        )
        self.file = str(folder / "rig.toml")
        addresses = f"controllers = {{ asi = '{self.asi.address}', ludl = '{self.ludl.address}' }}"
        Path(self.file).write_text(addresses + RIG + rules)

    def start(self, kind=pymmcore.CMMCore, moves="wait", trigger="off", lamp=True, source=None):
        core, self.trigger = new_core(self.adapters, kind), trigger
        self.callback(core.unloadAllDevices)
        load(core, source or self.file, trigger)
        core.setProperty("hub", "Moves", moves)
        core.loadDevice("camera", "Camera", "Camera")
        core.initializeDevice("camera")
        self.hook = ctypes.CFUNCTYPE(None)(self.expose)
        camera = ctypes.CDLL(f"{self.adapters[1]}/libmmgr_dal_Camera.so.0")
        ctypes.c_void_p.in_dll(camera, "onExposure").value = ctypes.cast(
            self.hook, ctypes.c_void_p
        ).value
        roles = {"Camera": "camera", "XYStage": XY, "Focus": Z, "AutoFocus": LOCK}
        for role, device in (roles | {"Shutter": "Shutter-lamp"}).items():
            core.setProperty("Core", role, device)
        core.setAutoShutter(lamp)
        core.setTimeoutMs(100_000)
        return core

    def truth(self):
        return tuple(self.asi.true_position(axis) / 10 for axis in "xyz")

    def pulse(self):
        for level in (1, 0):
            self.asi.set_input("ttl", level)
        while any(map(self.asi.is_moving, "xyz")):
            time.sleep(0.001)

    def expose(self):
        if self.trigger == "before":
            self.pulse()
        self.frames.append((*self.truth(), self.ludl.outputs()["wheel"]))
        if self.trigger == "after":
            self.pulse()
        self.after_frame()


@pytest.fixture
def scope(adapters, tmp_path):
    with Scope(adapters, tmp_path) as scope:
        yield scope


@pytest.fixture
def core(adapters):
    core = new_core(adapters)
    yield core
    core.unloadAllDevices()


def test_it_finds_the_example_rigs_devices(core):
    load(core, str(ROOT / "examples/rig.toml"), leave_out=())
    kinds = {name: core.getDeviceType(name) for name in core.getLoadedPeripheralDevices("hub")}
    assert (
        kinds.items()
        >= {
            XY: pymmcore.XYStageDevice,
            **dict.fromkeys([Z, "Stage-polariser", "Stage-condenser"], pymmcore.StageDevice),
            "Selector-filter": pymmcore.StateDevice,
            "Shutter-lamp": pymmcore.ShutterDevice,
            "Settings-stage": pymmcore.GenericDevice,
        }.items()
    )
    assert core.getStateLabels("Selector-filter")[2:5] == ("TRITC", "Cy5", "State-4")
    core.setPosition("Stage-polariser", 45)
    assert core.getPosition("Stage-polariser") == pytest.approx(45, abs=0.001)
    assert core.getProperty("Stage-polariser", "Unit") == "deg"
    assert not core.isStageSequenceable(Z)

    # The rig file has x in mm, and the property shows um/s.
    for given, shown in [("1.5 mm/s", "1500 um/s"), ("2000", "2000 um/s")]:
        core.setProperty("Settings-stage", "x.speed", given)
        assert core.getProperty("Settings-stage", "x.speed") == shown
    with pytest.raises(Exception, match="fast"):
        core.setProperty("Settings-stage", "x.speed", "fast")


def test_an_instruments_settings_are_properties(core, leadscrew_simulator):
    laser = leadscrew_simulator("kls101")
    load(core, laser.address, leave_out=())
    core.setProperty("Instrument-laser", "power", "1.5")
    assert laser.outputs()["on"] == 0
    core.setProperty("Instrument-laser", "output", "on")
    assert laser.outputs()["power"] == pytest.approx(1.5, rel=0.01)


@pytest.mark.parametrize(
    ("source", "device", "cure"),
    [
        ("", XY, "set the property Rig"),
        ("sim:ms200", XY, "ms2000"),
        ("sim:kdc101", XY, "`x` is not among the rig's axes: 1"),
        ("sim:ms2000", "Shutter-lamp", "`lamp` is not among"),
        ("sim:ms2000", LOCK, "no focus lock"),
        (None, Z, "LeadscrewHub first"),
    ],
)
def test_a_wrong_configuration_is_explained(core, source, device, cure):
    if source is not None:
        core.loadDevice("hub", "Leadscrew", "LeadscrewHub")
        core.setProperty("hub", "Rig", source)
    core.loadDevice("device", "Leadscrew", device)
    with pytest.raises(Exception, match=cure):
        core.initializeAllDevices()


def test_a_saved_configuration_loads(scope, core, tmp_path):
    first = scope.start(trigger="before")
    first.defineConfig("Channel", "Red", "Selector-filter", "Label", "RFP")
    first.saveSystemConfiguration(path := str(tmp_path / "scope.cfg"))
    first.unloadAllDevices()
    core.loadSystemConfiguration(path)
    core.setXYPosition(30, 40)
    core.setRelativeXYPosition(1, 2)
    core.setPosition(5)
    core.setRelativePosition(-8)
    core.setConfig("Channel", "Red")
    core.setShutterOpen(True)
    assert scope.truth() == (31, 42, -3) == (*core.getXYPosition(), core.getPosition())
    assert scope.ludl.outputs().items() >= {"wheel": 3, "shutter1": 1}.items()
    assert core.getStateLabel("Selector-filter") == "RFP" and core.getShutterOpen()
    assert core.isStageSequenceable(Z)

    core.setXYPosition(1000, 0)
    core.setOriginXY()
    assert tuple(core.getXYPosition()) == (0, 0)
    with pytest.raises(Exception, match="limit"):
        core.setXYPosition(9500, 0)
    assert scope.truth() == (1000, 0, -3)


def test_an_address_with_options_survives_a_configuration(core, leadscrew_simulator, tmp_path):
    stage = leadscrew_simulator("mac5000", speed=10)
    assert "," in stage.address
    load(core, stage.address)
    core.saveSystemConfiguration(path := str(tmp_path / "scope.cfg"))
    core.loadSystemConfiguration(path)
    core.setXYPosition(3, 4)
    assert [stage.true_position(axis) for axis in "xy"] == [30, 40]


def test_a_served_rig_is_stopped_from_another_client(serve, scope, until):
    url = serve(scope.file)
    core = scope.start(source=url)
    core.setXYPosition(10, 20)
    core.setState("Selector-filter", 1)
    core.snapImage()
    assert scope.frames == [(10, 20, 0, 2)]
    with leadscrew.open(url) as other, ThreadPoolExecutor() as pool:
        other.set("x.speed", "0.005mm/s")
        move = pool.submit(core.setXYPosition, 9000, 20)
        until(lambda: scope.truth()[0] > 11)
        other.stop()
        with pytest.raises(Exception, match="stopped"):
            move.result()
        other.set("x.speed", "5mm/s")
    assert core.deviceBusy(XY)

    # The Java program's engines try again, and pymmcore-plus goes on to focus.
    rest = scope.truth()
    for undo in (lambda: core.setXYPosition(9000, 20), lambda: core.setPosition(3)):
        with pytest.raises(Exception, match=r"an earlier move failed.*stopped"):
            undo()
    assert scope.truth() == rest
    core.setXYPosition(0, 30)
    core.setPosition(3)
    assert scope.truth() == (0, 30, 3)


def test_a_reading_shows_what_another_client_has_just_done(serve, scope):
    core = scope.start(source=(url := serve(scope.file)))
    with leadscrew.open(url) as other:
        for step in range(1, 6):
            core.setPosition(step)
            other["z"].move_to(f"{step + 0.5}um")
            assert core.getPosition() == step + 0.5


def test_a_step_in_the_background_counts_from_the_last_target(scope):
    core = scope.start(moves="background")
    core.setXYPosition(9000, 0)
    core.setRelativeXYPosition(100, 0)
    core.waitForSystem()
    assert scope.truth() == (9100, 0, 0)


@pytest.mark.parametrize("moves", ["wait", "background"])
def test_a_second_try_takes_no_image_while_still_retracted(adapters, tmp_path, until, moves):
    with Scope(adapters, tmp_path, RETRACT) as scope:
        core = scope.start(moves=moves)
        with pytest.raises(Exception, match="limit"):
            core.setXYPosition(11_000, 0)
        core.setXYPosition(10, 0)
        core.snapImage()

        # The switch closes on the next move to start, which is that of z.
        scope.asi.inject("limit")
        with pytest.raises(Exception, match="limit switch"):
            core.setXYPosition(5000, 0)
            until(lambda: core.getXYPosition() is None)
        scope.asi.clear_faults()
        core.setXYPosition(5000, 0)
        core.waitForSystem()
        with pytest.raises(Exception, match="axis z was at 0 um, and may still be retracted"):
            core.snapImage()
        assert scope.truth()[2] < -10
        core.setPosition(0)
        core.snapImage()
        assert scope.frames == [(10, 0, 0, 1), (5000, 0, 0, 1)]


def test_a_long_move_outlasts_the_cores_timeout(scope, until):
    core = scope.start()
    core.setTimeoutMs(1)
    core.setXYPosition(9000, 0)
    core.waitForSystem()
    assert scope.truth() == (9000, 0, 0)

    # In the background the wait fails, but the move goes on and the shutter waits for it.
    core.setProperty("hub", "Moves", "background")
    core.setXYPosition(0, 0)
    with suppress(RuntimeError):
        core.waitForSystem()
    core.snapImage()
    assert scope.frames == [(0, 0, 0, 1)]

    core.loadDevice("settings", "Leadscrew", "Settings-asi")
    core.initializeDevice("settings")
    core.setProperty("settings", "x.speed", "0.005mm/s")
    core.setXYPosition(9000, 0)
    with pytest.raises(Exception, match="timed out"):
        core.waitForDevice(XY)
    until(lambda: core.getXPosition() > 1)
    core.stop(XY)
    assert not core.deviceBusy(XY) and not scope.asi.is_moving("x") and scope.truth()[0] < 9000


def test_an_xy_sequence(scope):
    core = scope.start(trigger="before")
    core.loadXYStageSequence(XY, [1, 3, 5], [2, 4, 6])
    core.startXYStageSequence(XY)
    for _ in range(3):
        core.snapImage()
    core.stopXYStageSequence(XY)
    scope.pulse()
    assert scope.frames == [(1, 2, 0, 1), (3, 4, 0, 1), (5, 6, 0, 1)] and scope.truth() == (5, 6, 0)
    core.loadXYStageSequence(XY, [1, 20_000], [2, 4])
    with pytest.raises(Exception, match="limit"):
        core.startXYStageSequence(XY)
    assert core.deviceBusy(XY)


def test_a_controller_steps_one_sequence_at_a_time(scope):
    core = scope.start(trigger="before")
    core.loadXYStageSequence(XY, [1, 3], [2, 4])
    core.loadStageSequence(Z, [5, 6])
    core.startXYStageSequence(XY)
    with pytest.raises(Exception, match="one sequence at a time"):
        core.startStageSequence(Z)
    scope.pulse()
    scope.pulse()
    assert scope.truth() == (1, 2, 0)

    core.startXYStageSequence(XY)
    core.stop(XY)
    core.startStageSequence(Z)
    core.stopXYStageSequence(XY)
    scope.pulse()
    scope.pulse()
    assert scope.truth() == (1, 2, 6)


def test_the_focus_lock(scope, until):
    core = scope.start()
    core.fullFocus()
    assert scope.truth()[2] == pytest.approx(5, abs=0.5) and not core.isContinuousFocusEnabled()
    core.enableContinuousFocus(True)
    scope.asi.set_input("surface", 8)
    until(lambda: abs(scope.truth()[2] - 8) < 0.2 and core.isContinuousFocusLocked())
    core.setAutoFocusOffset(core.getAutoFocusOffset() + 200)
    until(lambda: abs(abs(scope.truth()[2] - 8) - 2) < 0.2)
    core.waitForSystem()
    with pytest.raises(Exception, match="focus lock is on"):
        core.setPosition(0)

    scope.asi.set_input("reflection", 0)
    until(lambda: core.getProperty(LOCK, "Status") == "lost")
    assert core.deviceBusy(LOCK) and not core.isContinuousFocusLocked()
    core.enableContinuousFocus(False)
    assert not core.deviceBusy(LOCK)


# The fault to inject, where to go, and a word of the error.
FAILURES = {
    "soft limit": (None, (11_000, 0), "limit"),
    "zone": (None, (-6000, -6000), "clamp"),
    "limit switch": ("limit", (5000, 0), "limit switch"),
    "stall": ("stall", (5000, 0), "stall|progress"),
    "power cycle": ("power-cycle", (5000, 0), "power|restart"),
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failed_move_is_an_error_until_it_is_dealt_with(scope, failure):
    core, (fault, place, cause) = scope.start(), FAILURES[failure]
    if fault:
        scope.asi.inject(fault)
    with pytest.raises(Exception, match=cause):
        core.setXYPosition(*place)
    core.setTimeoutMs(1)
    with pytest.raises(Exception, match="timed out"):
        core.waitForSystem()
    with pytest.raises(Exception, match=f"an earlier move failed.*({cause})"):
        core.snapImage()
    assert scope.frames == [] and scope.ludl.outputs()["shutter1"] == 0
    assert fault or scope.truth() == (0, 0, 0)

    scope.asi.clear_faults()
    if failure == "power cycle":
        with pytest.raises(Exception, match="origin"):
            core.setXYPosition(10, 0)
        core.setProperty(XY, "AcceptPosition", "yes")
    if failure == "zone":
        assert "clamp" in core.getProperty("hub", "Failure")
        core.setProperty("hub", "Failure", "")
    else:
        core.setXYPosition(0, 0)
    core.waitForSystem()
    core.snapImage()
    assert len(scope.frames) == 1 and core.getProperty("hub", "Failure") == ""


@pytest.mark.parametrize(
    ("moves", "lamp", "is_caught"),
    [("wait", False, True), ("background", True, True), ("background", False, False)],
)
def test_an_engine_that_ignores_its_waits(scope, moves, lamp, is_caught):
    """As the Java program's default one does. The last case is why `wait` is the default."""
    core = scope.start(moves=moves, lamp=lamp)
    core.setTimeoutMs(1)
    scope.asi.inject("stall")
    with suppress(RuntimeError):
        core.setXYPosition(5000, 0)
        with suppress(RuntimeError):
            core.waitForDevice(XY)
        core.snapImage()
    assert (scope.frames == []) == is_caught and scope.truth()[0] < 5000


def acquire(adapters, folder, rules, options, fault, **sequence):
    import useq
    from pymmcore_plus import CMMCorePlus

    with Scope(adapters, folder, rules) as scope:
        core = scope.start(CMMCorePlus, **options)
        for label in ("DAPI", "RFP"):
            core.defineConfig("Channel", label, "Selector-filter", "Label", label)
        if fault is not None:

            def go_wrong():
                core.setTimeoutMs(500)
                if fault:
                    scope.asi.inject(fault)

            scope.after_frame = go_wrong
        core.mda.engine.use_hardware_sequencing = "trigger" in options
        try:
            core.mda.run(useq.MDASequence(**sequence))
        except RuntimeError as error:
            return scope.frames, str(error)
        return scope.frames, None


@pytest.fixture(scope="module")
def pool():
    """pymmcore-plus runs in another process, since its core can abort the interpreter at exit."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture
def mda(pool, adapters, tmp_path):
    def mda(rules="", options=(), fault=None, **sequence):
        given = (adapters, tmp_path, rules, dict(options), fault)
        return pool.submit(acquire, *given, **sequence).result()

    return mda


@pytest.mark.parametrize("moves", ["wait", "background"])
def test_every_frame_of_an_acquisition_is_taken_where_it_should_be(mda, moves):
    places = [(1000, -500, 10), (-2000, 300.5, 20)]
    stack = {"channels": ["DAPI", "RFP"], "z_plan": {"range": 4, "step": 2}}
    frames = [(x, y, z + dz, slot) for x, y, z in places for slot in (1, 3) for dz in (-2, 0, 2)]
    assert mda(RETRACT, {"moves": moves}, stage_positions=places, **stack) == (frames, None)


@pytest.mark.parametrize("trigger", ["before", "after"])
def test_the_camera_steps_a_hardware_sequence(mda, trigger):
    stack = {"stage_positions": [(100, 0, 10)], "z_plan": {"range": 4, "step": 2}}
    frames = [(100, 0, z, 1) for z in (8, 10, 12)]
    assert mda(RETRACT, {"trigger": trigger}, **stack) == (frames, None)


@pytest.mark.parametrize("moves", ["wait", "background"])
@pytest.mark.parametrize("failure", ["zone", "limit switch"])
def test_a_failed_xy_move_ends_an_acquisition_before_the_exposure(mda, moves, failure):
    """pymmcore-plus only logs the error of an XY move, and no shutter of ours is in use."""
    fault, place, _ = FAILURES[failure]
    options, places = {"moves": moves, "lamp": False}, [(0, 0), place, (10, 0)]
    frames, error = mda("", options, fault or "", stage_positions=places)
    assert frames == [(0, 0, 0, 1)] and XY in error
