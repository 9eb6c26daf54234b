"""Count what each tool does to video that has nothing wrong with it. The accuracy benchmark begins with this."""

import argparse
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench.material import chains, ordinary
from scripts.bench.material.cases import Case, or_samples
from scripts.bench.material.footage import in_memory, middle_of
from scripts.bench.material.sources import on_ones
from scripts.bench.peers import OURS, PEERS, encoded, print_head, print_row
from vsfieldtools.telecine.pulldown import spread

PICTURES = 120
TOOLS = {"ft.ivtc": OURS["ft.ivtc"]} | {name: PEERS[name] for name in ("TFM+TDecimate", "VFM+VDecimate")}


def ordinary_cases(footage: Sequence[Path], seed: int) -> Iterator[Case]:
    """Progressive and true video, named "kind/footage"."""
    for path in or_samples(footage):
        name, random = path.stem, np.random.default_rng([seed, zlib.crc32(path.stem.encode())])
        footage = on_ones(middle_of(path, 3 * PICTURES))
        film = in_memory(footage[max(0, footage.num_frames - PICTURES) // 2 :][:PICTURES])
        short, each = film[: PICTURES * 2 // 3], range(film.num_frames // 2 * 2)
        by_frames, repeated = spread(short.num_frames, (2,)), spread(short.num_frames, (2, 2, 2, 4))
        web = {"chain": [chains.h264], "progressive": True}
        yield Case(f"progressive/{name}", short, by_frames, **web)
        yield Case(f"progressive, flagged as interlaced/{name}", short, by_frames, kilobits=3000)
        yield Case(f"progressive, with titles and repeats/{name}", ordinary.titled(short, random), repeated, **web)
        yield Case(
            f"progressive, with fine lines and repeats/{name}", ordinary.with_blinds(short, random), repeated, **web
        )
        yield Case(f"true video/{name}", film, each, kilobits=4000, noise=1.5)
        yield Case(f"true video, starved of bits/{name}", film, each, chain=[chains.starved_h264])
        yield Case(f"true video, from a fixed camera/{name}", ordinary.fixed_camera(film, random, 1), each, noise=1.5)


def _checksums(clip: vs.VideoNode) -> list[int]:
    return [zlib.crc32(b"".join(plane.tobytes() for plane in frame)) for frame in clip.frames()]


def changed_frames(video: vs.VideoNode, result: vs.VideoNode) -> int:
    """Those that are no frame of the video."""
    known = set(_checksums(video))
    return sum(checksum not in known for checksum in _checksums(result))


def lost_fields(video: vs.VideoNode) -> tuple[int, int]:
    """At a variable rate: the fields that get no frame of their own, and the frames that are dropped as repeats."""
    pairs = [frame.props["IVTCFields"] for frame in ft.ivtc(video, vfr=True, video_rate="field").frames()]
    dropped = video.num_frames - ft.ivtc(video, vfr=True).num_frames
    return 2 * video.num_frames - len({first for first, second in pairs if first == second}), max(0, dropped)


def report(arguments: argparse.Namespace) -> None:
    changed, lost = defaultdict(Counter), defaultdict(Counter)
    for case, video in encoded(ordinary_cases(arguments.footage, arguments.seed), arguments):
        kind = case.name.split("/")[0]
        if kind.startswith("progressive"):
            unknown = Case("", video, ())  # A user who does not know that it is progressive runs the matcher too.
            counts = {name: changed_frames(video, tool(video, unknown)) for name, tool in TOOLS.items()}
            changed[kind].update(counts, frames=video.num_frames)
        else:
            fields, frames = lost_fields(video)
            lost[kind].update(fields=2 * video.num_frames, lost=fields, dropped=frames, clips=fields > 4)
    print_head("Frames changed", "Frames", *TOOLS)
    for kind, counts in (*changed.items(), ("**all**", sum(changed.values(), Counter()))):
        print_row(kind, counts["frames"], *(counts[name] for name in TOOLS))
    print_head("Kind", "Fields", "With no frame of their own", "Clips that lose over 4", "Frames dropped as repeats")
    for kind, counts in (*lost.items(), ("**all**", sum(lost.values(), Counter()))):
        print_row(kind, *(counts[name] for name in ("fields", "lost", "clips", "dropped")))
