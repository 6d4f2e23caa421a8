"""Fly scans under Bluesky's RunEngine, judged by the simulators' truth."""

import json
import threading
import time

import bluesky.plan_stubs as stubs
import bluesky.plans as plans
import pytest
from bluesky import protocols
from bluesky.preprocessors import run_decorator
from bluesky.utils import FailedStatus, RunEngineInterrupted
from ophyd_async.core import FlyMotorInfo

import leadscrew
from leadscrew.bluesky import FlyInfo, Motor

# It would take ten minutes, so whatever a test does meanwhile is in time.
ENDLESS = FlyInfo(0.1, 12.1, 600)


class Bench:
    """One motor in mm, whose counts are 0.1 um."""

    def __init__(self, rig, simulator, engine, until):
        self.rig, self.simulator, self.engine, self.until = rig, simulator, engine, until
        self.x, self.usual = Motor(rig["x"], unit="mm"), rig.get("x.speed")

    def truth(self):
        return self.simulator.true_position("x") / 10_000

    def fly(self, info, **options):
        yield from stubs.prepare(self.x, info, wait=True, **options)
        yield from plans.fly([self.x])

    def in_mid_flight(self, act):
        threading.Thread(target=lambda: (self.until(lambda: self.truth() > 0.11), act())).start()

    def assert_left_as_found(self):
        self.until(lambda: not self.simulator.is_moving("x"))
        self.until(lambda: self.rig.get("x.speed") == self.usual)
        assert self.truth() < 12


@pytest.fixture
def rig_file(tmp_path):
    def rig_file(address):
        (tmp_path / "rig.toml").write_text(f"controllers.a = '{address}'\naxes.x.max = '30mm'")
        return tmp_path / "rig.toml"

    return rig_file


@pytest.fixture
def connect(leadscrew_simulator, rig_file, open_rig, start, engine, until):
    def connect(where, server_age=0):
        simulator = leadscrew_simulator("ms2000,baud=115200")
        source = rig_file(simulator.address)
        if where == "served":
            server = start("--rig", source, "serve", "--port=0", "--json")
            source = json.loads(server.stdout.readline())["url"]
            time.sleep(server_age)
        return Bench(open_rig(str(source)), simulator, engine, until)

    return connect


@pytest.fixture
def bench(connect):
    return connect("local")


@pytest.fixture
def virtual(open_rig, rig_file, engine, until):
    rig = open_rig(str(rig_file("sim:ms2000,seed=1")))
    return Bench(rig, rig.simulator(), engine, until)


def test_rows_fly_both_ways_with_an_event_for_each_pitch(virtual):
    x, ready = virtual.x, []
    for protocol in ("Preparable", "Flyable", "EventCollectable", "Pausable", "Subscribable"):
        assert isinstance(x, getattr(protocols, protocol)), protocol

    @run_decorator()
    def rows():
        for start, end in [(1, 3), (3, 1)]:
            info = FlyMotorInfo(start_position=start, end_position=end, time_for_move=4)
            yield from stubs.prepare(x, info, pitch=0.5, wait=True)
            ready.append(virtual.truth())
            yield from stubs.kickoff(x, wait=True)
            yield from stubs.collect_while_completing([x], [x], flush_period=0.05)
            yield from stubs.collect(x)

    virtual.engine(rows())
    places, stamps = virtual.engine.column("x"), virtual.engine.column("x", "timestamps")
    assert places == [1, 1.5, 2, 2.5, 3, 3, 2.5, 2, 1.5, 1]
    assert virtual.simulator.outputs()["scan_lines"] == 2
    assert [stamp - stamps[0] for stamp in stamps[:5]] == pytest.approx(range(5), abs=0.01)
    assert 0.9 < ready[0] < 1 and 3 < ready[1] < 3.1 and virtual.engine.streams == ["x_fly"]
    virtual.assert_left_as_found()


@pytest.mark.parametrize("where", ["local", "served"])
def test_stamps_are_the_wall_clock_times_of_the_true_crossings(connect, where):
    # The server's clock is further ahead of the client's than the stamps may be off.
    bench, track, at_kickoff = connect(where, server_age=3), [], []

    def note():
        track.append((time.time(), bench.truth(), time.time()))

    @run_decorator()
    def plan():
        yield from stubs.prepare(bench.x, FlyInfo(0.2, 0.4, 1), pitch=0.05, wait=True)
        note()
        yield from stubs.kickoff(bench.x, wait=True)
        at_kickoff.append(bench.truth())
        status = yield from stubs.complete(bench.x)
        while not status.done:
            note()
            yield from stubs.sleep(0.005)
        note()
        yield from stubs.collect(bench.x)

    bench.engine(plan())
    places, stamps = bench.engine.column("x"), bench.engine.column("x", "timestamps")
    assert places == [0.2, 0.25, 0.3, 0.35, 0.4] and at_kickoff[0] > track[0][1]
    for place, stamp in zip(places, stamps, strict=True):
        not_yet = max(before for before, truth, _ in track if truth < place)
        already = min(after for _, truth, after in track if truth >= place)
        assert not_yet - 2 < stamp < already + 2
    bench.assert_left_as_found()


