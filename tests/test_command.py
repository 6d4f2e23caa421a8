"""The command as a user runs it: one process serves a simulator, and others open its port."""

import json
import os
import signal
import subprocess

import pytest
import serial

# Model, address without its port, first axis, and counts to a micrometre.
CONTROLLERS = [
    ("kdc101", "apt:{},stage=MTS50-Z8", "1", 34.55496),
    ("ms2000", "asi:{}", "x", 10),
    ("mac5000", "ludl:{},step=0.1um", "x", 10),
    ("sm1", "sm1:{},step=0.1um", "1", 10),
    ("1811", "compumotor:{},step=0.1um", "1", 10),
]
each_controller = pytest.mark.parametrize(
    ("model", "address", "axis", "scale"), CONTROLLERS, ids=[row[0] for row in CONTROLLERS]
)


def test_the_models_are_of_every_family(covers_every_family):
    assert covers_every_family(row[0] for row in CONTROLLERS)


def test_the_first_command_prints_the_position_reached(run):
    words = ["-d", "sim:ms2000", "move", "x=1.5mm", "y=-200um"]
    assert run(*words).stdout == "x  1500 um\ny  -200 um\n"
    reached = json.loads(run(*words, "--json").stdout)
    assert reached["x"] == {"position": 1500.0, "unit": "um", "counts": 15000}


@each_controller
def test_move_and_where_agree_with_the_log(run, sim_process, model, address, axis, scale):
    sim = sim_process(model, "--speed", "5")
    device = ["-d", address.format(sim.port), "--json"]
    back = 400.0 if model == "kdc101" else -256.7
    for words, expected in [
        ([f"{axis}=1mm"], 1000),
        ([f"{axis}={back}um"], back),
        (["--by", f"{axis}=-0.1", "mm"], back - 100),
    ]:
        for command in (["move", *words], ["where"]):
            said = json.loads(run(*command, *device).stdout)[axis]
            assert said["position"] == pytest.approx(expected, abs=0.1)
            assert said["counts"] == sim.rest(axis) == pytest.approx(expected * scale, abs=2)


@each_controller
@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGTERM], ids=["int", "term"])
def test_a_signal_stops_the_move(
    leadscrew_bin, sim_process, until, model, address, axis, scale, sign
):
    sim = sim_process(model, "--speed", "0.2", "--baud", "0")
    mover = subprocess.Popen(
        [leadscrew_bin, "-d", address.format(sim.port), "move", f"{axis}=4.9mm"]
    )
    until(sim.events)
    mover.send_signal(sign)
    assert mover.wait(timeout=60) == 130
    assert sim.rest(axis) < 4500 * scale


@each_controller
def test_a_limit_switch_gives_status_1_and_the_position(
    run, sim_process, model, address, axis, scale
):
    sim = sim_process(model, "--speed", "20")
    done = run("-d", address.format(sim.port), "move", f"{axis}=-140mm", "--json", status=1)
    error = json.loads(done.stdout)["error"]
    assert (error["kind"], error["axis"]) == ("limit_switch", axis)
    assert error["position"]["counts"] == sim.rest(axis) < 0
    assert "limit switch" in done.stderr and "last position" in done.stderr


@each_controller
def test_a_silent_port_names_what_was_sent(unix, run, model, address, axis, scale):
    master, slave = os.openpty()
    said = run("-d", address.format(os.ttyname(slave)), "where", status=1).stderr
    os.close(master), os.close(slave)
    assert "no reply" in said and "sent" in said and "likely causes" in said


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("y=1.5", "has no unit"),
        ("q=1mm", "unknown axis `q`"),
        ("y=1furlong", "unknown unit"),
        ("y=1deg", "cannot be expressed"),
        ("y=NaNmm", "finite"),
        ("y=900mm", "does not fit"),
        ("x=2mm", "two targets"),
        ("-5mm", "AXIS=VALUE"),
    ],
)
def test_bad_input_gives_status_2_and_no_motion(run, sim_process, target, cause):
    sim = sim_process("mac5000", "--baud", "0")
    assert cause in run("-d", sim.address, "move", "x=1mm", target, status=2).stderr
    assert sim.events() == []


def test_an_axis_with_no_scale_says_how_to_give_one(run, sim_process):
    device = ["-d", f"ludl:{sim_process('mac5000').port}"]
    assert "step=" in run(*device, "move", "x=1mm", status=2).stderr
    assert run(*device, "move", "x=-40counts").stdout == "x  -40 counts\n"


def test_a_missing_or_busy_port_says_which(run, leadscrew_bin, sim_process, tmp_path):
    assert "does not exist" in run("-d", f"asi:{tmp_path}/none", "where", status=1).stderr
    assert (
        "did you mean `baud`"
        in run("-d", f"asi:{tmp_path}/none,buad=9600", "where", status=2).stderr
    )
    sim = sim_process("ms2000")
    watch = [leadscrew_bin, "-d", sim.address, "where", "--watch"]
    with subprocess.Popen(watch, stdout=subprocess.PIPE) as owner:
        owner.stdout.readline()
        assert "is busy" in run("-d", sim.address, "where", status=1).stderr
        owner.terminate()


