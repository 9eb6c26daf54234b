"""Time each tool on sources held in memory, as a ratio to the fastest peer in the same run."""

import argparse
import statistics
import time
from pathlib import Path

import psutil
import vapoursynth as vs

import vsfieldtools as ft
from bench.footage import add_noise, in_memory, load, sample
from bench.peers import OURS, PEERS, Tool, print_head, print_row
from vsfieldtools.telecine.pulldown import interlace, spread

SIZES = {(720, 480): 8, (1920, 1080): 2}  # How many times the clip is looped.
FILM_FRAMES = 120
ROUNDS = 3
LONG = 200000
# Ours comes first in each.
CONTESTS: list[dict[str, Tool]] = [
    {name: (OURS | PEERS)[name] for name in ("ft.ivtc", "TFM+TDecimate", "VFM+VDecimate")},
    {
        "ft.tfm": lambda video, order: ft.tfm(video),
        "TFM": lambda video, order: video.tivtc.TFM(order=order),
        "VFM": lambda video, order: video.vivtc.VFM(order),
    },
]


def play(clip: vs.VideoNode) -> None:
    for _ in clip.frames(close=True):
        pass


def rates(tools: dict[str, Tool], video: vs.VideoNode) -> dict[str, float]:
    """Source frames a second: the median of some rounds, in each of which every tool takes a turn."""
    found: dict[str, list[float]] = {name: [] for name in tools}
    for tool in tools.values():
        play(tool(video[:10], 1))
    for _ in range(ROUNDS):
        for name, tool in tools.items():
            began = time.perf_counter()
            play(tool(video, 1))
            found[name].append(video.num_frames / (time.perf_counter() - began))
    return {name: statistics.median(values) for name, values in found.items()}


def source(path: Path, width: int, height: int) -> vs.VideoNode:
    film = load(path, width, height, slice(FILM_FRAMES))
    return in_memory(add_noise(interlace(film, spread(film.num_frames // 4 * 4)), 2, 0))


def length_and_seeks(video: vs.VideoNode) -> None:
    began = time.perf_counter()
    film = ft.ivtc((video * -(-LONG // video.num_frames))[:LONG])
    built = time.perf_counter()
    process = psutil.Process()
    sizes = [process.memory_info().rss >> 20 for _ in film[: LONG // 10].frames(close=True)]
    played = time.perf_counter()
    for tenth in (7, 2, 9, 4, 5):
        film.get_frame(film.num_frames * tenth // 10 + 37)
    seek = (time.perf_counter() - played) / 5
    peaks = ", ".join(str(max(sizes[k : k + len(sizes) // 5])) for k in range(0, len(sizes), len(sizes) // 5))
    print_head("Build", "Seek", f"Peak memory in each fifth of the first {len(sizes)} frames")
    print_row(f"{1000 * (built - began):.0f} ms", f"{1000 * seek:.0f} ms", f"{peaks} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("footage", nargs="*", type=Path, help="further progressive clips")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    vs.core.num_threads = arguments.threads

    paths = [sample("bigbuckbunny"), *arguments.footage]
    small = source(paths[0], 720, 480)
    play(ft.ivtc(small))
    length_and_seeks(small)
    print_head("Footage", "Size", "Tool", "Frames a second", "Peers", "Ratio to the faster")
    for path in paths:
        for (width, height), loops in SIZES.items():
            video = source(path, width, height) * loops
            for tools in CONTESTS:
                (name, ours), *peers = rates(tools, video).items()
                listed = ", ".join(f"{peer} {rate:.0f}" for peer, rate in peers)
                ratio = ours / max(rate for _, rate in peers)
                print_row(path.stem, f"{width}x{height}", name, f"{ours:.0f}", listed, f"{ratio:.1f}")


if __name__ == "__main__":
    main()
