"""Finding the film in scans of each gauge, and saying so when that is in doubt."""

import functools
from collections import Counter

import numpy as np
import pytest
from PIL import Image

import vsfieldtools as ft
from material import all_pixels, clip_of, props, scenery
from programs import COMMAND, run
from scripts.bench.material import scans
from scripts.bench.material.footage import sample
from scripts.bench.material.strips import STOCKS, reel
from scripts.bench.strips import outcome, pictures_of


@functools.cache
def pictures():
    return pictures_of(sample("bikes"))[::7]


def strip(name, seed=0):
    return reel(STOCKS[name], pictures(), np.random.default_rng([7, seed]), 6)


@pytest.mark.parametrize("name", STOCKS)
def test_the_hole_and_the_gauge_are_found_and_no_crop_is_wrong_without_a_warning(name):
    found = sum((outcome(strip(name, seed), STOCKS[name].gauge) for seed in range(3)), Counter())
    assert found["hole is right"] == found["gauge is right"] == 3 and found["hole and crop are right"] >= 2
    assert found["wrong with no warning"] == found["other frames not doubtful"] == 0
    assert found["of those, doubtful"] <= 1


def test_a_named_gauge_is_taken_and_one_that_does_not_fit_is_refused():
    clip = clip_of(strip("super8").scans)
    assert set(props(ft.perf_pan(clip, gauge="super8"), "PerfPanGauge")) == {"super8"}
    with pytest.raises(ValueError, match="found no sprocket hole of gauge 16"):
        ft.perf_pan(clip, gauge="16")
    for options in ({"gauge": "70"}, {"gauge": "8", "perforation": clip}):
        with pytest.raises(ValueError, match="perf_pan: gauge"):
            ft.perf_pan(clip, **options)


def test_a_lone_hole_that_never_moves_is_accepted():
    picture = np.full((240, 320), 48)
    picture[90:140, 20:56], picture[20:220, 120:300] = 255, 90
    steady = ft.perf_pan(clip_of([picture] * 12))
    assert np.allclose(props(steady, "PerfPanHole")[0], (20, 90, 36, 50), atol=1)


def test_a_frame_whose_sides_do_not_show_is_warned_of():
    gauge = scans.SUPER_8._replace(picture=(1.2, 0.5, 2, 2))
    fogged = [scans.scan(gauge, 360, (n, -n), np.full((4, 4), 0.1), np.random.default_rng(n), 0) for n in range(4)]
    with pytest.warns(UserWarning, match="the film frame, at .* is not certain"):
        ft.perf_pan(clip_of(fogged), crop="picture")


def test_a_run_from_its_log_crops_as_the_first_did(tmp_path):
    clip = clip_of(strip("8").scans)
    first = all_pixels(ft.perf_pan(clip, reference_frame=2, crop="picture", log=tmp_path / "log"))
    assert all_pixels(ft.perf_pan(clip, crop="picture", hintfile=tmp_path / "log")) == first


@pytest.mark.parametrize("level", [27, 243], ids=["clogged", "torn"])
def test_the_other_holes_hold_a_frame_whose_own_is_spoilt(level):
    gauge = scans.Gauge([(0.2, 0.5 + 0.2 * k, 0.117, 0.083) for k in range(-3, 4)], (0.8, 0.5, 0.9, 0.7))
    shifts, random = np.random.default_rng(0).uniform(-4, 4, (8, 2)), np.random.default_rng(1)
    whole = [scans.scan(gauge, 360, shift, scenery(k) / 250, random, 0) for k, shift in enumerate(shifts)]
    x, y, width, height = props(ft.perf_pan(clip_of(whole), reference_frame=0), "PerfPanHole")[0]
    whole[5][y - 9 : y + height + 9, x - 12 : x + width + 10] = level
    steady = ft.perf_pan(clip_of(whole), reference_frame=0)
    assert np.allclose(
        np.transpose([props(steady, "PerfPanX"), props(steady, "PerfPanY")]), shifts[0] - shifts, atol=0.2
    )
    assert min(props(steady, "PerfPanConfidence")) >= 0.5


def test_an_angle_that_cannot_be_measured_leaves_the_pan_sure():
    lone = scans.Gauge([(0.14, 0.5, 0.13, 0.165)], (9, 9, 0.1, 0.1))
    bare = [scans.scan(lone, 360, (n, -n), np.zeros((4, 4)), np.random.default_rng(n), 0) for n in range(5)]
    steady = ft.perf_pan(clip_of(bare), rotate=True, window=(0, 120, 100, 120))
    assert min(props(steady, "PerfPanConfidence")) >= 0.5 and np.abs(props(steady, "PerfPanAngle")).max() < 0.1


def test_the_preview_shows_what_was_found_and_stops(tmp_path):
    (tmp_path / "scans").mkdir()
    for n, scan in enumerate(strip("super8").scans):
        Image.fromarray(scan).save(tmp_path / "scans" / f"{n}.png")
    command = ["stabilize", str(tmp_path / "scans"), "--crop", "picture"]
    run(COMMAND, *command, "-o", tmp_path / "a.mkv", "--log", tmp_path / "log", "--preview", tmp_path / "a.png")
    assert {path.name for path in tmp_path.iterdir()} == {"scans", "a.png"}
    drawn = np.asarray(Image.open(tmp_path / "a.png"))[22:-22]
    assert all((drawn == colour).all(axis=2).sum() > 100 for colour in ((255, 0, 0), (0, 255, 255), (0, 255, 0)))
    run(COMMAND, *command, "--report", str(tmp_path / "a.html"))
    assert 'id="overview"' in (tmp_path / "a.html").read_text("utf-8")
