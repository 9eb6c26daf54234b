"""Time inverse telecine as a ratio to its peers in the same run: on sources held in memory, and from a file."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import psutil
import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench.material.chains import mpeg2_arguments, save
from scripts.bench.material.titles import titles
from scripts.bench.peers import OURS, PEERS, print_head, print_row
from scripts.bench.timing import options, play, rates

ROUNDS, LOOPS = 3, 3
LONG = 200000
TOOLS = {name: (OURS | PEERS)[name] for name in ("ft.ivtc", "VFM+VDecimate", "TFM+TDecimate")}
TOOLS["zit's IT"] = lambda video, _: video.zit.IT()
DISC_LOOPS, HD_LOOPS = (1, 4, 10), 8  # Half a minute, two minutes and five minutes of DVD; half a minute of HD.
H264 = "-vf setfield=tff -c:v libx264 -preset veryfast -flags +ildct+ilme -g 30 -b:v 12000k"
FFMPEG_CHAIN = "fieldmatch,bwdif=mode=0:deint=interlaced,decimate"
FIRST_FRAME = """import time, vapoursynth as vs, vsfieldtools as ft
ft.ivtc(vs.core.std.BlankClip(None, 720, 480, vs.YUV420P8, 900, 30)).get_frame(1)
print(time.time())"""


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


def timed_run(*words: object, **environment: str) -> tuple[float, int]:
    """A program's seconds, and its peak memory in MB."""
    began, peak = time.perf_counter(), 0
    process = psutil.Popen(
        list(map(str, words)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=os.environ | environment
    )
    with contextlib.suppress(psutil.NoSuchProcess):
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss >> 20)
            time.sleep(0.05)
    assert process.wait() == 0, words
    return time.perf_counter() - began, peak


def command(sd: vs.VideoNode, hd: vs.VideoNode) -> None:
    """From a file to y4m on a pipe, first with nothing in the cache and then with what this leaves there."""
    ffmpeg, ours = imageio_ffmpeg.get_ffmpeg_exe(), Path(sys.executable).with_name("vsfieldtools")
    print_head("Source", "Frames", "ffmpeg, s", "The command, s", "Ratio", "Run again, s", "Ratio", "Peak memory, MB")
    vob = [*mpeg2_arguments(sd, 6000), "-f", "vob"]
    files = [*(("DVD", sd, loops, vob) for loops in DISC_LOOPS), ("1080i H.264", hd, HD_LOOPS, H264.split())]
    with tempfile.TemporaryDirectory() as folder:
        for name, video, loops, codec in files:
            save(video * loops, disc := Path(folder, f"{name} {loops}"), *codec)
            runs = []
            for k in range(ROUNDS):
                theirs = timed_run(ffmpeg, "-i", disc, "-vf", FFMPEG_CHAIN, "-f", "yuv4mpegpipe", "-")
                cache = str(Path(folder, f"cache{k}"))
                runs.append(
                    [theirs, *(timed_run(ours, "ivtc", disc, "-o", "-", XDG_CACHE_HOME=cache) for _ in range(2))]
                )
            (peer, _), (first, peak), (again, _) = np.median(runs, axis=0)
            times = (peer, first, peer / first, again, peer / again)
            print_row(name, loops * video.num_frames, *(f"{each:.1f}" for each in times), round(peak))


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("animation", nargs="?", type=Path, help="a progressive clip of cel animation")
    arguments = parser.parse_args()
    vs.core.num_threads = arguments.threads

    length_and_seeks(next(titles(None))[1])  # First, while the process is small.
    videos = dict(titles(arguments.animation))
    print_head("Frames a second", *TOOLS, "Ratio to VFM+VDecimate")
    for name, video in videos.items():
        play(ft.ivtc(video))
        ours, peer, *_ = speeds = list(rates(TOOLS, video * LOOPS, ROUNDS).values())
        print_row(name, *map(round, speeds), f"{ours / peer:.1f}")
    disc = vs.core.std.Splice([videos[name] for name in ("One clean shot", "An edit every second", "Cel animation")])
    command(disc, videos["Edited SD enlarged to 1080i"])
    first_frame()


if __name__ == "__main__":
    main()
