"""Bluesky's RunEngine over two makes of controller."""

import threading

import bluesky.plan_stubs as stubs
import bluesky.plans as plans
import pytest
from bluesky import RunEngine, protocols
from bluesky.simulators import check_limits
from bluesky.utils import FailedStatus, RunEngineInterrupted

import leadscrew
from leadscrew.bluesky import Motor

RIG = """
    [controllers]
    asi = "sim:ms2000{pace}"
    ludl = "sim:mac5000{pace}"
    [axes.x]
    controller = "asi"
    max = "30mm"
    [axes.y]
    controller = "asi"
    [axes.slit]
    controller = "ludl"
    channel = "x"
"""


class Bench:
    """Motors in mm, and a detector that reads where the stages truly are."""

    name, parent = "truth", None

    def __init__(self, rig, engine):
        self.rig, self.asi, self.ludl = rig, rig.simulator("asi"), rig.simulator("ludl")
        self.x, self.y, self.slit = (Motor(axis, unit="mm") for axis in rig.axes)
        self.events = []
        self.engine = engine
        engine.subscribe(lambda _, event: self.events.append(event["data"]), "event")

    def describe(self):
        return {key: {"source": "", "dtype": "number", "shape": []} for key in self.read()}

    def read(self):
        stages = {"x": (self.asi, "x"), "y": (self.asi, "y"), "slit": (self.ludl, "x")}
        return {
            f"true_{name}": {"value": simulator.true_position(axis) / 10_000, "timestamp": 0}
            for name, (simulator, axis) in stages.items()
        }

    def visited(self, *names):
        for event in self.events:
            assert [event[name] for name in names] == [event[f"true_{name}"] for name in names]
        return [tuple(event[name] for name in names) for event in self.events]


@pytest.fixture
def bench(open_rig, engine):
    return Bench(open_rig(RIG.format(pace="")), engine)


def test_a_motor_is_what_bluesky_expects(bench):
    for protocol in ("Movable", "Readable", "Locatable", "Stoppable", "Checkable", "Configurable"):
        assert isinstance(bench.x, getattr(protocols, protocol)), protocol
    assert isinstance(bench.x.set(1), protocols.Status)
    assert bench.slit.describe()["slit"]["precision"] == 4
    assert bench.x.read_configuration()["x_speed"]["value"] == bench.rig.get("x.speed").value
    with pytest.raises(leadscrew.InvalidError, match="data key"):
        Motor(bench.x.axis, name="stage.x")


def test_scan(bench):
    bench.engine(plans.scan([bench], bench.x, -1, 1, bench.slit, 0, 0.5, 3))
    assert bench.visited("x", "slit") == [(-1, 0), (0, 0.25), (1, 0.5)]


def test_rel_scan_starts_where_the_axes_are_and_returns(bench):
    bench.engine(stubs.mv(bench.x, 5, bench.slit, 1))
    bench.rig["x"].move_to(2, "mm")
    bench.engine(plans.rel_scan([bench], bench.x, -1, 1, bench.slit, 0, 1, 3))
    assert bench.visited("x", "slit") == [(1, 1), (2, 1.5), (3, 2)]
    assert (bench.asi.true_position("x"), bench.ludl.true_position("x")) == (20_000, 10_000)


def test_grid_scan(bench):
    bench.engine(plans.grid_scan([bench], bench.slit, 0, 1, 2, bench.x, 1, 3, 3, snake_axes=True))
    assert bench.visited("slit", "x") == [(0, 1), (0, 2), (0, 3), (1, 3), (1, 2), (1, 1)]


def test_pause_stops_the_axes_and_resume_finishes(open_rig, engine, until):
    bench = Bench(open_rig(RIG.format(pace=",clock=real")), engine)
    speeds = {f"{axis}.speed": bench.rig.get(f"{axis}.speed") for axis in bench.rig}
    for name in speeds:
        bench.rig.set(name, "0.02mm/s")

    def pause():
        until(lambda: all(reading["value"] > 0.002 for reading in bench.read().values()))
        bench.engine.request_pause()

    threading.Thread(target=pause).start()
    with pytest.raises(RunEngineInterrupted):
        bench.engine(plans.scan([bench], bench.x, 2, 3, bench.y, 2, 3, bench.slit, 2, 3, 2))
    until(lambda: not any(status.moving for status in bench.rig.status().values()))
    assert all(reading["value"] < 1.9 for reading in bench.read().values()) and not bench.events
    for name, speed in speeds.items():
        bench.rig.set(name, speed)
    bench.engine.resume()
    assert bench.visited("x", "y", "slit") == [(2, 2, 2), (3, 3, 3)]