def test_a_serial_server_is_reached_over_tcp(run, leadscrew_bin):
    serve = [leadscrew_bin, "sim", "sm1", "--tcp", "127.0.0.1:0", "--speed", "5", "--json"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE) as server:
        try:
            env = {"LEADSCREW_DEVICE": json.loads(server.stdout.readline())["address"]}
            run("move", "2=-20um", env=env)
            assert run("where", "2", env=env).stdout == "2  -20 um\n"
        finally:
            server.terminate()


def test_jog_zero_home_and_stop(run, sim_process):
    sim = sim_process("mac5000", "--speed", "2")
    device = ["-d", sim.address, "--json"]
    jogged = json.loads(run(*device, "jog", "x=-0.5mm/s", "--for", "300ms").stdout)["x"]["counts"]
    assert jogged == sim.rest("x") < 0
    assert json.loads(run(*device, "zero", "x").stdout)["x"]["counts"] == 0
    assert json.loads(run(*device, "home", "x").stdout)["x"]["counts"] == -100_000 - jogged
    assert json.loads(run(*device, "stop").stdout)["y"]["counts"] == 0
    assert sim.rest("x") == -100_000


def test_a_misnamed_stop_stops_everything(run, sim_process, until):
    sim = sim_process("mac5000,format=high")
    with serial.Serial(sim.port, timeout=60) as port:
        port.write(b"SPIN X=100\r")
        assert port.readline().startswith(b":A")
    until(sim.events)
    said = run("-d", sim.address, "stop", "q", status=2).stderr
    assert "everything was stopped: unknown axis `q`" in said
    assert sim.rest("x") < 100_000


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("-d sim:ms2000 move", "required arguments were not provided: <TARGET>"),
        ("-d sim:ms2000 where --every 1s", "--watch"),
        ("-d sim:ms2000 set x.speed=1mm/s y.speed=fast", "after setting x.speed: y.speed"),
        ("-d sim:kls101 zero", "no axes"),
        ("--rig examples/rig.toml move x", "as in x=1mm"),
        ("--rig examples/rig.toml send VERSION", "--controller"),
        ("sim ms2000 --trace", "leadscrew tap"),
        ("init", "name the controllers"),
    ],
)
def test_a_mistake_is_explained_in_json_too(run, request, monkeypatch, line, cause):
    monkeypatch.chdir(request.path.parent.parent)
    error = json.loads(run(*line.split(), "--json", status=2, env={}).stdout)["error"]
    assert error["kind"] == "invalid" and cause in error["message"]


def test_init_takes_the_common_options(run):
    done = run("-d", "sim:ms2000", "init", "--trace")
    assert 'asi = "sim:ms2000"' in done.stdout and " asi > " in done.stderr


def test_bash_completes_verbs_and_options(unix, run):
    def complete(*words):
        script = run("completions", "bash").stdout + (
            'COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))\n'
            '_leadscrew "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"'
        )
        bash = ["bash", "-s", "leadscrew", *words]
        return subprocess.check_output(bash, input=script, text=True).split()

    assert complete("wh") == ["where"]
    assert complete("run", "--dr") == ["--dry-run"]


def test_send_and_decode_come_from_the_declarations(run):
    [reply] = json.loads(
        run("-d", "sim:kdc101", "send", "MOT_REQ_VELPARAMS", "channel=1", "--json").stdout
    )
    assert (reply["name"], reply["fields"]["max_velocity"]) == ("MOT_GET_VELPARAMS", 1545963)
    [homed] = json.loads(run("decode", "apt", "44", "04", "01", "00", "01", "50", "--json").stdout)
    assert homed["name"] == "MOT_MOVE_HOMED"
    [text] = json.loads(run("decode", "asi", "--text", "-5", "--json").stdout)
    assert text["bytes"] == "2D 35"
    codes = {
        row["name"]: row["code"] for row in json.loads(run("commands", "apt", "--json").stdout)
    }
    assert codes["MOT_MOVE_HOME"] == "0x0443"


def test_every_command_shows_examples(run):
    listing = run("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    names = [line.split()[0] for line in listing.splitlines() if not line.startswith("   ")]
    assert len(names) > 10
    for name in set(names) - {"help"}:
        assert "Examples:" in run(name, "--help").stdout, name


def test_the_reference_pages_are_current(run, request, families):
    for protocol in set(families.values()):
        page = request.path.parent.parent / "docs/reference" / f"{protocol}.md"
        current = run("commands", protocol, "--markdown").stdout
        assert page.read_text() == current, f"{protocol}: run scripts/references"


def test_shutters_are_opened_timed_and_closed(run, sim_process):
    address = sim_process("mac5000,modules=efils").address

    def shutter(*words):
        states = json.loads(run("-d", address, "shutter", *words, "--json").stdout)
        return {name: state["open"] for name, state in states.items()}

    assert shutter("shutter1=open", "shutter2=100ms") == {"shutter1": True, "shutter2": False}
    assert shutter() == {"shutter1": True, "shutter2": False, "shutter3": False}
    assert "open" in run("-d", address, "shutter", "shutter1=ajar", status=2).stderr
    assert shutter("shutter1=close") == {"shutter1": False}
