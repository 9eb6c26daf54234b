"""Find and mend injected dropouts, beside the top_line_errors rule on a motion-compensated temporal median."""

import argparse
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench.material.footage import add_noise, in_memory, load, redrawn, sample
from scripts.bench.material.tapes import KINDS, LOOK_ALIKES, damage
from scripts.bench.peers import print_head, print_row
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.pulldown import interlace

core = vs.core
FIELDS = 240  # Of each clip. Every picture of the footage becomes one field, so motion is faster than life.
LOOPS = 3  # Times that a tape is played for timing.
DAMAGED = 0.25  # The share of the fields.
VISIBLE = 8.0  # Damage is injected again until some 32 pixels of it are this many levels off, on average.


class Tape(NamedTuple):
    name: str
    clean: vs.VideoNode
    damaged: vs.VideoNode
    kinds: dict[int, str]  # By field.


def tapes(further: list[Path], seed: int) -> Iterator[Tape]:
    random = np.random.default_rng(seed)
    paths = [*map(sample, ("bikes", "bigbuckbunny", "carphone_pristine")), *further]
    extras = [(sample("bikes" if k % 2 else "bigbuckbunny"), name) for k, name in enumerate(LOOK_ALIKES)]
    for index, (path, extra) in enumerate([*((path, "") for path in paths), *extras]):
        film = load(path)
        film = film[film.num_frames // 3 if path in further else 0 :][: FIELDS // (2 if extra else 1)]
        film = redrawn(film, LOOK_ALIKES[extra]) if extra else film
        video = interlace(film, range(film.num_frames), tff=True)
        clean = in_memory(add_noise(video, (3, 5, 2)[index % 3], seed, streaky=True))
        kinds = {k: KINDS[random.integers(4)] for k in range(2 * clean.num_frames) if random.random() < DAMAGED}

        def spoil(luma: np.ndarray, n: int, kinds: dict[int, str] = kinds, index: int = index) -> None:
            for k in kinds.keys() & {2 * n, 2 * n + 1}:
                field, dice = luma[k % 2 :: 2], np.random.default_rng([seed, index, k])
                for _ in range(200):
                    damage(spoilt := field.copy(), kinds[k], dice)
                    sums = np.abs(np.clip(spoilt, 0, 255) - field).cumsum(axis=1)
                    if (sums[:, 32:] - sums[:, :-32]).max() > 32 * VISIBLE:
                        break
                field[:] = spoilt

        yield Tape(extra or path.stem, clean, redrawn(clean, spoil), kinds)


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


def timed(clip: vs.VideoNode, *keys: str) -> tuple[list[int], float]:
    began = time.perf_counter()
    return [frame.props[key] for frame in clip.frames(close=True) for key in keys], time.perf_counter() - began


def squared_error(a: vs.VideoNode, b: vs.VideoNode) -> float:
    return sum(np.sum((view(x).astype(float) - view(y)) ** 2) for x, y in zip(a.frames(), b.frames(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", nargs="*", type=Path, help="further progressive clips")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    core.num_threads = 2
    tools = ("ft", "baseline")

    def report(name: str, c: Counter[str]) -> None:
        found, false = ([c[f"{what} {tool}"] for tool in tools] for what in ("found", "false"))
        rates = (round(c["frames"] / c[f"time {tool}"]) for tool in (*tools, "repair"))
        print_row(
            name, c["damaged"], *found, c["clean"], *false, f"{10 * np.log10(c['before'] / c['after']):.1f}", *rates
        )

    heads = [f"{what}, {tool}" for what in ("Found", "False", "fps") for tool in tools]
    print_head(
        "Tape", "Damaged fields", *heads[:2], "Clean fields", *heads[2:4], "Error down, dB", *heads[4:], "fps, repair"
    )
    whole: Counter[str] = Counter()
    for tape in tapes(arguments.footage, arguments.seed):
        timed(ft.repair_dropouts(tape.damaged[:12]))  # This loads the kernels.
        counts = Counter({"frames": tape.clean.num_frames, "damaged": len(tape.kinds)})
        counts["clean"] = 2 * tape.clean.num_frames - len(tape.kinds)
        results = (
            timed(ft.find_dropouts(tape.damaged), "DropoutTop", "DropoutBottom"),
            timed(baseline(tape.damaged), "DropoutListed"),
        )
        for tool, (flags, _) in zip(tools, results, strict=True):
            counts.update(f"{'found' if k in tape.kinds else 'false'} {tool}" for k in np.flatnonzero(flags))
            counts.update(f"{tape.kinds[k]} {tool}" for k in np.flatnonzero(flags) if k in tape.kinds)
        counts.update(tape.kinds.values())
        for tool, run in zip((*tools, "repair"), (ft.find_dropouts, baseline, ft.repair_dropouts), strict=True):
            counts[f"time {tool}"] = timed(run(tape.damaged * LOOPS))[1] / LOOPS
        counts.update(
            before=squared_error(tape.damaged, tape.clean),
            after=squared_error(ft.repair_dropouts(tape.damaged), tape.clean),
        )
        report(tape.name, counts)
        whole.update(counts)
    report("**all**", whole)
    print_head("Kind", "Fields", *heads[:2])
    for kind in KINDS:
        print_row(kind, whole[kind], *(whole[f"{kind} {tool}"] for tool in tools))


if __name__ == "__main__":
    main()
