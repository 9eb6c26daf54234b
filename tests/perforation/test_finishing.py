"""Straightening, cropping to the film frame, and filling what a slipped frame lacks."""

import numpy as np
import pytest
import vapoursynth as vs
from scipy import ndimage

import vsfieldtools as ft
from material import all_pixels, clip_of, in_any_order, lumas, props, psnr, scenery
from scripts.bench.material.scans import GAUGES, SUPER_8, reel, scan, straightening_errors
from vsfieldtools.host.planes import view

PICTURES = [scenery(seed) / 200 for seed in range(8)]
ANGLES = 1.2 + np.random.default_rng(0).uniform(-0.4, 0.4, 8)


@pytest.mark.parametrize("name", ["Super 8", "35 mm, clear base", "running across"])
def test_each_frames_turn_and_the_reels_tilt_are_taken_out(name):
    scans, shifts = reel(GAUGES[name], 480, PICTURES, 1, ANGLES)
    steady = ft.perf_pan(clip_of(scans), rotate=True)
    pans = np.array([props(steady, f"PerfPan{key}") for key in ("X", "Y", "Angle")]).T
    assert np.abs(pans[:, 2] + ANGLES).max() < 0.12
    assert straightening_errors(GAUGES[name], 480, shifts, ANGLES, pans).max() < (0.6 if "clear" in name else 0.3)


def test_logs_carry_the_angle_and_an_old_one_has_it_measured(tmp_path):
    clip = clip_of(reel(SUPER_8, 360, PICTURES, 1, ANGLES)[0])
    turned = ft.perf_pan(clip, rotate=True, log=tmp_path / "new")
    all_pixels(ft.perf_pan(clip, log=tmp_path / "old"))
    assert all_pixels(turned) == all_pixels(ft.perf_pan(clip, hintfile=tmp_path / "new"))
    assert [np.loadtxt(tmp_path / name).shape[1] for name in ("old", "new")] == [5, 6]
    again = ft.perf_pan(clip, rotate=True, hintfile=tmp_path / "old")
    for key in ("PerfPanY", "PerfPanAngle"):
        assert np.allclose(props(again, key), props(turned, key), atol=0.02)


@pytest.mark.parametrize("form", [vs.YUV420P16, vs.YUV422P16])
def test_a_turn_is_one_sharp_resampling_of_every_plane(written, form):
    clip = clip_of([ndimage.gaussian_filter(scenery(0, 200, 160), 2)], form)
    before, after = clip.get_frame(0), ft.perf_pan(clip, hintfile=written("0 0 0 0 0 2.5")).get_frame(0)
    wanted = ndimage.rotate(view(before) / 256, -2.5, reshape=False, order=5)
    assert psnr(view(after)[12:-12, 12:-12] / 256, wanted[12:-12, 12:-12]) > 55
    weak = 96 + wanted[:: 1 << clip.format.subsampling_h, ::2] / 4
    assert psnr(view(after, 1)[8:-8, 8:-8] / 256, weak[8:-8, 8:-8]) > 45
    assert lumas(ft.perf_pan(clip, hintfile=written("0 3 0 0 0 2.5"), crop=True, border=0))[0].min() > 0


@pytest.mark.parametrize("name", ["Super 8", "16 mm, on the right", "35 mm, small holes", "9.5 mm", "negative"])
def test_the_film_frame_is_found(name):
    scans, shifts = reel(GAUGES[name], 480, PICTURES, 1)
    cropped = ft.perf_pan(clip_of(scans), reference_frame=0, crop="picture")
    x, y, width, height = np.multiply(GAUGES[name].picture, 480)
    inside = np.subtract(props(cropped, "PerfPanOrigin")[0], shifts[0] + (x - width / 2, y - height / 2))
    assert (inside >= 0).all() and (inside < 5).all()
    assert width - 9 < cropped.width < width and height - 9 < cropped.height < height


def test_a_slipped_frame_is_filled_and_does_not_shrink_the_reel(threads):
    shifts = np.outer(np.arange(12) == 5, (0, 90)) + np.random.default_rng(0).uniform(-3, 3, (12, 2))
    clip = clip_of([scan(SUPER_8, 360, shift, PICTURES[0], np.random.default_rng(0), 0) for shift in shifts])
    cropped = ft.perf_pan(clip, crop="picture")
    assert cropped.height > 310 and np.flatnonzero(props(cropped, "PerfPanFilled")).tolist() == [5]
    assert psnr(*lumas(cropped)[4:6]) > 40
    assert props(ft.perf_pan(clip, crop=True), "PerfPanCropFrames")[0][3] == 5
    first, *others = in_any_order(lambda: ft.perf_pan(clip, crop=(90, 20, 300, 320)), threads)
    assert all(other == first for other in others)


def test_frames_that_all_lack_a_part_are_filled_from_the_picture_above(written):
    strip = np.tile(ndimage.gaussian_filter(scenery(0, 320, 200), 1), (2, 1)).round().clip(30, 200)
    strip[:, :80] = 20
    strip[80:120, 20:55] = strip[280:320, 20:55] = 245
    clip = clip_of([strip[:340]] * 2)
    cropped = ft.perf_pan(clip, hintfile=written("0 0 -50"), crop=(90, 160, 200, 180))
    assert psnr(lumas(cropped)[0], strip[210:390, 90:290]) > 50
