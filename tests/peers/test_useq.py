"""Sequences that useq-schema writes give the positions that it expands them to."""

import itertools
import json
import math
import random
import subprocess

import pytest
import useq
import yaml

FIELD = {"fov_width": 110, "fov_height": 70}


@pytest.fixture
def read(leadscrew_bin, tmp_path):
    def read(**parts):
        sequence = useq.MDASequence(**parts)
        path = tmp_path / "sequence.json"
        path.write_text(sequence.model_dump_json())
        command = [leadscrew_bin, "positions", path, "--json"]
        ours = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        theirs = [(event.x_pos, event.y_pos) for event in sequence]
        return [(point["x"], point["y"]) for point in ours], theirs

    return read


def assert_same(ours, theirs):
    assert len(ours) == len(theirs) > 0
    assert max(map(math.dist, ours, theirs)) < 1e-5


@pytest.mark.parametrize("mode", [mode.value for mode in useq.OrderMode])
def test_grids(read, mode):
    for shape in [
        *({"rows": rows, "columns": columns} for rows, columns in [(1, 5), (4, 4), (7, 2), (5, 6)]),
        {"width": 500, "height": 333, "relative_to": "top_left"},
        {"left": -100, "right": 345, "top": -20, "bottom": 250},
    ]:
        plan = {**shape, **FIELD, "mode": mode, "overlap": (10, 5)}
        assert_same(*read(stage_positions=[(1000, -2000)], grid_plan=plan))


@pytest.mark.parametrize("extra", [{}, {"convex_hull": True}, {"offset": 40}, {"offset": -25}])
def test_polygons(read, extra):
    chance = random.Random(1)
    for corners in range(3, 13):
        turn = math.tau / corners * chance.choice([1, -1])
        polar = [(chance.uniform(400, 900), turn * n + 0.3) for n in range(corners)]
        vertices = [(r * math.cos(angle), r * math.sin(angle)) for r, angle in polar]
        assert_same(*read(grid_plan={"vertices": vertices, **FIELD, "overlap": 10, **extra}))


@pytest.mark.parametrize("shape", ["ellipse", "rectangle"])
@pytest.mark.parametrize("allow_overlap", [True, False])
def test_random_points(read, shape, allow_overlap):
    area = {"max_width": 2000, "max_height": 900, "shape": shape, **FIELD}
    plan = {"num_points": 25, "random_seed": 7, "allow_overlap": allow_overlap, **area}
    assert_same(*read(stage_positions=[(50, 60)], grid_plan={**plan, "order": None}))
    start = useq.RelativePosition(x=5, y=-5)
    ours, theirs = read(stage_positions=[(50, 60)], grid_plan={**plan, "start_at": start})
    assert_same(sorted(ours), sorted(theirs))


@pytest.mark.parametrize("wells", [6, 12, 24, 48, 96, 384, 1536])
def test_turned_plates(read, wells):
    for within in [
        useq.GridRowsColumns(rows=2, columns=3, **FIELD),
        useq.RandomPoints(num_points=2, max_width=900, max_height=900, random_seed=3, order=None),
    ]:
        plate = useq.WellPlatePlan(
            plate=wells,
            a1_center_xy=(500, -700),
            rotation=4,
            selected_wells=([0, 1, 1], [0, 1, 2]),
            well_points_plan=within,
        )
        assert_same(*read(stage_positions=plate))


@pytest.mark.parametrize(
    "typed",
    [
        "",
        *(
            f"selected_wells: {index}"
            for index in [
                *["null", "[]", "0", "1", "[1]", "[[0, 2]]", "[1, 2]", "[-1, -2]", "[[], []]"],
                *["[[0], [0, 1, 2]]", "[[0, 1], 3]", "[[[0], [2]], [0, 1]]"],
                *["[[true, false, true], 1]", "[[0, 1], [0, 1, 2]]", "[3, 0]", "[-4]", "A1"],
            ]
        ),
        *(
            f"rotation: {angle}"
            for angle in ["5 deg", "0.1rad", "-3°", "'7'", "[[0.8, -0.6], [0.6, 0.8]]", "5 turns"]
        ),
        *(f"plate: {name}" for name in [*sorted(useq.registered_well_plate_keys()), "96", "97"]),
        "plate: {rows: 2, columns: 3, well_spacing: [4, 7], well_size: 2}",
        "well_points_plan: {x: 5, y: -7}",
        "well_points_plan: {num_points: 3, max_width: .inf, max_height: .inf, fov_width: 50,"
        " random_seed: 1, order: null}",
    ],
)
def test_plates_as_people_type_them(leadscrew_bin, tmp_path, typed):
    lines = ["a1_center_xy: [1000, 2000]", typed, "" if "plate:" in typed else "plate: 12-well"]
    path = tmp_path / "plate.yaml"
    path.write_text("\n  ".join(["stage_positions:", *lines]), encoding="utf-8")
    done = subprocess.run([leadscrew_bin, "positions", path, "--json"], capture_output=True)
    try:
        plan = yaml.safe_load(path.read_bytes())["stage_positions"]
        theirs = list(useq.WellPlatePlan.model_validate(plan))
    except ValueError:
        assert done.returncode == 2
        return
    assert done.returncode == 0, done.stderr
    for ours, well in zip(json.loads(done.stdout), theirs, strict=True):
        assert ours["label"].split("_")[0] == well.name.split("_")[0]
        assert math.dist((ours["x"], ours["y"]), (well.x, well.y)) < 1e-5