@pytest.mark.parametrize(
    ("info", "options", "cause"),
    [
        (FlyInfo(1, 30, 10), {}, leadscrew.OutOfBoundsError),
        (FlyInfo(1, 20, 0.01), {}, leadscrew.RefusedError),
        (FlyInfo(1, 2, 1), {"pitch": 0.3}, leadscrew.InvalidError),
        (FlyInfo(1, 1, 1), {}, leadscrew.InvalidError),
        (FlyInfo(1, 2, 0), {}, leadscrew.InvalidError),
        ((1, 2, 1), {}, leadscrew.InvalidError),
    ],
)
def test_a_refusal_fails_the_plan_and_moves_nothing(virtual, info, options, cause):
    with pytest.raises((FailedStatus, cause)) as caught:
        virtual.engine(virtual.fly(info, **options))
    assert isinstance(caught.value.__cause__ or caught.value, cause) and virtual.truth() == 0
    with pytest.raises((FailedStatus, cause)):
        virtual.engine(plans.fly([virtual.x]))
    assert virtual.truth() == 0
    virtual.assert_left_as_found()


@pytest.mark.parametrize(
    ("where", "mishap", "cause"),
    [
        ("local", lambda bench: bench.simulator.inject("stall:now"), leadscrew.MoveError),
        ("local", lambda bench: bench.x.stop(), leadscrew.StoppedError),
        ("served", lambda bench: bench.rig.stop(), leadscrew.StoppedError),
    ],
    ids=["stall", "stop", "outside stop"],
)
def test_a_pass_that_is_cut_short_fails_the_plan_with_no_data(connect, where, mishap, cause):
    bench = connect(where)
    bench.in_mid_flight(lambda: mishap(bench))
    with pytest.raises(FailedStatus) as caught:
        bench.engine(bench.fly(ENDLESS, pitch=0.01))
    assert isinstance(caught.value.__cause__, cause)
    assert (bench.engine.column("x"), bench.engine.endings) == ([], ["fail"])
    bench.assert_left_as_found()


def test_the_timeout_ends_a_pass(bench):
    info = FlyMotorInfo(start_position=0.1, end_position=12.1, time_for_move=600, timeout=0.5)
    with pytest.raises(FailedStatus) as caught:
        bench.engine(bench.fly(info))
    assert isinstance(caught.value.__cause__, leadscrew.TimedOutError)
    bench.assert_left_as_found()


@pytest.mark.parametrize("where", ["local", "served"])
def test_an_abort_stops_the_pass(connect, where):
    bench = connect(where)
    bench.in_mid_flight(bench.engine.abort)
    with pytest.raises(RunEngineInterrupted):
        bench.engine(bench.fly(ENDLESS))
    assert (bench.engine.column("x"), bench.engine.endings) == ([], ["abort"])
    bench.assert_left_as_found()


def test_a_plan_that_fails_stops_the_way_to_the_run_up(bench):
    def plan():
        yield from stubs.prepare(bench.x, FlyInfo(20, 21, 1))
        while bench.truth() < 0.001:
            yield from stubs.sleep(0.005)
        raise LookupError

    bench.usual = bench.rig.set("x.speed", "0.02mm/s")
    with pytest.raises(LookupError):
        bench.engine(plan())
    bench.assert_left_as_found()


def pause_in_mid_flight(bench, info, *between):
    @run_decorator()
    def plan():
        yield from stubs.prepare(bench.x, info, pitch=0.1, wait=True)
        yield from stubs.kickoff(bench.x, wait=True)
        for step in between:
            yield from step()
        yield from stubs.pause()
        yield from stubs.complete(bench.x, wait=True)
        yield from stubs.collect(bench.x)

    with pytest.raises(RunEngineInterrupted):
        bench.engine(plan())
    bench.assert_left_as_found()


def test_a_pause_stops_the_pass_and_resuming_repeats_it(bench):
    class Quickening:
        """Too slow to end before the pause, and quick when the engine prepares it again."""

        start_position, end_position, time_for_move = 0.1, 0.4, 100

    def start_completing():
        yield from stubs.complete(bench.x)

    pause_in_mid_flight(bench, Quickening, start_completing)
    assert bench.truth() < 0.4
    Quickening.time_for_move = 0.5
    bench.engine.resume()
    assert bench.engine.column("x") == [0.1, 0.2, 0.3, 0.4] and bench.truth() > 0.4
    assert bench.engine.endings == ["success"]
    bench.assert_left_as_found()


def test_a_plan_that_does_not_repeat_a_paused_pass_fails(bench):
    pause_in_mid_flight(bench, ENDLESS, stubs.checkpoint)
    with pytest.raises(leadscrew.StoppedError, match="checkpoint"):
        bench.engine.resume()
    assert (bench.engine.column("x"), bench.engine.endings) == ([], ["fail"])
