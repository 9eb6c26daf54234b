"""The inputs, and what is done with each.

A job is a command line or, if it starts with `ft.`, an expression. In both, IN is the input and STORED is the folder
in which the earlier commit did this case's jobs. An expression also has `clip`: the input as BestSource opens it.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scripts.compare import inputs
from scripts.compare.inputs import BEEPS, FFV1, FILM, H264, MPEG2, NTSC
from scripts.compare.pictures import film, scans, tape, woven


class Case(NamedTuple):
    file: str
    make: Callable[[Path], None]
    jobs: dict[str, str]
    needs: str = ""  # A program.


TEXTS = {"hints.txt": "5 6 0\n9 0 -4\n", "frames.txt": "7\n21\n", "ovr.txt": "11 h\n", "drop.txt": "14 -\n"}
SOURCE = {"source": "ft.source(IN)"}
IVTC = {"ivtc": "ivtc IN -o out.mkv"}
OPENED = SOURCE | IVTC | {"inspect": "inspect IN --json"}
SOUND = IVTC | {"recoded": "ivtc IN -o out.mkv -- -c:v ffv1 -c:a flac"}
MP4 = {"mp4": "ivtc IN -o out.mp4 -- -preset ultrafast"}
VFR = {"vfr": "ivtc IN --vfr -o out.mkv"}
# A source's index belongs to one file in one place, so the earlier commit's copy of the input is opened.
INDEXED = {"indexed": "ft.source(STORED + IN.removeprefix('..'))"}
DEBLEND = {"deblend": "deblend IN -o out.mkv"}
DROPOUTS = {
    "dropouts": "dropouts IN -o out.mkv --output-csv a.csv --output-avisynth a.txt --output-framesel b.txt",
    "listed": "dropouts IN --frames STORED/dropouts/a.csv -o out.y4m --output-csv a.csv",
}
STABILIZE = SOURCE | {
    "stabilize": "stabilize IN -o out.mkv --log pans.txt",
    "hinted": "stabilize IN -o out.mkv --hints ../hints.txt",
    "logged": "stabilize IN -o out.mkv --hints STORED/stabilize/pans.txt",
}
OUTPUTS = {
    "y4m": "ivtc IN -o out.y4m",
    "avi": "ivtc IN -o out.avi",
    "png": "ivtc IN -o frame%03d.png",
    "overridden": "ivtc IN -o out.y4m --ovr ../ovr.txt --decimate-ovr ../drop.txt --scenes a.qp",
    "demo": "demo -o .",
}
TELECINE_FILTERS = {
    "ft.ivtc": "ft.ivtc(clip)",
    "ft.ivtc-vfr": "ft.ivtc(clip, vfr=True)",
    "ft.tfm": "ft.tfm(clip, output='matches.txt')",
    "ft.decimate": "ft.decimate(ft.tfm(clip))",
    "ft.deblend": "ft.deblend(clip)",
    "ft.diagnose": "ft.diagnose(clip).kind",
    "ft.clean_hardsubs": "ft.clean_hardsubs(clip)",
    "ft.recover_orphans": "ft.recover_orphans(ft.tfm(clip, PP=0), clip)",
    "ft.comb_score": "ft.comb_score(clip)",
    "ft.comb_mask": "ft.comb_mask(clip)",
    "ft.report": "ft.report(ft.ivtc(clip), clip, scenes='a.qp')",
    "ft.write_wobbly": "ft.write_wobbly(ft.ivtc(clip), clip, 'a.wob', input_file=IN)",
}
TAPE_FILTERS = {
    "ft.find_dropouts": "ft.find_dropouts(clip)",
    "ft.dropout_mask": "ft.dropout_mask(clip)",
    "ft.repair_dropouts": "ft.repair_dropouts(clip)",
    "ft.line_errors": "ft.line_errors(clip)",
    "ft.replace_listed": "ft.replace_listed(clip, clip.std.Invert(), '../frames.txt')",
}
LINE_ERRORS = {"lines": "top-line-errors IN --frame-error-function find-dropouts --output-csv a.csv"}
PERF_PAN = {
    "ft.perf_pan": "ft.perf_pan(clip, log='pans.txt')",
    "ft.perf_pan-hinted": "ft.perf_pan(clip, hintfile='../hints.txt')",
    "cropped": "stabilize IN -o out.y4m --crop --reference 3",
}
# From the fourth frame to the seventh, each lasts twice as long.
UNEVEN = "-vf setpts='PTS+clip(N-3\\,0\\,4)' -fps_mode passthrough"
# The first twelve last half as long again, which cannot pass for lost frames.
VARIABLE = "-vf settb=1/1000,setpts='(N+min(N\\,12)/2)/FRAME_RATE/TB' -fps_mode passthrough -enc_time_base 1/1000"
GAP = "-vf setpts='PTS+gte(N\\,15)*15',setfield=tff -fps_mode passthrough"
COLOURS = "-colorspace bt709 -color_primaries bt709 -color_trc bt709 -color_range pc"
PROGRAMMES = "-map 0 -map 1 -map 0 -map 1 -program st=0:st=1 -program st=2:st=3"


def video(
    suffix: str, arguments: str, jobs: dict[str, str], frames: Callable[[], np.ndarray] | None = None, rate: str = NTSC
) -> Case:
    return Case(
        f"in.{suffix}", lambda path: inputs.video(path, f"{BEEPS} {arguments}", frames and frames(), rate), jobs
    )


def blended() -> np.ndarray:
    """Film at 24 frames a second, converted to 30 by mixing neighbours."""
    pictures, times = film(73).astype(float), np.arange(90) * 0.8
    before, share = times.astype(int), (times % 1)[:, None, None]
    return (pictures[before] * (1 - share) + pictures[before + 1] * share).astype(np.uint8)


CASES = {
    "hard": video("vob", f"{MPEG2} -c:a ac3", OPENED | MP4 | VFR | DEBLEND | OUTPUTS | TELECINE_FILTERS),
    "hard-bff": video("avi", f"{FFV1} -c:a pcm_s16le", OPENED, lambda: woven([3, 2], 48, tff=False)),
    "hard-orphan": video("mkv", MPEG2, IVTC | TELECINE_FILTERS, lambda: woven([2, 3] * 4 + [1, 4], 48)),
    "soft": Case("in.vob", inputs.soft_telecine, OPENED | VFR | DROPOUTS | INDEXED),
    "soft-bare": Case("in.m2v", inputs.soft_telecine, OPENED),
    "mixed": video("mkv", MPEG2, OPENED | VFR, lambda: woven([2, 3] * 12 + [1] * 60, 84)),
    "pal": video("ts", f"{MPEG2} -c:a mp2", OPENED, lambda: woven([1] + [2] * 50, 51), "25"),
    "progressive": video("mp4", H264, OPENED | MP4, lambda: film(48), FILM),
    "blended": video("mkv", FFV1, OPENED | DEBLEND, blended),
    "script": Case("in.vpy", inputs.script, IVTC),
    "uneven": video("mkv", f"{FFV1} {UNEVEN}", OPENED, lambda: film(48)),
    "gap": video("mkv", f"{MPEG2} {GAP}", OPENED | VFR | INDEXED),
    "lost-mpeg2": Case("in.ts", partial(inputs.with_lost_packets, codec=MPEG2), OPENED),
    "lost-h264": Case("in.ts", partial(inputs.with_lost_packets, codec=H264), OPENED),
    "cells": Case("in.vob", lambda path: inputs.joined(path, "-c:a ac3", "-c:a ac3"), SOURCE | SOUND),
    "programmes": video("ts", f"{PROGRAMMES} {MPEG2} -c:a mp2", SOURCE | IVTC),
    "disc": Case("in", partial(inputs.disc, titles=1), SOURCE | IVTC, "dvdauthor"),
    "disc-episodes": Case("in", partial(inputs.disc, titles=2), SOURCE | IVTC, "dvdauthor"),
    "sound-aac": video("ts", f"{H264} -c:a aac", SOUND | MP4),
    "sound-dts": video("mkv", f"{MPEG2} -c:a dca -strict -2", SOUND),
    "sound-eac3": video("ts", f"{MPEG2} -c:a eac3", SOUND),
    "sound-mp3": video("avi", f"{FFV1} -c:a libmp3lame", SOUND),
    "sound-opus": video("mkv", f"{MPEG2} -c:a libopus", SOUND),
    "sound-pcm": video("vob", f"{MPEG2} -c:a pcm_dvd", SOUND | MP4),
    "sound-truehd": video("mkv", f"{MPEG2} -c:a truehd -strict -2", SOUND),
    "sound-late": video("mkv", f"{MPEG2} -af asetpts=PTS+0.2/TB -c:a ac3", SOUND),
    "sound-early": video("ts", f"{MPEG2} -vf setpts=PTS+12,setfield=tff -fps_mode passthrough -c:a ac3", SOUND),
    "sound-cut": Case("in.mp4", partial(inputs.copied, before="-ss 0.6"), SOURCE | SOUND),
    "sound-change": Case(
        "in.ts", lambda path: inputs.joined(path, "-c:a ac3", "-c:a ac3 -ac 6 -output_ts_offset 2.002"), SOUND
    ),
    "tracks": Case("in.mkv", inputs.with_every_track, IVTC | MP4 | VFR),
    "aspect": video("vob", f"{MPEG2} -aspect 16:9", SOURCE | IVTC | MP4),
    "aspect-container": Case("in.mkv", partial(inputs.copied, after="-aspect 16:9"), SOURCE | IVTC),
    "rotated": Case("in.mp4", partial(inputs.copied, before="-display_rotation 90"), SOURCE | MP4),
    "colours": video("mkv", f"{H264} {COLOURS}", SOURCE | IVTC | MP4),
    "rgb": video("avi", "-c:v ffv1 -pix_fmt bgr0 -c:a pcm_s16le", SOURCE | IVTC),
    "10-bit": video("mov", "-c:v v210 -c:a pcm_s24le", SOURCE | IVTC | MP4),
    "tape": video("avi", f"{FFV1} -c:a pcm_s16le", DROPOUTS | LINE_ERRORS | TAPE_FILTERS, lambda: tape(30)),
    "tape-uneven": video("mkv", f"{FFV1} {UNEVEN}", DROPOUTS | LINE_ERRORS, lambda: tape(30)),
    "tape-variable": video("mkv", f"{FFV1} {VARIABLE}", DROPOUTS | LINE_ERRORS, lambda: tape(30)),
    "tape-gap": video("mkv", f"{FFV1} {GAP}", DROPOUTS | LINE_ERRORS, lambda: tape(30)),
    "scan": video("mkv", FFV1, STABILIZE | PERF_PAN, lambda: scans(12), "18"),
    "scan-rgb": video("mkv", "-c:v ffv1 -pix_fmt gbrp10le", STABILIZE, lambda: scans(12), "18"),
    "scan-uneven": video("mkv", f"{FFV1} {UNEVEN}", STABILIZE, lambda: scans(24), "18"),
    "scan-variable": video("mkv", f"{FFV1} {VARIABLE}", STABILIZE, lambda: scans(24), "18"),
    "scan-gap": video("mkv", f"{FFV1} {GAP}", STABILIZE, lambda: scans(24), "18"),
    "scan-png": Case("in", partial(inputs.images, suffix=".png", first=5), STABILIZE),
    "scan-tiff": Case("in", partial(inputs.images, suffix=".tif", deep=True), STABILIZE),
    "scan-exif": Case("in", partial(inputs.images, suffix=".jpg", turned=True), STABILIZE),
}
