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

SIZES = {(720, 480): 12, (1920, 1080): 3}  # How many times the clip is looped.
FILM_FRAMES = 120
ROUNDS = 3
# Ours comes first in each.
CONTESTS: list[dict[str, Tool]] = [
    {name: (OURS | PEERS)[name] for name in ("ft.ivtc", "TFM+TDecimate", "VFM+VDecimate")},
    {
        "ft.tfm": lambda video, order: ft.tfm(video),
        "TFM": lambda video, order: video.tivtc.TFM(order=order),
        "VFM": lambda video, order: video.vivtc.VFM(order),
    },
]


def play(clip: vs.VideoNode) -> int:
    """Ask for every frame in order. Returns the most memory in use on the way."""
    process, peak = psutil.Process(), 0
    for n, _ in enumerate(clip.frames(close=True)):
        if n % 50 == 0:
            peak = max(peak, process.memory_info().rss)
    return peak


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
    print_head("Source frames", "Build (ms)", "Seek (ms)", "Play (s)", "Peak memory (MB)")
    for length in (3000, 30000, 200000):
        long = (video * -(-length // video.num_frames))[:length]
        began = time.perf_counter()
        film = ft.ivtc(long)
        built = time.perf_counter()
        for tenth in (7, 2, 9, 4, 0):
            film.get_frame(film.num_frames * tenth // 10 + 37)
        sought = time.perf_counter()
        played = ("", "")
        if length < 100000:
            peak = play(film)
            played = (f"{time.perf_counter() - sought:.1f}", str(peak >> 20))
        print_row(length, f"{1000 * (built - began):.0f}", f"{200 * (sought - built):.0f}", *played)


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
