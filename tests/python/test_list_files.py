"""Other programs' position lists, from Python and from the command."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import leadscrew
from leadscrew import Point, PositionList

LISTS = Path(__file__).resolve().parents[2] / "testdata/lists"


def test_python_and_the_command_give_the_same_warnings(run, caplog):
    path = LISTS / "pfs-offset-a.pos"
    points = PositionList.read(path)
    assert points[0] == Point(1000, 2000, label="Pos0") and "z_device=" in points.warnings[0]
    assert caplog.messages == points.warnings
    printed = run("positions", path).stderr.splitlines()
    flagged = [warning.replace("z_device=", "--z-device") for warning in points.warnings]
    assert printed == [f"warning: {warning}" for warning in flagged]


def test_columns_have_numbers_and_units_of_their_own(run):
    path = LISTS / "nikon-text-a.csv"
    points = PositionList.read(path, unit="mm", units={"z": "um"}, columns={"y": 1, "x": 2, "z": 3})
    assert points[0] == Point(-500, 1250, 1500.5)
    printed = run("positions", path, "--unit", "mm", "--unit", "z=um", "--json").stdout
    assert json.loads(printed)[0] == {"label": "", "x": 1250, "y": -500, "z": 1500.5}
    with pytest.raises(leadscrew.InvalidError, match="unknown sheet `Wells`"):
        PositionList.read(LISTS / "workbook-a.xlsx", sheet="Wells")


def test_the_command_converts_between_programs(run, tmp_path):
    stg, xml, back = LISTS / "metamorph-a.STG", tmp_path / "cells.xml", tmp_path / "back.STG"
    run("positions", stg, "--format", "nikon", "--output", xml)
    first = {item.tag: item.get("value") for item in ElementTree.parse(xml).find("*/Point00000")}
    assert (first["strName"], float(first["dYPosition"])) == ("left, top", -3400)
    assert xml.read_bytes() == PositionList.read(stg).to_nikon()
    run("positions", xml, "--format", "metamorph", "--output", back)
    assert back.read_bytes() == stg.read_bytes() == PositionList.read(xml).to_metamorph()

    assert "cannot be written" in run("positions", stg, "--output", back, status=2).stderr
    assert back.read_bytes() == stg.read_bytes()


def test_a_device_names_the_output_or_is_refused(run):
    table = LISTS / "hash-label-a.csv"
    assert '"Piezo"' in run("positions", table, "--format=micro-manager", "--z-device=Piezo").stdout
    assert "--z-device does not" in run("positions", table, "--z-device=Piezo", status=2).stderr
