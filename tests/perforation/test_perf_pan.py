"""Scans that were moved by known amounts."""

import re

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import vsfieldtools as ft
from material import all_pixels, clip_of, core, in_any_order, lumas, props, psnr, scenery
from scripts.bench.material.scans import GAUGES, SUPER_8, Gauge, reel, scan
from vsfieldtools.formats import hints
from vsfieldtools.formats.text import FormatError, Text
from vsfieldtools.host.planes import view
from vsfieldtools.perforation.measure.overlap import Overlap

PICTURES = [scenery(seed) / 200 for seed in range(10)]
SCANS, SHIFTS = reel(SUPER_8, 360, PICTURES)


def pans(clip):
    return np.array([props(clip, "PerfPanX"), props(clip, "PerfPanY")]).T


def errors(clip, shifts):
    left = pans(clip) + shifts
    return np.hypot(*(left - np.median(left, axis=0)).T)


def corners(places, size=(80, 120)):
    """A black-and-white clip with the corner of a hole at each place."""
    ys, xs = np.mgrid[: size[1], : size[0]]
    return clip_of([255 * ((xs < x) & (ys < y)) for x, y in places])


@pytest.mark.parametrize("gauge", GAUGES)
def test_every_gauge_with_no_preparation(gauge):
    scans, shifts = reel(GAUGES[gauge], 480, PICTURES, seed=1)
    steady = ft.perf_pan(clip_of(scans))
    found, sure = errors(steady, shifts), np.array(props(steady, "PerfPanConfidence")) >= 0.5
    assert np.median(found) < (0.15 if "35 mm" in gauge else 0.05)
    assert found[sure].max() < (0.4 if "35 mm" in gauge or "sliver" in gauge else 0.15) and sure.sum() >= 8


def test_pans_scale_with_the_scan():
    clip = clip_of(SCANS)
    for scale in (0.5, 2):
        resized = clip.resize.Spline36(int(480 * scale), int(360 * scale))
        assert errors(ft.perf_pan(resized), SHIFTS * scale).max() < 0.1 * scale


def test_a_ramp_of_exposure_bright_sky_and_a_half_torn_side_do_not_pull_it():
    random, scans = np.random.default_rng(0), []
    for n, (x, y) in enumerate(SHIFTS):
        picture = scan(SUPER_8, 360, (x, y), np.full((4, 4), float(n % 2)), random, damage=0).astype(float)
        picture[round(150 + y) : round(182 + y), round(22 + x) : round(30 + x)] = 243 if n % 3 == 0 else 27
        scans.append(picture * (1 - n / 13))
    assert errors(ft.perf_pan(clip_of(scans)), SHIFTS).max() < 0.15


def test_a_side_that_has_moved_by_itself_leaves_the_pan_in_doubt():
    scans = [scan(SUPER_8, 360, shift, PICTURES[0], np.random.default_rng(0), damage=0) for shift in SHIFTS]
    x, y = np.rint(SHIFTS[4]).astype(int)
    scans[4][150 + y : 210 + y, 23 + x : 30 + x] = 243
    assert [n for n, sure in enumerate(props(ft.perf_pan(clip_of(scans)), "PerfPanConfidence")) if sure < 0.5] == [4]


def test_a_frame_that_is_a_whole_hole_out_is_framed_by_its_frame_lines():
    holes = [(0.2, 0.5 + 0.14 * k, 0.09, 0.065) for k in range(-5, 6)]
    gauge = Gauge(holes, (0.75, 0.5, 0.7, 0.45), 0.02)
    shifts = SHIFTS / 2 + np.outer(np.arange(10) == 4, (0, 0.14 * 360))
    scans = [scan(gauge, 360, *each, np.random.default_rng(0), 0) for each in zip(shifts, PICTURES, strict=True)]
    assert errors(ft.perf_pan(clip_of(scans)), shifts).max() < 0.2


def test_a_bright_corner_far_from_a_lost_hole_is_not_followed():
    x, y, width, height = ft.perf_pan(clip_of(SCANS)).get_frame(0).props["PerfPanHole"]
    lost = np.full_like(SCANS[0], 27)
    lost[y + height :, x + width :] = 243
    steady = ft.perf_pan(clip_of([*SCANS[:3], lost, *SCANS[4:]]))
    assert np.allclose(pans(steady)[3], pans(steady)[[2, 4]].mean(axis=0), atol=0.01)


