"""Time every tool at 1080i on one thread and on several, and at 8 bits and at 10."""

import numpy as np
import vapoursynth as vs

import vsfieldtools as ft
from bench.footage import clip_of, in_memory, sample
from bench.peers import Tool, print_head, print_row
from bench.scans import SUPER_8, reel
from bench.timing import options, play, rate, source

VIDEO_LOOPS, SCAN_LOOPS = 10, 60
TOOLS: dict[str, Tool] = {
    "ivtc": lambda video, order: ft.ivtc(video),
    "tfm": lambda video, order: ft.tfm(video),
    "decimate": lambda video, order: ft.decimate(video),
    "recover_orphans": lambda video, order: ft.recover_orphans(video, video),
    "clean_hardsubs": lambda video, order: ft.clean_hardsubs(video),
    "repair_dropouts": lambda video, order: ft.repair_dropouts(video),
    "perf_pan": lambda scan, order: ft.perf_pan(scan),
    # C++ whose frames are independent shows what the machine allows.
    "resize.Bicubic": lambda video, order: video.resize.Bicubic(1280, 720),
}


def one_round(tool: Tool, eight: vs.VideoNode, ten: vs.VideoNode, threads: int) -> list[float]:
    """The rate, and its ratios to those just before and after it, since a shared machine's speed drifts."""
    vs.core.num_threads = 1
    alone = rate(tool, eight)
    vs.core.num_threads = threads
    usual = rate(tool, eight)
    return [usual, usual / alone, usual / rate(tool, ten)]


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--only", nargs="+", choices=TOOLS, default=list(TOOLS))
    arguments = parser.parse_args()

    def depths(clip: vs.VideoNode, loops: int) -> list[vs.VideoNode]:
        return [in_memory(clip.resize.Point(format=form)) * loops for form in (vs.YUV420P8, vs.YUV420P10)]

    video = depths(source(sample("bigbuckbunny"), 1920, 1080), VIDEO_LOOPS)
    scans = depths(clip_of(reel(SUPER_8, 1080, [np.eye(4)] * 10)[0]), SCAN_LOOPS)
    cases = {name: (TOOLS[name], *(scans if name == "perf_pan" else video)) for name in arguments.only}
    for tool, *clips in cases.values():
        for clip in clips:
            play(tool(clip[:150], 1))
    rounds = [[one_round(*case, arguments.threads) for case in cases.values()] for _ in range(arguments.rounds)]

    gain = f"{arguments.threads} threads against one"
    print_head("Tool", "Frames a second", gain, "Its quartiles", "Time at 10 bits against 8")
    for name, low, middle, high in zip(cases, *np.percentile(rounds, (25, 50, 75), axis=0), strict=True):
        print_row(name, f"{middle[0]:.0f}", f"{middle[1]:.2f}", f"{low[1]:.2f}, {high[1]:.2f}", f"{middle[2]:.2f}")


if __name__ == "__main__":
    main()
