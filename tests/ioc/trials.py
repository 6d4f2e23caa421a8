"""Has pyepics, ophyd and ophyd-async judge moves that fail, each after one that does not.

python tests/ioc/trials.py --trials 200 --busy
python tests/ioc/trials.py --without ordering    # to see that the trials can fail
"""

import argparse
import asyncio
import json
import logging
import os
import random
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import hosting
import wire

# Only a zone is unknown to the clients, which check the limits themselves.
RIG = """
controllers.good = "sim:ms2000,firmware=9.53,baud=115200,speed=50"
controllers.jammed = "sim:mac5000,baud=115200,speed=50,fault=stall"
axes.refusal = { controller = "good", channel = "x", unit = "mm" }
axes.stall = { controller = "jammed", channel = "x", unit = "mm" }
controllers.shared = "sim:ms2000,firmware=9.53,baud=115200,speed=50"
axes.interruption = { controller = "shared", channel = "x", unit = "mm" }
zones.clamp = { refusal = { min = 1 } }
"""
KINDS = {"stall": "stall", "refusal": "out_of_bounds", "interruption": None}
GUARDS = ("ordering", "alarms")


def serve_without(guards):
    from leadscrew.epics import __main__, _client, _record

    if "ordering" in guards:  # As in caproto, monitors wait 10 ms for others.
        queue = _client.Client.queue_update
        _client.Client.queue_update = lambda *own: own[0]._loop.call_later(0.01, queue, *own)
    if "alarms" in guards:
        _record.alarm_for = lambda *_: _record.NO_ALARM
    __main__.main()


def pyepics_motor(name):
    """pyepics connects lazily, and has little patience."""
    import epics

    fields = "RTYP VAL RBV HLM LLM LVIO HLS LLS DMOV MOVN SEVR AMSG SET STOP VELO HOMR"
    for field in fields.split():
        assert epics.get_pv(f"{name}.{field}", connect=True, timeout=60).get(timeout=60) is not None
    return epics.Motor(name)


def with_pyepics():
    motors = {kind: pyepics_motor(f"LAB:{kind}") for kind in KINDS}
    return lambda kind, to: (motors[kind].move(to, wait=True) == 0, motors[kind].RBV)


def let_ophyd_finish():
    """It ends a move's status before it forgets that move, and may then forget the next instead."""
    from ophyd import get_cl

    is_idle = threading.Event()
    get_cl().get_dispatcher().get_thread_context("monitor").run(is_idle.set)
    assert is_idle.wait(60)


def with_ophyd():
    from ophyd import EpicsMotor
    from ophyd.signal import EpicsSignalBase

    EpicsSignalBase.set_defaults(timeout=60, connection_timeout=60)
    motors = {kind: EpicsMotor(f"LAB:{kind}", name=kind) for kind in KINDS}
    for motor in motors.values():
        motor.wait_for_connection(timeout=60)

    def move(kind, to):
        # The answer comes after the end of any move by another client.
        motors[kind].motor_done_move.get(use_monitor=False)
        let_ophyd_finish()
        return not motors[kind].set(to).exception(60), motors[kind].position

    return move


def with_ophyd_async():
    from ophyd_async.epics.motor import Motor, MotorAlarmError

    loop, motors = asyncio.new_event_loop(), {kind: Motor(f"LAB:{kind}", kind) for kind in KINDS}

    async def stage(motor):
        await motor.connect(timeout=60)
        await motor.stage()  # As in a plan: from here on it reads its monitors.

    async def move(motor, to):
        try:
            await motor.set(to, timeout=60)
        except MotorAlarmError:
            return False, None
        return True, await motor.user_readback.get_value()

    for motor in motors.values():
        loop.run_until_complete(stage(motor))
    return lambda kind, to: loop.run_until_complete(move(motors[kind], to))


CLIENTS = {"pyepics": with_pyepics, "ophyd": with_ophyd, "ophyd-async": with_ophyd_async}


def meddle(witness, is_stop):
    """Another client stops the move, or takes the axis elsewhere."""
    witness.until(lambda: witness.get("interruption.VAL") == 50)
    then = ("interruption.STOP", 1) if is_stop else ("interruption", 0.5)
    # This may fail in turn, since ophyd answers a failure with a stop.
    witness.start("interruption.VELO", witness.get("interruption.VMAX"), *then).wait()


def judge(client, trials):
    logging.disable()
    witness = wire.Client(int(os.environ["EPICS_CA_ADDR_LIST"].split(":")[1]))
    witness.put("stall", 2)
    jammed_at = witness.get("stall.RBV")
    move, chance, wrong = CLIENTS[client](), random.Random(1), Counter()
    for kind in chance.sample(list(KINDS), len(KINDS) * trials, counts=[trials] * len(KINDS)):
        target = jammed_at if kind == "stall" else chance.randrange(1, 100) / 1000
        wrong["good moves misjudged"] += move(kind, target) != (True, target)
        meddler = threading.Thread(target=meddle, args=[witness, chance.random() < 0.5])
        if kind == "interruption":
            assert witness.put("interruption.VELO", 0.005)
            meddler.start()
        wrong[f"{kind}s taken for success"] += move(kind, 50 if meddler.ident else 2)[0]
        if meddler.ident:
            meddler.join()
        else:
            cause = witness.get(f"{kind}.AMSG$")
            assert cause.startswith(KINDS[kind]), f"{client} had no {kind}, but: {cause}"
    print(json.dumps(wrong), flush=True)
    os._exit(0)


def run(trials, without=(), clients=tuple(CLIENTS)):
    """What each client got wrong. Each has a server of its own, and they run side by side."""
    with ExitStack() as stack:
        rig = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "rig.toml"
        rig.write_text(RIG)
        script, judges = [sys.executable, __file__], {}
        for client in clients:
            command = [*script, "serve", ",".join(without)]
            state = str(rig.with_name(client))
            server = stack.enter_context(
                hosting.serving(rig, command=command, LEADSCREW_STATE=state)
            )
            words = [*script, "judge", client, str(trials)]
            judge = subprocess.Popen(words, env=server.environment, stdout=subprocess.PIPE)
            judges[client] = stack.enter_context(judge)
            stack.callback(judge.kill)
        return {client: json.load(judge.stdout) for client, judge in judges.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200, help="of each kind")
    parser.add_argument("--busy", action="store_true", help="keep every core busy meanwhile")
    parser.add_argument("--without", nargs="+", choices=GUARDS, default=())
    options = parser.parse_args()
    with ExitStack() as stack:
        for _ in range(os.cpu_count() if options.busy else 0):
            load = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"]))
            stack.callback(load.kill)
        found = run(options.trials, options.without)
    for client, wrong in found.items():
        print(f"{client}:", ", ".join(f"{count} {what}" for what, count in sorted(wrong.items())))
    return any(any(wrong.values()) for wrong in found.values())


if __name__ == "__main__":
    if sys.argv[1:2] == ["serve"]:
        del sys.argv[1]
        serve_without(sys.argv.pop(1).split(","))
    elif sys.argv[1:2] == ["judge"]:
        judge(sys.argv[2], int(sys.argv[3]))
    else:
        sys.exit(main())