@pytest.mark.parametrize("form", [vs.YUV420P8, vs.YUV422P10, vs.GRAY16, vs.RGB24, vs.RGB48, vs.RGBS, vs.YUV444PH])
def test_every_format_comes_out_steady(form):
    random = np.random.default_rng(0)
    scans = clip_of([scan(SUPER_8, 360, shift, PICTURES[0], random, 0) for shift in SHIFTS[:4]], vs.YUV444P8)
    clip = scans.resize.Spline36(format=form, matrix_in_s="709", matrix_s="rgb" if "RGB" in form.name else "709")
    steady = ft.perf_pan(clip, crop=True)
    assert steady.format.id == form and clip.height - 22 < steady.height < clip.height
    shown = steady.resize.Spline36(format=vs.YUV444P8, matrix_s="709").std.Crop(4, 4, 4, 4)
    for plane in shown.std.SplitPlanes():
        first, *others = lumas(plane)
        assert min(psnr(first, other) for other in others) > 42


def test_whole_pixels_are_copied_and_borders_are_filled(written):
    clip = clip_of(SCANS, vs.YUV444P8)
    steady = ft.perf_pan(clip, reference_frame=3, subpixel=False, border=(1, 2, 3))
    assert (pans(steady) == np.rint(SHIFTS[3] - SHIFTS)).all()
    for luma, original, (x, y) in zip(lumas(steady), SCANS, pans(steady), strict=True):
        assert (luma == ndimage.shift(original, (y, x), order=0, cval=1)).all()
    for form in (vs.RGB24, vs.YUV420P10, vs.YUV444PS):
        moved = ft.perf_pan(core.std.BlankClip(format=form, length=1), hintfile=written("0 16 -0.5"))
        rgb = moved.resize.Point(format=vs.RGB24, matrix_in_s="rgb" if form == vs.RGB24 else "470bg").get_frame(0)
        assert [view(rgb, plane)[9, [4, 30]].tolist() for plane in range(3)] == [[0, 0], [255, 0], [0, 0]]


@pytest.mark.parametrize(("x", "y"), [(3, -1), (2.5, 0.75)])
def test_subsampled_chroma_moves_with_luma(written, x, y):
    spot = 200 * np.exp(-(np.hypot(*np.mgrid[-32:32, -32:32]) ** 2) / 60)
    clip = clip_of([spot], vs.YUV420P16)
    before, after = clip.get_frame(0), ft.perf_pan(clip, hintfile=written(f"0 {x} {y}")).get_frame(0)
    for plane, step, rest in ((0, 1, 0), (1, 2, 96 * 256)):
        old, new = (ndimage.center_of_mass(view(f, plane)[3:-3, 3:-3] - float(rest)) for f in (before, after))
        assert np.allclose(np.subtract(new, old) * step, (y, x), atol=0.03)


def test_unread_frames_take_their_neighbours_pan_in_any_order(threads, tmp_path):
    scans = [np.full_like(SCANS[0], 255) if n in (0, 4, 5, 6) else each for n, each in enumerate(SCANS)]
    steady = ft.perf_pan(clip_of(scans), log=tmp_path / "log")
    found = pans(steady)
    assert np.allclose(found[[0, 5]], [found[1], (found[3] + found[7]) / 2], atol=0.002)
    assert [n for n, sure in enumerate(props(steady, "PerfPanConfidence")) if sure < 0.3] == [0, 4, 5, 6]
    assert (tmp_path / "log").read_text().count("-100.0") == 4
    assert all_pixels(ft.perf_pan(clip_of(scans), hintfile=tmp_path / "log")) == all_pixels(steady)
    first, *others = in_any_order(lambda: ft.perf_pan(clip_of(scans)), threads)
    assert all(other == first for other in others)


def test_a_window_chooses_the_hole_and_no_hole_is_explained():
    pairs = [np.hstack([a, b[:, ::-1]]) for a, b in zip(SCANS, SCANS[::-1], strict=True)]
    assert errors(ft.perf_pan(clip_of(pairs), window=(0, 120, 100, 120)), SHIFTS).max() < 0.1
    assert errors(ft.perf_pan(clip_of(pairs), window=(905, 175, 50, 60)), SHIFTS[::-1] * (-1, 1)).max() < 0.15
    for pictures in ([scenery(seed, 320, 240) for seed in range(3)], [np.zeros((9, 7))]):
        with pytest.raises(ValueError, match=r"perf_pan: found no sprocket hole.*window="):
            ft.perf_pan(clip_of(pictures))


