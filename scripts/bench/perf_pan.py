"""Measure the error in pixels of each way to register scans, the time that measuring takes, and memory."""

import argparse
import time
from collections.abc import Sequence

import numpy as np
import psutil
import vapoursynth as vs
from skimage.filters import sobel
from skimage.registration import phase_cross_correlation

import vsfieldtools as ft
from scripts.bench.material.footage import clip_of, load, sample
from scripts.bench.material.scans import GAUGES, SUPER_8, Gauge, reel, straightening_errors
from scripts.bench.peers import print_head, print_row
from vsfieldtools.host.planes import view
from vsfieldtools.perforation.nodes.survey import survey

METHODS = ("ft.perf_pan", "Whole pixels", "scikit-image", "Turning film, with rotate")
TILT, TURN = 0.8, 0.3  # Degrees: of the reel, and of each frame either way.


def window_for(gauge: Gauge, height: int) -> tuple[slice, slice]:
    """What a user would crop round the hole."""
    x, y, width, tall = (value * height for value in gauge.holes[0])
    rows, columns = (
        slice(max(0, int(c - s / 2 - 0.05 * height)), int(c + s / 2 + 0.05 * height))
        for c, s in ((y, tall), (x, width))
    )
    return (columns, rows) if gauge.turned else (rows, columns)


def pans(clip: vs.VideoNode, keys: Sequence[str] = ("X", "Y")) -> np.ndarray:
    return np.array([[frame.props[f"PerfPan{key}"] for key in keys] for frame in clip.frames()])


def with_rotation(gauge: Gauge, height: int, pictures: list[np.ndarray], seed: int) -> np.ndarray:
    angles = TILT + np.random.default_rng(seed).uniform(-TURN, TURN, len(pictures))
    scans, shifts = reel(gauge, height, pictures, seed, angles)
    found = pans(ft.perf_pan(clip_of(scans), rotate=True), ("X", "Y", "Angle"))
    return straightening_errors(gauge, height, shifts, angles, found)


def by_overlap(clip: vs.VideoNode, prepared: vs.VideoNode) -> np.ndarray:
    """No pans if the hole is not in the first frame's window."""
    try:
        return pans(ft.perf_pan(clip, prepared, max_search=10))
    except ValueError:
        return np.zeros((clip.num_frames, 2))


def by_phase(crops: list[np.ndarray]) -> np.ndarray:
    reference = sobel(crops[0])
    return np.array(
        [phase_cross_correlation(reference, sobel(c), upsample_factor=50, normalization=None)[0][::-1] for c in crops]
    )


def figures(errors: np.ndarray) -> str:
    return " / ".join(f"{value:.3f}" for value in np.quantile(errors, (0.5, 0.95, 1)))


def memory(pictures: list[np.ndarray], length: int = 1000) -> None:
    scans = clip_of(reel(SUPER_8, 2464, pictures[:8])[0]).std.Crop(right=5) * (length // 8)
    sizes = [
        psutil.Process().memory_info().rss >> 20
        for _ in ft.perf_pan(scans.resize.Point(format=vs.RGB24, matrix_in_s="709")).frames(close=True)
    ]
    peaks = ", ".join(str(part.max()) for part in np.array_split(sizes, 5))
    print(f"\nPeak memory in each fifth of {length} RGB frames of {scans.width}x{scans.height}: {peaks} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--height", type=int, default=720)
    arguments = parser.parse_args()
    pictures = [np.clip((view(f) - 16.0) / 200, 0, 1) for f in load(sample("bikes"), 320, 240)[::4].frames()]
    print_head("Median / 95% / largest error", *METHODS, "Times as fast as scikit-image")
    pooled: list[list[np.ndarray]] = []
    doubts: list[float] = []
    for name, gauge in GAUGES.items():
        scans, shifts = reel(gauge, arguments.height, pictures, arguments.seed)
        clip, crops = clip_of(scans), [scan[window_for(gauge, arguments.height)] for scan in scans]
        # The threshold is set for each frame, halfway between film and hole, which few users would manage.
        levels = [np.quantile(crop, 0.03 if gauge.negative else 0.97) for crop in crops]
        share = (1 - gauge.base) / 2
        prepared = [
            255 * (crop < level + share * 210 if gauge.negative else crop > level * (1 - share))
            for crop, level in zip(crops, levels, strict=True)
        ]
        began = time.perf_counter()
        phases = by_phase(crops)
        theirs = time.perf_counter() - began
        ours = pans(ft.perf_pan(clip), ("X", "Y", "Confidence"))
        found = [ours[:, :2], by_overlap(clip, clip_of(prepared)), phases]
        # The reference frame's own error moves all frames alike, which no viewer can see.
        errors = [np.hypot(*(each + shifts - np.median(each + shifts, axis=0)).T) for each in found]
        errors.append(with_rotation(gauge, arguments.height, pictures[::3], arguments.seed))
        surveyed = survey(scans.__getitem__, len(scans), None, None)
        assert surveyed
        began = time.perf_counter()
        for n, scan in enumerate(scans):
            surveyed.reference.sight(n, scan)
        print_row(name, *map(figures, errors), f"{theirs / (time.perf_counter() - began):.1f}")
        pooled.append(errors)
        doubts += ours[errors[0] > 1, 2].tolist()
    print_row("**all**", *(figures(np.concatenate(each)) for each in zip(*pooled, strict=True)), "")
    print(f"\nOf {len(doubts)} pans that are over a pixel wrong, {sum(each < 0.5 for each in doubts)} are doubtful.")
    memory(pictures)


if __name__ == "__main__":
    main()
