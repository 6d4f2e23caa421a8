"""Scans, and their tables."""

import math
import runpy
from pathlib import Path

import numpy
import pint
import pytest

import leadscrew
from leadscrew import Scan, ScanTable

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def test_the_optics_example_measures_where_it_says(tmp_path, monkeypatch):
    truths, record = [], leadscrew.Rig.get

    def get(rig, name):
        sims = [rig.simulator(own) for own in ("rotator", "track")]
        truths.append([sim.true_position("1") for sim in sims])
        return record(rig, name)

    monkeypatch.setattr(leadscrew.Rig, "get", get)
    monkeypatch.chdir(tmp_path)
    runpy.run_path(EXAMPLES / "pump_probe.py")
    angles, travel = (numpy.array(truths) / [1919.64, 34554.96]).T
    assert angles == pytest.approx(numpy.repeat([0, 30, 60, 90], 9), abs=0.02)
    delays = numpy.tile(numpy.linspace(-1, 3, 9), 4)
    assert 2 * travel / 0.299792458 - 20 == pytest.approx(delays, abs=0.01)
    assert ScanTable.read("pump_probe.csv").to_numpy("signal").shape == (4, 9)
    assert ">signal (V)<" in Path("pump_probe.svg").read_text()


def test_recorded_values_convert(rig):
    units = pint.UnitRegistry()
    scan = Scan(rig, {"y": numpy.array([1, 2]) * units.mm, "x": "10um..30um:3"}, snake=True)
    assert len(scan) == 6 and scan.check() > 0
    for visit in scan:
        true = rig.simulator().true_position("x") / 10
        visit.record(sum=numpy.float32(visit["y"] + true), power=2 * units.mW, name="007")
    assert scan.table.to_numpy("sum").tolist() == [[11, 21, 31], [12, 22, 32]]
    assert scan.table.to_numpy()["x (um)"].tolist() == [10, 20, 30, 30, 20, 10]
    frame = scan.table.to_pandas()
    assert (frame["name"][0], frame["power (mW)"].sum()) == ("007", 12)
    with pytest.raises(leadscrew.InvalidError, match="within the loop"):
        visit.record(sum=1)
    with pytest.raises(leadscrew.InvalidError, match="make a new one"):
        iter(scan)


def test_a_failed_loop_keeps_its_table_and_resumes(rig, tmp_path):
    def scan(**options):
        return Scan(rig, {"x": ["1mm", "2mm"]}, read="x.speed", log=tmp_path / "a.csv", **options)

    first = scan()
    with pytest.raises(ZeroDivisionError):
        for visit in first:
            visit.record(ratio=1 / (1 - visit.index))
    done, missing = first.table.to_numpy("ratio")
    assert done == 1 and math.isnan(missing)
    second = scan(resume=True)
    for visit in second:
        visit.record(ratio=visit["x"])
    assert second.table.to_numpy("ratio").tolist() == [1, 2]


def test_text_with_a_physical_unit_is_a_number_and_other_text_stays(rig):
    scan = leadscrew.Scan(rig, {"x": "0um..1um:2"})
    for visit in scan:
        visit.record(signal="1.5 mV", note="3 cells", code="007")
    assert scan.table.rows[0][-5:-2] == [1.5, "3 cells", "007"]