def test_the_overlap_score_is_the_weighted_count():
    random = np.random.default_rng(0)
    reference, picture = random.random((2, 21, 16)) < 0.4
    scores = Overlap(reference, 0.01).scores(picture)
    assert scores.shape == (9, 7)
    for (row, column), score in np.ndenumerate(scores):
        moved = ndimage.shift(picture.astype(int), (row - 4, column - 3), order=0, cval=-1)
        assert score == pytest.approx(
            (np.where(reference, 20, 1) * np.where(moved == reference, 1, -1))[moved >= 0].mean()
        )


def test_a_prepared_clip_limits_hints_and_the_log(threads, written, tmp_path):
    clip = corners([(40, 60), (45, 52), (70, 60), (75, 58), (0, 0), (38, 61)])
    for max_search in (3, -1):
        steady = ft.perf_pan(clip, clip, max_search=max_search)
        assert pans(steady)[[0, 1, 5]].tolist() == [[0, 0], [-5, 8], [2, -1]]
        assert pans(steady)[2, 0] == -19 and props(steady, "PerfPanLimit")[2] & 1
        assert props(steady, "PerfPanScore")[4] == -100
    first, *others = in_any_order(lambda: ft.perf_pan(clip, clip, copy_on_limit=True), threads)
    assert all(other == first for other in others)
    assert [(each["PerfPanX"], each["PerfPanY"]) for _, each in first[1:4]] == [(-5, 8)] * 3
    all_pixels(ft.perf_pan(clip, clip, reference_frame=1, hintfile=written("5 7 -9"), log=tmp_path / "log"))
    lines = (tmp_path / "log").read_text().splitlines()
    assert re.fullmatch(r"      0    5   -8 \d\.\d{5} 0", lines[0]) and lines[5] == "      5    7   -9 0.00000 0"


def test_a_wider_search_steps_over_a_bump():
    overlap, scores = Overlap(np.eye(40, dtype=bool), 0), np.zeros((19, 19))
    scores[9, 9], scores[9, 14] = 1, 2
    assert [list(overlap.climb(scores, reach))[-1][0] for reach in (0, 4, 5, -1)] == [0, 0, 5, 5]


def test_plots_of_the_scores(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clip = corners([(40, 60), (45, 52)])
    ft.perf_pan(clip, clip, plot_scores=True).get_frame(1)
    ft.perf_pan(clip, clip, max_search=-1, plot_scores=tmp_path).get_frame(0)
    ft.perf_pan(clip_of(SCANS), plot_scores=True).get_frame(2)
    assert {path.name for path in tmp_path.iterdir()} == {"frame1.txt", "frame0.plt", "frame2.plt"} | {
        f"frame{n}.png" for n in range(3)
    }
    assert (tmp_path / "frame1.txt").read_text().splitlines()[-1].startswith("-5 8 ")


@pytest.mark.parametrize(
    "options",
    [
        {"window": (0, 0, 900, 9)},
        {"reference_frame": 10},
        {"max_search": 9},
        {"border": "puce"},
        {"border": 300},
        {"perforation": corners([(9, 9)])},
        {"hintfile": "absent.txt"},
        {"crop": "frame"},
        {"crop": (0, 0, 900, 9)},
        {"rotate": True, "subpixel": False},
    ],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=f"perf_pan: .*{next(iter(options))}"):
        ft.perf_pan(clip_of(SCANS), **options)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(-9000, 9000), st.integers(-9000, 9000)), max_size=5), st.sampled_from([1, 8]))
def test_a_log_reads_back(shifts, parts):
    log = {n: hints.Hint(x / parts, y / parts, 0.5, n) for n, (x, y) in enumerate(shifts)}
    assert hints.parse(Text("", "\n".join(hints.compose(log))), 5) == log


@pytest.mark.parametrize("line", ["1 2", "9 0 0", "1 nan 0", "1 2 3 4 5 6 7", "1 2 3 4 5 11", "x"])
def test_a_bad_hint_is_placed(line):
    with pytest.raises(FormatError, match="a, line 2"):
        hints.parse(Text("a", f"0 1,5 -2\n{line}"), 5)
