"""However a process ends in mid-move, it does end, and the stage stops."""

import signal

import pytest

import leadscrew

# The move would take 500 s.
OPEN = """
rig = leadscrew.open(sys.argv[1])
rig.set("x.speed", "0.1mm/s")
x = rig["x"]
"""
UNTIL_MOVING = "\nwhile x.position() < 10: pass\n"


@pytest.fixture
def simulator(leadscrew_simulator):
    return leadscrew_simulator("ms2000")


def assert_stopped(simulator, until):
    until(lambda: not simulator.is_moving("x"))
    assert 0 < simulator.true_position("x") < 100_000


@pytest.mark.parametrize(
    "wait",
    [
        'x.move_to(50, "mm")',
        'rig.start_move_to({"x": "50mm"}).wait()',
        "list(leadscrew.Run(rig, [leadscrew.Point(50_000)]))",
    ],
)
def test_ctrl_c_stops_the_move_before_it_raises(simulator, script, until, wait):
    source = f"try: {wait}\nexcept KeyboardInterrupt: print(x.status().moving, x.move_by(1, 'um'))"
    process = script(OPEN + source, simulator.address)
    until(lambda: simulator.true_position("x") > 100)
    process.send_signal(signal.SIGINT)
    moving, reached = process.communicate(timeout=60)[0].split()
    assert (process.returncode, moving) == (0, "False")
    assert float(reached) * 10 == pytest.approx(simulator.true_position("x"), abs=1)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP], ids=["term", "hup"])
def test_a_signal_ends_the_jog_the_exposure_and_the_process(simulator, script, until, number):
    source = 'x.jog("0.1mm/s"); rig.shutter("led").expose(600)'
    process = script(OPEN + source, simulator.address)
    until(lambda: simulator.true_position("x") > 100 and simulator.outputs()["led"])
    process.send_signal(number)
    assert process.wait(60) == -number
    assert not simulator.is_moving("x") and not simulator.outputs()["led"]


@pytest.mark.parametrize("handler", ["signal.SIG_IGN", "lambda *_: None"])
def test_a_hang_up_that_is_ignored_or_handled_is_left_alone(script, handler):
    source = f"""
        import signal
        signal.signal(signal.SIGHUP, {handler})
        rig = leadscrew.open("sim:ms2000")
        signal.raise_signal(signal.SIGHUP)
        print(rig["x"].move_to(5, "um"))
    """
    assert script(source).communicate(timeout=60) == ("5.0\n", "")


def test_a_stage_that_cannot_be_stopped_is_reported_and_delays_no_other(
    simulator, leadscrew_simulator, script, until
):
    # The warning comes from the controller's own thread, and its handler uses the rig.
    source = """
import logging, time
class Handler(logging.Handler):
    def emit(self, record): print(rig, record.getMessage())
logging.getLogger("leadscrew").addHandler(Handler())
other = leadscrew.open(sys.argv[2])
x.jog("0.1mm/s"), other["x"].jog("0.1mm/s")
time.sleep(600)
"""
    other = leadscrew_simulator("ms2000")
    process = script(OPEN + source, simulator.address, other.address)
    until(lambda: simulator.true_position("x") > 100 and other.true_position("x") > 100)
    simulator.inject("drop:1")
    process.terminate()
    until(lambda: not other.is_moving("x"))
    assert simulator.is_moving("x") and process.poll() is None
    assert "may still be moving" in process.communicate(timeout=60)[0]


@pytest.mark.parametrize(
    "start",
    [
        'move = x.start_move_to(50, "mm")',
        'x.start_move_to(50, "mm").add_done_callback(lambda move: print(move))',
        """
import contextlib, threading
def keep_moving():
    while True:
        with contextlib.suppress(leadscrew.Error):
            x.move_to(50, "mm")
def keep_calling():
    while True:
        list(leadscrew.PositionList([leadscrew.Point(1)] * 50))
for work in (keep_moving, keep_calling):
    threading.Thread(target=work, daemon=True).start()""",
        """
visits = iter(leadscrew.Run(rig, [leadscrew.Point(0)] * 2)); next(visits)
own = leadscrew.Simulator("kdc101")
x.jog("0.1mm/s")""",
    ],
    ids=["started", "callback", "daemon", "run"],
)
def test_leaving_the_interpreter_stops_the_move(simulator, script, until, start):
    process = script(OPEN + start + UNTIL_MOVING, simulator.address)
    errors = process.communicate(timeout=60)[1]
    assert (process.returncode, errors) == (0, "")
    assert_stopped(simulator, until)


def test_a_forked_child_is_refused_and_leaves_the_rig_alone(simulator, script):
    source = """
import os
if os.fork() == 0:
    try: x.position()
    except leadscrew.InvalidError as error: print(error)
    sys.exit()
os.wait()
print(x.move_to(5, "um"))
"""
    refusal, reached = (
        script(OPEN + source, simulator.address).communicate(timeout=60)[0].splitlines()
    )
    assert "forked" in refusal and reached == "5.0"


def test_closing_frees_the_port_while_handles_remain(simulator, until):
    with leadscrew.open(simulator.address) as rig:
        x = rig["x"]
        jog = x.jog(0.1, "mm/s")
        until(lambda: simulator.true_position("x") > 100)
        with pytest.raises(leadscrew.PortBusyError):
            leadscrew.open(simulator.address)
    assert jog.done()
    assert_stopped(simulator, until)
    with pytest.raises(leadscrew.LinkLostError, match="closed"):
        x.move_to(0, "um")
    leadscrew.open(simulator.address).close()
