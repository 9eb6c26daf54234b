"""Count the harm that `repair_dropouts` does to undamaged video, and then the damage that it removes.

Name only footage that the models were not fitted to.
"""

import argparse
import itertools
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import skimage
import vapoursynth as vs
from scipy import ndimage

import vsfieldtools as ft
from scripts.bench.material import captures
from scripts.bench.material.chains import Random
from scripts.bench.material.footage import in_memory
from scripts.bench.material.look_alikes import LOOK_ALIKES
from scripts.bench.material.tapes import FAULTS, KINDS, Planes, damage
from scripts.bench.peers import print_head, print_row

core = vs.core
PHOTOGRAPHS = ("motorcycle_left.png", "rocket.jpg", "coffee.png", "astronaut.png")
SIZE, FIELDS = (720, 480), 40
HARM = 20  # Levels.
LONG, VISIBLE = 60, 8  # A long dropout is this many pixels long, and this many levels off on average.
AFTERWARDS = {
    "compressed": lambda frames, random: captures.compressed(frames, random, interlaced=True),
    "deinterlaced and resized": lambda frames, _: [
        captures.enlarged(captures.deinterlaced(plane, "interpolate"), 1.4) for plane in frames
    ],
}


def opened(path: Path) -> vs.VideoNode:
    clip = core.bs.VideoSource(str(path), cachemode=0).std.SetFieldBased(0)
    return clip.resize.Bicubic(
        clip.width // 2 * 2, clip.height // 2 * 2, vs.YUV422P8, matrix_in_s="170m", matrix_s="170m", range_s="limited"
    )


def shots(footage: list[Path], random: Random) -> Iterator[Planes]:
    """Without end: a picture for each field, from a hand-held camera."""
    clips = [opened(path) for path in (*(Path(skimage.data_dir, name) for name in PHOTOGRAPHS), *footage)]
    for clip in itertools.cycle(clips):
        numbers = (random.integers(max(1, clip.num_frames - FIELDS)) + np.arange(FIELDS)) % clip.num_frames
        yield captures.filmed(clip, numbers, SIZE, 0.85, random.uniform(0.5, 6), random)


def played(pictures: Planes, random: Random) -> Planes:
    frames = captures.woven(pictures)
    captures.play(frames, random, worn=True)
    return [plane.clip(0, 255).round() for plane in frames]


def repaired(frames: Planes) -> Planes:
    return captures.planes_of(ft.repair_dropouts(captures.clip_from(frames)))


def harmed(frames: Planes) -> int:
    change = np.abs(repaired(frames)[0] - captures.as_bytes(frames)[0])
    return sum(int((change[:, parity::2].max(axis=(1, 2)) > HARM).sum()) for parity in range(2))