def test_a_paused_move_that_resuming_does_not_repeat_fails_the_plan(open_rig, engine):
    bench = Bench(open_rig(RIG.format(pace=",clock=real")), engine)
    bench.rig.set("x.speed", "0.02mm/s")

    def plan():
        yield from stubs.abs_set(bench.x, 20, group="slow")
        yield from stubs.checkpoint()
        yield from stubs.pause()
        yield from stubs.wait("slow")
        yield from plans.count([bench])

    with pytest.raises(RunEngineInterrupted):
        engine(plan())
    with pytest.raises(FailedStatus) as caught:
        engine.resume()
    assert isinstance(caught.value.__cause__, leadscrew.StoppedError) and not bench.events
    assert "checkpoint" in str(caught.value.__cause__)


def test_a_refused_move_fails_the_plan(bench):
    with pytest.raises(leadscrew.OutOfBoundsError):
        check_limits(plans.scan([bench], bench.x, 20, 40, 2))
    assert bench.asi.true_position("x") == 0
    with pytest.raises(leadscrew.OutOfBoundsError):
        bench.engine(plans.scan([bench], bench.x, 20, 40, 2))
    assert bench.visited("x") == [(20,)] and bench.asi.true_position("x") == 200_000


def test_a_failed_move_fails_the_plan(bench):
    bench.ludl.inject("stall")
    with pytest.raises(FailedStatus) as caught:
        bench.engine(plans.scan([bench], bench.slit, 4, 5, 2))
    assert isinstance(caught.value.__cause__, leadscrew.StallError) and not bench.events


def test_a_stop_from_elsewhere_is_no_success(open_rig):
    motor = Motor(open_rig("sim:ms2000,clock=real")["x"], unit="mm")
    status = motor.set(50)
    motor.stop()
    assert isinstance(status.exception(60), leadscrew.StoppedError) and not status.success


class Scope:
    """The README's rig, and a detector that reads where its stage truly is, in um."""

    name, parent = "truth", None

    def __init__(self, rig):
        self.stage, self.readings = rig.simulator("stage"), []

    def describe(self):
        return {}

    def read(self):
        assert not any(self.stage.is_moving(axis) for axis in "xyz")
        self.readings.append(tuple(self.stage.true_position(axis) / 10 for axis in "xyz"))
        return {}


@pytest.mark.parametrize("pace", ["", ",speed=20"], ids=["virtual", "real"])
def test_x_and_y_scan_the_example_rig_with_z_back_in_focus(open_rig, request, pace):
    example = request.path.parents[2] / "examples/rig.toml"
    rig = open_rig(example.read_text().replace("sim:ms2000", "sim:ms2000" + pace))
    scope, x, y = Scope(rig), Motor(rig["x"]), Motor(rig["y"])
    rig["z"].move_to(100)
    engine = RunEngine(context_managers=[])
    engine(plans.grid_scan([scope], y, -9, 9, 2, x, -9, 9, 3))
    engine(stubs.mv(x, 20, y, -15))
    scope.read()
    wells = [(x, y, 100) for y in (-9000, 9000) for x in (-9000, 0, 9000)]
    assert scope.readings == [*wells, (20_000, -15_000, 100)]


def test_virtual_axes_that_share_their_motors_take_turns(open_rig):
    turned = "axes.u.along = { x = 4, y = 3 }\naxes.v.along = { x = -3, y = 4 }"
    rig = open_rig(f"{turned}\n[controllers]\nstage = 'sim:mac5000,speed=20'")
    u, v, seen = Motor(rig["u"]), Motor(rig["v"]), []
    engine = RunEngine(context_managers=[])
    engine.subscribe(lambda _, event: seen.append(event["data"]), "event")
    engine(plans.scan([], u, 50, 100, v, 50, 100, 2))
    assert seen == [pytest.approx({"u": at, "v": at}, abs=0.1) for at in (50, 100)]
    assert [rig.simulator().true_position(axis) for axis in "xy"] == pytest.approx([200, 1400])


def test_a_motor_follows_an_offset(bench):
    bench.rig.set_offsets({"x": "10mm"})
    assert (bench.x.position, bench.x.limits[1]) == (10, 40)


