"""Scans a delay against an angle, and saves the detector's signal as a table and as an image."""

from pathlib import Path

import leadscrew

with leadscrew.open(Path(__file__).with_name("optics.toml")) as rig:
    dimensions = {"polariser": "0deg..90deg:4", "delay": "-1ps..3ps:500fs"}
    scan = leadscrew.Scan(rig, dimensions, log="pump_probe.csv")
    for visit in scan:
        visit.record(signal=rig.get("sum"))  # or read your own instrument here
Path("pump_probe.svg").write_text(scan.table.to_svg(), encoding="utf-8")