def harm(footage: list[Path], pictures: Iterator[Planes], random: Random) -> None:
    print_head("Undamaged", "Fields", f"Changed by over {HARM} levels")
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for path in footage:
        clip = opened(path)[:150]
        frames = captures.planes_of(clip.resize.Bicubic(720, min(clip.height, 576)))
        for way, each in (("as it is", frames), ("woven", captures.woven([p[: len(p) // 2 * 2] for p in frames]))):
            counts[f"{path.stem}, {way}"].update(fields=2 * len(each[0]), harmed=harmed(each))
    for name in ("shaken", *LOOK_ALIKES, *AFTERWARDS) * 3:
        shot = next(pictures)
        LOOK_ALIKES.get(name, lambda *_: None)(shot[0], random)
        frames = AFTERWARDS.get(name, lambda frames, _: frames)(played(shot, random), random)
        counts[name].update(fields=FIELDS, harmed=harmed(frames))
    counts["**all**"] = sum(counts.values(), Counter())
    for name, count in counts.items():
        print_row(name, count["fields"], count["harmed"])


def real_marks(path: Path, first: int) -> np.ndarray:
    """What is brighter than the blank tape, by frame, within the columns that the tape fills."""
    luma = captures.planes_of(opened(path)[:200])[0]
    luma = luma[:, :, luma[0].mean(axis=0) > 0.8 * np.median(luma[0].mean(axis=0))]
    marks = luma[first:][: FIELDS // 2] - np.median(luma, axis=(0, 1))
    marks = ndimage.zoom(marks, (1, SIZE[1] / marks.shape[1], SIZE[0] / marks.shape[2]), order=1)
    return marks * ndimage.maximum_filter(marks > HARM, (1, 3, 5))


def errors(clean: Planes, spoilt: Planes) -> Counter[str]:
    spoilt = [plane.clip(0, 255).round() for plane in spoilt]
    pairs = {"before": spoilt, "after": repaired(spoilt)}
    return Counter(
        {
            name: sum(np.square(a - b).sum(dtype=float) for a, b in zip(planes, clean, strict=True))
            for name, planes in pairs.items()
        }
    )


def removal(blanks: list[Path], pictures: Iterator[Planes], random: Random) -> None:
    print_head("Damage", "Squared error removed")
    for name in (*blanks, *FAULTS):
        total: Counter[str] = Counter()
        for k in range(3):
            clean = played(next(pictures), random)
            spoilt = [plane.copy() for plane in clean]
            if isinstance(name, Path):
                spoilt[0] += real_marks(name, 10 * k + 1)
            else:
                FAULTS[name][0](spoilt, random)
            total.update(errors(clean, spoilt))
        print_row(
            f"{name.stem} (real)" if isinstance(name, Path) else name, f"{1 - total['after'] / total['before']:.1%}"
        )


def baseline(video: vs.VideoNode) -> vs.VideoNode:
    """The fields, each with the rule's verdict on its difference from the median of it and its moved neighbours."""
    scored = []
    for parity in range(2):
        fields = video.std.Crop(10, 10, 4, 8).std.SeparateFields(tff=True)[parity::2].std.SetFieldBased(0)
        pyramid = fields.mv.Super()
        before, after = (
            fields.mv.Compensate(pyramid, pyramid.mv.Analyse(isb=isb, overlap=4, truemotion=False), thsad=2000)
            for isb in (0, 1)
        )
        median = core.std.Interleave([before, fields, after]).zsmooth.TemporalMedian(1)[1::3]
        scored.append(ft.line_errors(core.std.Expr([fields, median], "x y - abs 128 +"), frame_threshold=131))
    return core.std.Interleave(scored)


def with_long_dropouts(frames: Planes, kind: str, random: Random) -> set[int]:
    """Damage a quarter of the fields, and give their numbers."""
    chosen = set(random.choice(FIELDS, FIELDS // 4, replace=False).tolist())
    for k in chosen:
        field = frames[0][k // 2, k % 2 :: 2]
        for _ in range(200):
            damage(spoilt := field.copy(), kind, random, int(random.integers(LONG, 500)))
            if ndimage.uniform_filter1d(np.abs(spoilt.clip(0, 255) - field), LONG).max() > VISIBLE:
                break
        field[:] = spoilt
    return chosen


def timed(clip: vs.VideoNode, *keys: str) -> tuple[set[int], float]:
    began = time.perf_counter()
    flags = [frame.props[key] for frame in clip.frames(close=True) for key in keys]
    return set(np.flatnonzero(flags).tolist()), time.perf_counter() - began


def finding(pictures: Iterator[Planes], random: Random) -> None:
    print_head("Long dropouts", "Fields", "Found", "Found, baseline", "False", "False, baseline", "Times as fast")
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for kind in KINDS[1:] * 3:
        frames = played(next(pictures), random)
        damaged, video = with_long_dropouts(frames, kind, random), in_memory(captures.clip_from(frames))
        results = (
            timed(ft.repair_dropouts(video), "DropoutTop", "DropoutBottom"),
            timed(baseline(video), "DropoutListed"),
        )
        counts[kind]["fields"] += len(damaged)
        for k, (flagged, seconds) in enumerate(results):
            counts[kind].update(
                {f"found {k}": len(flagged & damaged), f"false {k}": len(flagged - damaged), f"time {k}": seconds}
            )
    counts["**all**"] = sum(counts.values(), Counter())
    for kind, c in counts.items():
        print_row(
            kind,
            c["fields"],
            c["found 0"],
            c["found 1"],
            c["false 0"],
            c["false 1"],
            f"{c['time 1'] / c['time 0']:.1f}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", nargs="*", type=Path, help="further progressive clips, with no dropouts")
    parser.add_argument("--blank", nargs="*", type=Path, default=[], help="captures of blank tape, for their marks")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    core.num_threads, random = 2, np.random.default_rng(arguments.seed)
    pictures = shots(arguments.footage, random)
    harm(arguments.footage, pictures, random)
    removal(arguments.blank, pictures, random)
    finding(pictures, random)


if __name__ == "__main__":
    main()
