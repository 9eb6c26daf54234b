"""Count the harm that `repair_dropouts` does to undamaged video, and then the damage that it removes.
A motion-compensated temporal median stands beside it in every row.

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
from scripts.bench.material.blank_tapes import real_marks
from scripts.bench.material.chains import Random
from scripts.bench.material.footage import in_memory
from scripts.bench.material.look_alikes import LOOK_ALIKES
from scripts.bench.material.tape_bands import BANDS, LIGHTS
from scripts.bench.material.tapes import FAULTS, KINDS, Planes, damage
from scripts.bench.peers import print_head, print_row

core = vs.core
PHOTOGRAPHS = ("motorcycle_left.png", "rocket.jpg", "coffee.png", "astronaut.png")
SIZE, FIELDS, ROUNDS = (720, 480), 40, 3
HARM = 20  # Levels.
LONG, VISIBLE = 60, 8  # A long dropout is this many pixels long, and this many levels off on average.
AFTERWARDS = {
    "compressed": lambda frames, random: captures.compressed(frames, random, interlaced=True),
    "deinterlaced and resized": lambda frames, _: [
        captures.enlarged(captures.deinterlaced(plane, "interpolate"), 1.4) for plane in frames
    ],
    "bobbed": lambda frames, _: [captures.bobbed(plane[: len(plane) // 2]) for plane in frames],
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


def fields_of(video: vs.VideoNode) -> list[vs.VideoNode]:
    return [video.std.SeparateFields(tff=True)[parity::2].std.SetFieldBased(0) for parity in range(2)]


def median_of(fields: vs.VideoNode) -> vs.VideoNode:
    """Of each field and its two neighbours, moved to fit."""
    pyramid = fields.mv.Super()
    before, after = (
        fields.mv.Compensate(pyramid, pyramid.mv.Analyse(isb=isb, overlap=4, truemotion=False), thsad=2000)
        for isb in (0, 1)
    )
    return core.std.Interleave([before, fields, after]).zsmooth.TemporalMedian(1)[1::3]


def median(video: vs.VideoNode) -> vs.VideoNode:
    return core.std.Interleave(list(map(median_of, fields_of(video)))).std.DoubleWeave(tff=True)[::2]


TOOLS = {"ft.repair_dropouts": ft.repair_dropouts, "Median": median}


def results(frames: Planes) -> dict[str, Planes]:
    video = captures.clip_from(frames)
    return {name: captures.planes_of(tool(video)) for name, tool in TOOLS.items()}


def harmed(frames: Planes) -> Counter[str]:
    """By tool, the fields in which any plane is changed that much."""
    counts, stored = Counter(fields=2 * len(frames[0])), captures.as_bytes(frames)
    for name, planes in results(frames).items():
        by_row = np.max([np.abs(a - b).max(axis=2) for a, b in zip(planes, stored, strict=True)], axis=0)
        counts[name] = sum(int((by_row[:, parity::2].max(axis=1) > HARM).sum()) for parity in range(2))
    return counts


def harm(footage: list[Path], pictures: Iterator[Planes], random: Random) -> None:
    print_head(f"Undamaged fields changed by over {HARM} levels", "Fields", *TOOLS)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for path in footage:
        clip = opened(path)[:150]
        frames = captures.planes_of(clip.resize.Bicubic(720, min(clip.height, 576) // 4 * 4))
        for way, each in (("as it is", frames), ("woven", captures.woven([p[: len(p) // 2 * 2] for p in frames]))):
            counts[f"{path.stem}, {way}"].update(harmed(each))
    for name in ("shaken", *LOOK_ALIKES, *LIGHTS, *AFTERWARDS) * ROUNDS:
        shot = next(pictures)
        LOOK_ALIKES.get(name, lambda *_: None)(shot[0], random)
        LIGHTS.get(name, lambda *_: None)(shot, random)
        counts[name].update(harmed(AFTERWARDS.get(name, lambda frames, _: frames)(played(shot, random), random)))
    counts["**all**"] = sum(counts.values(), Counter())
    for name, count in counts.items():
        print_row(name, count["fields"], *(count[tool] for tool in TOOLS))


def errors(clean: Planes, spoilt: Planes) -> Counter[str]:
    """The squared error over whole frames, before and after each tool."""
    spoilt = [plane.clip(0, 255).round() for plane in spoilt]
    return Counter(
        {
            name: sum(np.square(a - b).sum(dtype=float) for a, b in zip(planes, clean, strict=True))
            for name, planes in ({"before": spoilt} | results(spoilt)).items()
        }
    )


def removal(blanks: list[Path], pictures: Iterator[Planes], random: Random) -> None:
    print_head("Squared error removed", *TOOLS)
    for name in (*blanks, *FAULTS, *BANDS):
        total: Counter[str] = Counter()
        for k in range(ROUNDS * (2 if name in blanks else 1)):
            clean = played(next(pictures), random)
            spoilt = [plane.copy() for plane in clean]
            if isinstance(name, Path):
                marks = real_marks(name)[1:]  # A recording's first frame is no mark.
                spoilt[0] += marks[k * (len(marks) - FIELDS // 2) // (2 * ROUNDS - 1) :][: FIELDS // 2]
            else:
                (FAULTS | BANDS)[name][0](spoilt, random)
            total.update(errors(clean, spoilt))
        shares = (1 - total[tool] / total["before"] for tool in TOOLS)
        title = f"{name.stem} (real)" if isinstance(name, Path) else name
        print_row(title, *(f"{share:.0%}" if share > 0 else "adds more" for share in shares))


def baseline(video: vs.VideoNode) -> vs.VideoNode:
    """The fields, each with the rule's verdict on its difference from the median."""
    differences = (
        core.std.Expr([fields, median_of(fields)], "x y - abs 128 +")
        for fields in fields_of(video.std.Crop(10, 10, 4, 8))
    )
    return core.std.Interleave([ft.line_errors(each, frame_threshold=131) for each in differences])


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
    for kind in KINDS[1:] * ROUNDS:
        frames = played(next(pictures), random)
        damaged, video = with_long_dropouts(frames, kind, random), in_memory(captures.clip_from(frames))
        timings = (
            timed(ft.repair_dropouts(video), "DropoutTop", "DropoutBottom"),
            timed(baseline(video), "DropoutListed"),
        )
        counts[kind]["fields"] += len(damaged)
        for k, (flagged, seconds) in enumerate(timings):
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