WHERE_ALL = """
    from bluesky.magics import BlueskyMagics
    from IPython import InteractiveShell

    shell = InteractiveShell(ipython_dir=sys.argv[2])
    shell.register_magics(BlueskyMagics)
    shell.user_ns["rig"] = rig = leadscrew.open(sys.argv[1])
    shell.run_cell('''
    from leadscrew.bluesky import Motor, Selector, Shutter
    x, focus = Motor(rig["x"]), Motor(rig["z"], name="focus", unit="mm", labels=["optics"])
    wheel, lamp = Selector(rig.selector("filter")), Shutter(rig.shutter("lamp"), labels="detectors")
    %mov x 1.5 focus 0.1
    focus.set_current_position(0)
    %wa
    %ct
    ''').raise_error()
    print("truth", *map(rig.simulator("stage").true_position, "xz"))
"""


def test_ipythons_magics(script, request, tmp_path):
    shown, errors = script(
        WHERE_ALL, request.path.parents[2] / "examples/rig.toml", tmp_path
    ).communicate()
    lines = [" ".join(line.split()) for line in shown.splitlines()]
    assert "truth 15000.0 1000.0" in lines, shown + errors
    assert lines[lines.index("motors") + 2] == "x 1.5 -52.0 52.0 0.0"
    assert lines[lines.index("optics") + 2] == "focus 0.0 -2.1 0.4 -0.1"
    assert lines[lines.index("selectors") + 2] == "wheel filter" and "lamp False" in lines


def test_an_offset_is_a_signal_that_moves_nothing(bench):
    bench.engine(stubs.mv(bench.x, 2))
    for offset in (5, -0.25, 0):
        bench.engine(stubs.mv(bench.x.user_offset, offset))
        assert (bench.x.user_offset.get(), bench.x.position) == (offset, 2 + offset)
        assert bench.x.limits[1] == 30 + offset and bench.asi.true_position("x") == 20_000


def test_a_motor_in_counts_takes_no_offset(open_rig):
    rig = open_rig("sim:kim101")
    raw = Motor(rig["1"])
    for redefine in (raw.set_current_position, raw.user_offset.put):
        with pytest.raises(leadscrew.UnsupportedError, match="no offset"):
            redefine(7)
    with pytest.raises(leadscrew.UnsupportedError, match="no offset"):
        rig.set_offsets({"1": "7counts"})
    assert (raw.position, raw.user_offset.get()) == (0, 0)


def test_the_velocity_is_that_of_the_next_move(open_rig, engine):
    bench = Bench(open_rig(RIG.format(pace=",seed=1")), engine)
    bench.engine(plans.list_scan([bench.slit], bench.slit.velocity, [1, 0.2]))
    speeds = [event["slit_velocity"] for event in bench.events]
    assert speeds == pytest.approx([1, 0.2], rel=0.01)
    began = bench.ludl.now()
    bench.engine(stubs.mv(bench.slit, 2))
    assert bench.ludl.now() - began == pytest.approx(10, rel=0.05)
    with pytest.raises(FailedStatus) as caught:
        bench.engine(stubs.mv(bench.x.velocity, 1e6))
    assert isinstance(caught.value.__cause__, leadscrew.RefusedError)


def test_a_monitor_follows_moves_across_a_pause_and_then_ends(open_rig, engine, until):
    bench = Bench(open_rig(RIG.format(pace=",speed=10")), engine)

    def plan():
        yield from stubs.open_run()
        yield from stubs.monitor(bench.x, name="x_monitor")
        yield from stubs.mv(bench.x, 1)
        yield from stubs.checkpoint()
        yield from stubs.pause()
        bench.rig["x"].move_to(2, "mm")
        while bench.events[-1] != {"x": 2}:
            yield from stubs.sleep(0.01)
        yield from stubs.mv(bench.x, 3)
        yield from stubs.close_run()

    with pytest.raises(RunEngineInterrupted):
        bench.engine(plan())
    assert (bench.events[0], bench.events[-1]) == ({"x": 0}, {"x": 1})
    bench.engine.resume()
    seen = [event["x"] for event in bench.events]
    assert seen == sorted(seen) and seen[-1] == 3

    heard = []
    bench.x.subscribe_reading(heard.append)
    bench.rig["x"].move_to(4, "mm")
    until(lambda: heard[-1]["x"]["value"] == 4)
    bench.x.clear_sub(heard.append)
    bench.x.set(5).wait()
    assert heard[-1]["x"]["value"] == 4 and len(bench.events) == len(seen)


def test_a_monitor_outlasts_a_silent_controller(open_rig, until, caplog):
    rig = open_rig("sim:ms2000,speed=10")
    x, heard = Motor(rig["x"]), []
    x.subscribe_reading(heard.append)
    rig.simulator().inject("missing:1")
    until(lambda: "has a gap" in caplog.text)
    rig.simulator().clear_faults()
    until(lambda: len(heard) > 1)
    x.clear_sub(heard.append)
    assert [reading["x"]["value"] for reading in heard] == [0, 0]
