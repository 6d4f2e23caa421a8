"""Position lists and runs."""

import pytest

import leadscrew
from leadscrew import Point, PositionList, Run

POINTS = [Point(100, 0, label="a"), Point(200, -50, label="b"), Point(z="0.01mm", label="c")]


def truth(rig):
    return [rig.simulator().true_position(axis) / 10 for axis in rig]


def test_lists(tmp_path):
    table = tmp_path / "cells.csv"
    table.write_text("name;east;y\nA;1,5;2\nB;-3;0,25\n")
    with pytest.raises(leadscrew.InvalidError, match="unit"):
        PositionList.read(table, columns={"x": "east"})
    points = PositionList.read(table, unit="mm", columns={"x": "east"}, decimal_comma=True)
    assert list(points) == [Point(1500, 2000, label="A"), Point(-3000, 250, label="B")]
    assert (len(points), points[-1].label, list(points[::-1])) == (2, "B", list(points)[::-1])
    assert "B,-3000,250" in points.to_csv() and "StagePositions" in points.to_micro_manager()
    with pytest.raises(IndexError):
        points[2]
    with pytest.raises(TypeError, match=r"PositionList\.read"):
        PositionList("cells.csv")
    line = PositionList(Point(x, 0) for x in (0, 300, 100, 200))
    assert [point.x for point in line.fastest()] == [0, 100, 200, 300]


def test_a_run_is_at_each_point_while_the_loop_is(rig):
    run = Run(rig, POINTS, dwell=2)
    assert len(run) == 3 and 6 < run.check() < 8 and "<svg" in run.to_svg()
    assert truth(rig) == [0, 0, 0]
    seen = []
    for visit in run:
        rig.sleep(5)
        seen.append((visit.point.label, visit.index, visit.x, truth(rig)))
    assert seen == [
        ("a", 0, 100, [100, 0, 0]),
        ("b", 1, 200, [200, -50, 0]),
        ("c", 2, None, [200, -50, 10]),
    ]
    assert [visit.done for visit in run] == [1, 2, 3]


def test_a_point_whose_loop_failed_is_repeated_on_resuming(rig, tmp_path):
    with pytest.raises(ZeroDivisionError):
        for visit in Run(rig, POINTS, log=tmp_path / "log.csv"):
            1 / (visit.index - 1)
    rig.sleep(5)
    assert truth(rig) == [200, -50, 0]
    resumed = Run(rig, POINTS, log=tmp_path / "log.csv", resume=True)
    assert [visit.point.label for visit in resumed] == ["b", "c"]


def test_a_bad_point_refuses_the_whole_run(open_rig):
    rig = open_rig(
        "[controllers]\nstage = 'sim:ms2000'\n[axes.x]\nmax = '150um'\n[axes.y]\n[axes.z]"
    )
    with pytest.raises(leadscrew.OutOfBoundsError, match=r"row 2 \(b\)"):
        list(Run(rig, POINTS))
    assert truth(rig) == [0, 0, 0]


def test_a_failed_move_ends_the_run(rig):
    rig.simulator().inject("limit")
    with pytest.raises(leadscrew.LimitSwitchError, match="row 1"):
        next(iter(Run(rig, [Point(4000)])))


def test_the_loop_learns_the_channel_and_the_time_point(open_rig):
    rig = open_rig("sim:mac5000,modules=all,seed=1")
    channels = {"blue": {"wheel": 3, "shutter1": "20ms"}, "green": {"wheel": 2, "z_offset": "2um"}}
    points = PositionList([Point(100, 0, 5)]).with_channels(channels).with_time_lapse(30, 2)
    assert points[3] == Point(
        100, 0, 7, channel="green", time_point=1, due=30, parts={"wheel": "2"}
    )
    seen = [
        (v.channel, v.time_point, v.time // 30, v.exposure, rig.simulator().outputs()["wheel"])
        for v in Run(rig, [Point(**{**vars(point), "z": None}) for point in points])
    ]
    assert seen == [
        ("blue", 0, 0, 0.02, 3),
        ("green", 0, 0, None, 2),
        ("blue", 1, 1, 0.02, 3),
        ("green", 1, 1, None, 2),
    ]


def test_a_continuous_loop_is_given_each_point_as_the_stage_passes(open_rig):
    rig = open_rig("sim:ms2000,baud=115200,seed=1")
    tiles = [Point(x, y) for y in (0, 100) for x in (0, 100, 200)]
    run = Run(rig, tiles, continuous=True, exposure=0.001, blur="1um", frame_rate=50)
    flight = run.flight()
    assert (flight.rows, flight.limited_by, round(flight.speed)) == (2, "blur", 1000)
    assert [truth(rig)[0] for _ in run] == pytest.approx([0, 100, 200, 200, 100, 0], abs=3)
    with pytest.raises(leadscrew.InvalidError, match="continuous=True"):
        Run(rig, tiles, speed="1mm/s")
