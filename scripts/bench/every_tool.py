"""Each tool at its defaults, and the clips that it is timed on."""

from pathlib import Path

import numpy as np
import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench.material.footage import clip_of, in_memory, sample
from scripts.bench.material.scans import SUPER_8, reel
from scripts.bench.peers import Tool
from scripts.bench.timing import play, source

TOOLS: dict[str, Tool] = {
    "ivtc": lambda video, _: ft.ivtc(video),
    "tfm": lambda video, _: ft.tfm(video),
    "decimate": lambda video, _: ft.decimate(video),
    "recover_orphans": lambda video, _: ft.recover_orphans(video, video),
    "clean_hardsubs": lambda video, _: ft.clean_hardsubs(video),
    "repair_dropouts": lambda video, _: ft.repair_dropouts(video),
    "perf_pan": lambda scan, _: ft.perf_pan(scan),
    # C++ whose frames are independent shows what the machine allows.
    "resize.Bilinear": lambda video, _: video.resize.Bilinear(640, 360),
}
FRAMES, FRAMES_IF_SLOW, SLOW = 1500, 600, ("repair_dropouts", "perf_pan")
WARM_UP = 10  # Frames that are played first, so that the kernels are loaded.


def save_sources(folder: Path) -> None:
    scans = clip_of(reel(SUPER_8, 1080, [np.eye(4)] * 10)[0]).resize.Point(format=vs.YUV420P8)
    for name, clip in (("video", source(sample("bigbuckbunny"), 1920, 1080)), ("scans", scans)):
        with Path(folder, f"{name}.y4m").open("wb") as stream:
            clip.output(stream, y4m=True)


def prepared(folder: Path, name: str, bits: int) -> vs.VideoNode:
    """A tool's source, looped in memory."""
    scans = name == "perf_pan"
    clip = vs.core.bs.VideoSource(str(folder / ("scans.y4m" if scans else "video.y4m")), cachemode=0)
    clip = clip.std.SetFieldBased(0 if scans else 2).resize.Point(format=clip.format.replace(bits_per_sample=bits))
    clip = in_memory(clip) * ((FRAMES_IF_SLOW if name in SLOW else FRAMES) // clip.num_frames)
    play(TOOLS[name](clip[:WARM_UP], None))
    return clip
