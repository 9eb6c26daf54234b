"""Does jobs with the vsfieldtools of the Python that runs it, through its public interface alone.

It takes a JSON list of [folder, job, input, stored] on standard input, and does them all in one process, since a
start takes longer than a job. Each folder gets the job's files, what it printed and, last, its status. A command that
fails may end the process, and the caller then starts another for the rest.
"""

import faulthandler
import json
import os
import re
import sys
import traceback
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import vapoursynth as vs

import vsfieldtools as ft

LACKING = 2  # The status with which argparse refuses a command or a flag.
PATIENCE = 300  # Seconds for a job, which may have to compile its kernels.


def command(line: str, source: str, stored: str) -> int:
    sys.argv = ["vsfieldtools", *(source if word == "IN" else word.replace("STORED", stored) for word in line.split())]
    try:
        (entry,) = entry_points(group="console_scripts", name="vsfieldtools")
        entry.load()()
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0


def expression(text: str, source: str, stored: str) -> int:
    if not all(hasattr(ft, name) for name in re.findall(r"\bft\.(\w+)", text)):
        return LACKING
    names = {"ft": ft, "IN": source, "STORED": stored}
    if "clip" in text:
        names["clip"] = vs.core.bs.VideoSource(source, rff=1, cachemode=0, showprogress=False)
    if isinstance(clip := eval(text, names), vs.VideoNode):
        planes, properties = [], []
        for frame in clip.frames():
            planes.append(np.array(frame[0]) * (255 / (2**clip.format.bits_per_sample - 1)))
            properties.append(dict(frame.props))
        facts = {"format": clip.format.name, "rate": str(clip.fps), "properties": properties}
        np.savez("clip.npz", planes=np.rint(planes).astype(np.uint8), facts=json.dumps(facts, default=str))
    return 0


def main() -> None:
    for folder, job, source, stored in json.load(sys.stdin):
        os.chdir(folder)
        with open("stdout", "wb") as output, open("stderr", "wb") as errors:
            os.dup2(output.fileno(), 1)
            os.dup2(errors.fileno(), 2)
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        try:
            status = (expression if job.startswith("ft.") else command)(job, source, stored)
        except Exception:
            traceback.print_exc()
            status = 1
        vs.clear_outputs()
        sys.stdout.flush()
        sys.stderr.flush()
        Path("status").write_text(str(status))


if __name__ == "__main__":
    main()
