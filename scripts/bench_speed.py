"""Time each tool on sources held in memory, as a ratio to the fastest peer in the same run."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import vapoursynth as vs

import vsfieldtools as ft
from bench.footage import add_noise, clip_of, in_memory, load, sample, through_mpeg2
from bench.peers import OURS, PEERS, Tool, print_head, print_row
from bench.scans import SUPER_8, reel
from vsfieldtools.host.planes import view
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
EVERY_TOOL: dict[str, Tool] = {
    "ivtc": lambda video, order: ft.ivtc(video),
    "tfm": lambda video, order: ft.tfm(video),
    "decimate": lambda video, order: ft.decimate(video),
    "recover_orphans": lambda video, order: ft.recover_orphans(video, video),
    "clean_hardsubs": lambda video, order: ft.clean_hardsubs(video),
    "repair_dropouts": lambda video, order: ft.repair_dropouts(video),
}
DECODED = OURS | {"VFM+VDecimate": PEERS["VFM+VDecimate"]}
SMALL_CACHE = 20
FIRST_FRAME = """import vapoursynth as vs, vsfieldtools as ft
ft.ivtc(vs.core.std.BlankClip(None, 720, 480, vs.YUV420P8, 900, 30)).get_frame(1)"""


def floor(video: vs.VideoNode, _: int) -> vs.VideoNode:
    """The least that a Python filter can do: read every byte once."""

    def read(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        for plane in range(f.format.num_planes):
            np.bitwise_or.reduce(view(f, plane).view(np.uint64), axis=None)
        return f

    return video.std.ModifyFrame(video, read)


def play(clip: vs.VideoNode) -> None:
    for _ in clip.frames(close=True, collect_garbage=False):  # That would time a search of all Python's objects.
        pass


def rates(tools: dict[str, Tool], video: vs.VideoNode, rounds: int = ROUNDS) -> dict[str, float]:
    """Source frames a second: the median of some rounds, in each of which every tool takes a turn."""
    found: dict[str, list[float]] = {name: [] for name in tools}
    for tool in tools.values():
        play(tool(video[:10], 1))
    for _ in range(rounds):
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
    notes = [(process.memory_info().rss >> 20, time.perf_counter()) for _ in film[: LONG // 10].frames(close=True)]
    sizes, played = [size for size, _ in notes], notes[-1][1]
    growth = (played - built) / (notes[len(notes) // 10][1] - built)
    for tenth in (7, 2, 9, 4, 5):
        film.get_frame(film.num_frames * tenth // 10 + 37)
    seek = (time.perf_counter() - played) / 5
    peaks = ", ".join(str(max(sizes[k : k + len(sizes) // 5])) for k in range(0, len(sizes), len(sizes) // 5))
    print_head(
        "Build", "Seek", "Time for ten times the length", f"Peak memory in each fifth of the first {len(sizes)} frames"
    )
    print_row(f"{1000 * (built - began):.0f} ms", f"{1000 * seek:.0f} ms", f"{growth:.1f}", f"{peaks} MB")


def first_frame() -> None:
    def start(**settings: str) -> float:
        began = time.perf_counter()
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | settings
        subprocess.run([sys.executable, "-c", FIRST_FRAME], env=environment, check=True, capture_output=True)
        return time.perf_counter() - began

    start()  # Python's own bytecode is compiled, as pip leaves it.
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (start(NUMBA_CACHE_DIR=cache) for _ in range(1 + ROUNDS))
    print(f"\nThe first frame in a new process takes {cold:.1f} s, and then {min(warm):.1f} s with numba's cache.")


def scaling(video: vs.VideoNode) -> None:
    threads = vs.core.num_threads
    print_head("Tool", "Frames a second", f"{threads} threads against one", "Time at 10 bits against 8")
    scans = clip_of(reel(SUPER_8, 1080, [np.eye(4)] * 10)[0])
    cases = [(name, tool, video, 10) for name, tool in EVERY_TOOL.items()]
    cases.append(("perf_pan", lambda scan, _: ft.perf_pan(scan), scans, 60))
    for name, tool, clip, loops in cases:
        eight, ten = (in_memory(clip.resize.Point(format=form)) * loops for form in (vs.YUV420P8, vs.YUV420P10))
        speeds = []
        for _ in range(ROUNDS):
            for count, each in ((1, eight), (threads, eight), (threads, ten)):
                vs.core.num_threads = count
                speeds.append(rates({name: tool}, each, 1)[name])
        alone, usual, deep = np.median(np.reshape(speeds, (ROUNDS, -1)), axis=0)
        print_row(name, f"{usual:.0f}", f"{usual / alone:.2f}", f"{usual / deep:.2f}")


def decoding(video: vs.VideoNode) -> None:
    """From an MPEG-2 file, at the core's own cache size and at a small one."""
    print_head("Tool", "Cache, MB", "Frames a second", "Decodes for each frame")
    usual = vs.core.max_cache_size
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "title.mkv")
        through_mpeg2(video, 6000, path)
        for name, tool in DECODED.items():
            for size in (usual, SMALL_CACHE):
                vs.core.max_cache_size = size
                print_row(name, size, *decoded_once(tool, path))
    vs.core.max_cache_size = usual


def decoded_once(tool: Tool, path: Path) -> tuple[str, str]:
    video, asked = vs.core.bs.VideoSource(str(path), cachemode=0), []
    video = video.std.AssumeFPS(fpsnum=30000, fpsden=1001)
    counted = video.std.FrameEval(lambda n: asked.append(n) or video)
    began = time.perf_counter()
    play(tool(counted, 1))
    return f"{video.num_frames / (time.perf_counter() - began):.0f}", f"{len(asked) / video.num_frames:.2f}"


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
    print_head("Footage", "Size", "Tool", "Frames a second", "Peers", "Ratio to the faster", "Time against the floor")
    for path in paths:
        for (width, height), loops in SIZES.items():
            video = source(path, width, height) * loops
            for tools in CONTESTS:
                (name, ours), *peers, (_, least) = rates(tools | {"floor": floor}, video).items()
                listed = ", ".join(f"{peer} {rate:.0f}" for peer, rate in peers)
                ratio = ours / max(rate for _, rate in peers)
                print_row(
                    path.stem, f"{width}x{height}", name, f"{ours:.0f}", listed, f"{ratio:.1f}", f"{least / ours:.1f}"
                )
    scaling(source(paths[0], 1920, 1080))
    decoding(small * 12)
    first_frame()


if __name__ == "__main__":
    main()
