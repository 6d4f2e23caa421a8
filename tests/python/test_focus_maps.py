"""Focus maps, judged by NumPy."""

import numpy as np
import pytest

import leadscrew
from leadscrew import FocusMap, Point, PositionList

CHANCE = np.random.default_rng(1)
PLACES = CHANCE.uniform(-20_000, 20_000, (14, 2)) + np.array([50_000, 30_000])
HEIGHTS = 3e-8 * ((PLACES - 45_000) ** 2).sum(axis=1) + CHANCE.normal(0, 0.2, 14)
TAUGHT = [Point(x, y, z) for (x, y), z in zip(PLACES, HEIGHTS, strict=True)]
BETWEEN = (PLACES[1:] + PLACES[:-1]) / 2


def affine(places):
    return np.column_stack([np.ones(len(places)), places])


def thin_plate(places, heights, at):
    def terms(where):
        r = np.linalg.norm(where[:, None] - places[None], axis=2) / 1e4
        return np.hstack([r**2 * np.log(np.where(r > 0, r, 1)), affine(where / 1e4)])

    sides = np.hstack([affine(places / 1e4).T, np.zeros((3, 3))])
    return terms(at) @ np.linalg.solve(np.vstack([terms(places), sides]), [*heights, 0, 0, 0])


def test_a_plane_is_the_least_squares_one():
    weights = np.linalg.lstsq(affine(PLACES), HEIGHTS)[0]
    focus = FocusMap(TAUGHT)
    focused = PositionList(Point(x, y) for x, y in BETWEEN).with_focus(focus)
    assert [point.z for point in focused] == pytest.approx(affine(BETWEEN) @ weights, abs=1e-3)
    assert focus.residuals == pytest.approx(HEIGHTS - affine(PLACES) @ weights, abs=1e-3)
    assert "14 points" in str(focus)


def test_a_surface_is_the_thin_plate_spline_and_each_residual_is_from_the_others():
    focus = FocusMap(TAUGHT, fit="surface")
    at = np.vstack([PLACES, BETWEEN])
    assert [focus.z(*own) for own in at] == pytest.approx(thin_plate(PLACES, HEIGHTS, at), abs=1e-3)
    others = [
        thin_plate(np.delete(PLACES, i, 0), np.delete(HEIGHTS, i), PLACES[[i]])[0]
        for i in range(14)
    ]
    assert focus.residuals == pytest.approx(HEIGHTS - others, abs=1e-3)


def test_collinear_points_and_an_unknown_fit_are_refused():
    with pytest.raises(leadscrew.InvalidError, match="collinear"):
        FocusMap(Point(n, 2 * n, 0) for n in range(5))
    with pytest.raises(leadscrew.InvalidError, match="surface"):
        FocusMap(TAUGHT, fit="surfase")
