"""Time every tool at 1080i on one thread and on several, and at 8 bits and at 10.

A shared machine's speed drifts, so each ratio compares two runs that follow each other.
"""

import numpy as np
import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench.material.footage import clip_of, in_memory, sample
from scripts.bench.material.scans import SUPER_8, reel
from scripts.bench.peers import Tool, print_head, print_row
from scripts.bench.timing import options, rate, source

TOOLS: dict[str, Tool] = {
    "ivtc": lambda video, _: ft.ivtc(video),
    "tfm": lambda video, _: ft.tfm(video),
    "decimate": lambda video, _: ft.decimate(video),
    "recover_orphans": lambda video, _: ft.recover_orphans(video, video),
    "clean_hardsubs": lambda video, _: ft.clean_hardsubs(video),
    "repair_dropouts": lambda video, _: ft.repair_dropouts(video),
    "perf_pan": lambda scan, _: ft.perf_pan(scan),
}
FRAMES = {"repair_dropouts": 300, "perf_pan": 150}
USUAL_FRAMES = 750
WARM_UP = 10  # Frames that are played first, so that the kernels are loaded.


def one_round(tool: Tool, eight: vs.VideoNode, ten: vs.VideoNode, threads: int) -> list[float]:
    vs.core.num_threads = 1
    alone = rate(tool, eight)
    vs.core.num_threads = threads
    usual = rate(tool, eight)
    return [usual, usual / alone, usual / rate(tool, ten)]


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()

    scans = clip_of(reel(SUPER_8, 1080, [np.eye(4)] * 10)[0]).resize.Point(format=vs.YUV420P8)
    video = source(sample("bigbuckbunny"), 1920, 1080)
    depths = {clip: (in_memory(clip), in_memory(clip.resize.Point(format=vs.YUV420P10))) for clip in (scans, video)}
    print_head("Tool", "Frames a second", f"Gain from {arguments.threads} threads", "Time at 10 bits against 8")
    for name, tool in TOOLS.items():
        clips = [
            clip * (FRAMES.get(name, USUAL_FRAMES) // clip.num_frames)
            for clip in depths[scans if name == "perf_pan" else video]
        ]
        for clip in clips:
            rate(tool, clip[:WARM_UP])
        speed, gain, depth = np.median(
            [one_round(tool, *clips, arguments.threads) for _ in range(arguments.rounds)], axis=0
        )
        print_row(name, f"{speed:.0f}", f"{gain:.1f}", f"{depth:.1f}")


if __name__ == "__main__":
    main()