CHANNELS = [
    {"config": "DAPI", "exposure": 20, "do_stack": False},
    {"config": "GFP", "exposure": 50, "z_offset": 1.5},
    {"config": "Cy5", "exposure": 5, "acquire_every": 2, "z_offset": -1},
]
PLANS = {
    "channels": CHANNELS,
    "z_plan": {"range": 4, "step": 2},
    "time_plan": {"interval": 2, "loops": 3},
    "grid_plan": {"rows": 1, "columns": 2, **FIELD},
}
PLACES = [{"x": 10, "y": 20, "z": 30}, {"x": 1000, "y": -20, "z": 45}]


@pytest.fixture
def assert_same_events(run, tmp_path):
    def assert_same_events(*, typed=False, **parts):
        sequence = useq.MDASequence(**parts)
        path = tmp_path / "sequence.yaml"
        path.write_text(json.dumps(parts) if typed else sequence.model_dump_json())
        ours = json.loads(run("positions", path, "--whole-sequence", "--json").stdout)
        theirs = list(sequence)
        assert len(ours) == len(theirs) > 0
        for point, event in zip(ours, theirs, strict=True):
            assert point.get("channel") == (event.channel and event.channel.config)
            assert point.get("time_point") == event.index.get("t")
            exposure = event.exposure and event.exposure / 1000
            expected = [event.x_pos, event.y_pos, event.z_pos, event.min_start_time, exposure]
            found = [point.get(key) for key in ["x", "y", "z", "due", "exposure"]]
            assert found == pytest.approx(expected, abs=1e-6)

    return assert_same_events


@pytest.mark.filterwarnings("ignore:Channels with skipped frames")
@pytest.mark.parametrize("order", ["tpgcz", "tpgzc", "ptczg", "cztgp", "gzpct"])
def test_whole_sequences_in_each_order(assert_same_events, order):
    assert_same_events(stage_positions=PLACES, axis_order=order, **PLANS)


@pytest.mark.parametrize("outer", [[], ["channels"], ["channels", "z_plan"], list(PLANS)])
def test_positions_with_their_own_sequences(assert_same_events, outer):
    own = {
        "channels": [{"config": "BF", "exposure": 1, "z_offset": 3}, CHANNELS[0]],
        "z_plan": {"above": 1, "below": 2, "step": 1},
        "time_plan": {"interval": 1, "loops": 2},
        "grid_plan": {"rows": 2, "columns": 1, **FIELD},
    }
    subsets = [keys for size in range(5) for keys in itertools.combinations(own, size)]
    places = [{**PLACES[0], "sequence": {key: own[key] for key in keys}} for keys in subsets]
    assert_same_events(stage_positions=[*places, PLACES[1]], **{key: PLANS[key] for key in outer})


def test_every_kind_of_z_plan_and_time_plan(assert_same_events):
    for z_plan, time_plan in [
        ({"top": 5, "bottom": 0, "step": 1.5}, {"duration": 10, "loops": 4}),
        ({"range": 3, "step": 0.7, "go_up": False}, {"interval": 0.1, "duration": 0.3}),
        ({"above": 2, "below": 1, "step": 0}, {"interval": {"minutes": 1.5}, "loops": 2}),
        ({"absolute": [7, 3, 9, 1]}, {"interval": "PT1H2M3.5S", "loops": 2}),
        ({"relative": [-1, 4], "go_up": False}, {"interval": "00:01:30", "loops": 2}),
        (None, [{"interval": 1, "loops": 3}, {"interval": 10, "duration": 25}]),
    ]:
        for typed in (True, False):
            plans = {"z_plan": z_plan, "time_plan": time_plan, "channels": CHANNELS}
            assert_same_events(typed=typed, stage_positions=PLACES, **plans)
    assert_same_events(typed=True, z_plan={"absolute": [1, 2]}, channels=["DAPI", "GFP"])


def test_a_relative_stack_does_not_count_from_zero(run, tmp_path):
    path = tmp_path / "sequence.yaml"
    path.write_text("stage_positions: [{x: 1, y: 2}]\nz_plan: {range: 2, step: 1}")
    assert "--focus-map" in run("positions", path, "--whole-sequence", status=2).stderr
    assert "--whole-sequence" in run("positions", path).stderr


def test_a_sequence_with_no_place_says_what_to_add(run, tmp_path):
    path = tmp_path / "sequence.yaml"
    path.write_text("channels: [DAPI, GFP]\ntime_plan: {interval: 1, loops: 2}")
    assert "no place to go to" in run("positions", path, "--whole-sequence", status=2).stderr
