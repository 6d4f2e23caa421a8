"""`leadscrew scan`, with measuring programs that behave and that do not."""

import json
import signal
import sys
from pathlib import Path

import pandas
import pytest

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


@pytest.fixture
def program(tmp_path):
    """The command line of a Python program, in which `at` is the point's number."""

    def program(source):
        path = tmp_path / "measure.py"
        path.write_text(f"import os, sys\nat = int(os.environ['LEADSCREW_INDEX'])\n{source}")
        return f'"{sys.executable}" -S "{path}"'

    return program


def test_printed_values_become_columns(run, program, tmp_path):
    log, plot = tmp_path / "log.csv", tmp_path / "plot.svg"
    measure = program(
        "print('ready')\nprint('seen=' + os.environ['LEADSCREW_X'], 'id=007 note=#1')\n"
        "print('wheel=' + os.environ['LEADSCREW_FILTER'])"
    )
    scan = ["scan", "filter=DAPI,GFP", "x=-1mm..1mm:2", "--measure", measure, "--snake"]
    done = run("--rig", EXAMPLES / "rig.toml", *scan, "--log", log, "--plot", plot)
    assert "ready" in done.stderr and "4/4 filter=GFP x=-1mm" in done.stderr
    table = pandas.read_csv(log, comment="#")
    assert list(table["seen"]) == [-1000, 1000, 1000, -1000] == list(table["x (mm)"] * 1000)
    assert list(table["wheel"]) == list(table["filter"]) == ["DAPI", "DAPI", "GFP", "GFP"]
    assert {*table["id"], *table["note"]} == {"'007", "#1"}
    assert ">x (mm)<" in plot.read_text()


@pytest.mark.parametrize(
    ("mishap", "why"),
    [
        ("sys.exit(3)", "--measure failed"),
        ("print('signal=overload'); sys.exit()", "printed no number"),
        ("print('other=1')", "`other` is new"),
        ("print('x=1')", "scan's own columns"),
        ("[print('a' * 999) for _ in iter(int, 1)]", "over 64 KiB"),
    ],
)
def test_a_bad_measurement_keeps_the_log(run, program, tmp_path, mishap, why):
    scan = ["-d", "sim:ms2000", "--json", "scan", "x=1mm,2mm", "--log", tmp_path / "log.csv"]
    measure = program(f"if at == 2: {mishap}\nprint(f'signal={{at}}')")
    error = json.loads(run(*scan, "--measure", measure, status=1).stdout)["error"]["message"]
    assert error.startswith("point 2 (x=2mm)") and why in error
    assert "--measure" in run(*scan, "--resume", status=2).stderr
    result = json.loads(run(*scan, "--resume", "--measure", program("print('signal=5')")).stdout)
    assert [row[3] for row in result["rows"]] == [1, 5] and result["points"] == 1


def test_a_plot_that_could_not_be_written_is_refused_first(run, tmp_path):
    scan = ["-d", "sim:ms2000", "scan", "x=1mm", "--log", tmp_path / "log.csv", "--plot"]
    assert "nothing to draw" in run(*scan, tmp_path / "a.svg", status=2).stderr
    assert "folder" in run(*scan, tmp_path / "no/a.svg", "--read", "x.speed", status=2).stderr
    assert "is SVG" in run(*scan, tmp_path / "a.png", "--read", "x.speed", status=2).stderr
    assert not any(tmp_path.iterdir())


def test_ctrl_c_stops_the_stage_and_prints_what_was_done(start, sim_process, until):
    sim = sim_process("ms2000")
    scan = start("-d", sim.address, "scan", "x=10um,50mm")
    until(lambda: len(sim.events("x")) == 3)
    scan.send_signal(signal.SIGINT)
    printed = scan.communicate(timeout=60)[0]
    assert scan.returncode == 130 and sim.rest("x") < 500_000
    assert printed.splitlines()[1].startswith("1,10,10,")
