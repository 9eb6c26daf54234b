"""Time inverse telecine on sources held in memory, as a ratio to the fastest peer in the same run."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench.material.chains import mpeg2_arguments, save
from scripts.bench.material.footage import sample
from scripts.bench.peers import OURS, PEERS, Tool, print_head, print_row
from scripts.bench.timing import options, play, rate, rates, source
from vsfieldtools.host.planes import view

SIZES = {(720, 480): 8, (1920, 1080): 2}  # How many times the clip is looped.
ROUNDS = 3
LONG = 200000
# Ours comes first in each.
CONTESTS: list[dict[str, Tool]] = [
    {name: (OURS | PEERS)[name] for name in ("ft.ivtc", "TFM+TDecimate", "VFM+VDecimate")},
    {
        "ft.tfm": lambda video, _: ft.tfm(video),
        "TFM": lambda video, _: video.tivtc.TFM(order=1),
        "VFM": lambda video, _: video.vivtc.VFM(1),
    },
]
DECODED = OURS | {"VFM+VDecimate": PEERS["VFM+VDecimate"]}
SMALL_CACHE = 20
FIRST_FRAME = """import time, vapoursynth as vs, vsfieldtools as ft
ft.ivtc(vs.core.std.BlankClip(None, 720, 480, vs.YUV420P8, 900, 30)).get_frame(1)
print(time.time())"""


def floor(video: vs.VideoNode, _: object) -> vs.VideoNode:
    """The least that a Python filter can do: read every byte once."""

    def read(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        for plane in range(f.format.num_planes):
            np.bitwise_or.reduce(view(f, plane).view(np.uint64), axis=None)
        return f

    return video.std.ModifyFrame(video, read)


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
    def start(**settings: str) -> tuple[float, float]:
        """Seconds until the frame is there, and until the process has ended."""
        began = time.time()
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | settings
        done = subprocess.run([sys.executable, "-c", FIRST_FRAME], env=environment, check=True, capture_output=True)
        return float(done.stdout) - began, time.time() - began

    start()  # Python's own bytecode is compiled, as pip leaves it.
    times = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            times.append([start(NUMBA_CACHE_DIR=cache) for _ in ("cold", "warm")])
    (cold, _), (warm, ended) = np.median(times, axis=0)
    print(f"\nThe first frame in a new process takes {cold:.1f} s, and then {warm:.1f} s with numba's cache.")
    print(f"Python then takes {ended - warm:.1f} s to exit.")


def decoding(video: vs.VideoNode) -> None:
    """From an MPEG-2 file, at the core's own cache size and at a small one."""
    print_head("Tool", "Cache, MB", "Frames a second", "Decodes for each frame")
    usual = vs.core.max_cache_size
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "title.mkv")
        save(video, path, *mpeg2_arguments(video, 6000))
        for name, tool in DECODED.items():
            for size in (usual, SMALL_CACHE):
                vs.core.max_cache_size = size
                print_row(name, size, *decoded_once(tool, path))
    vs.core.max_cache_size = usual


def decoded_once(tool: Tool, path: Path) -> tuple[str, str]:
    video, asked = vs.core.bs.VideoSource(str(path), cachemode=0), []
    video = video.std.AssumeFPS(fpsnum=30000, fpsden=1001)
    counted = video.std.FrameEval(lambda n: asked.append(n) or video)
    return f"{rate(tool, counted):.0f}", f"{len(asked) / video.num_frames:.2f}"


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("footage", nargs="*", type=Path, help="further progressive clips")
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
                (name, ours), *peers, (_, least) = rates(tools | {"floor": floor}, video, ROUNDS).items()
                listed = ", ".join(f"{peer} {speed:.0f}" for peer, speed in peers)
                ratio = ours / max(speed for _, speed in peers)
                print_row(
                    path.stem, f"{width}x{height}", name, f"{ours:.0f}", listed, f"{ratio:.1f}", f"{least / ours:.1f}"
                )
    decoding(small * 12)
    first_frame()


if __name__ == "__main__":
    main()
