"""What scripts can rely on, read off the package that is installed.

To record a release's interface, run this file with that release's Python, in a checkout of the release.
"""

import contextlib
import inspect
import io
import json
import re
import sys
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import vapoursynth as vs

import vsfieldtools as ft

ONE_CLIP = ("ivtc", "tfm", "decimate", "clean_hardsubs", "comb_score", "comb_mask", "line_errors")
ONE_CLIP += ("find_dropouts", "dropout_mask", "repair_dropouts", "deblend")


def signatures():
    """By function: each argument's name, how it may be passed, and its default."""
    return {
        name: [
            [each.name, each.kind.name, repr(each.default)] for each in inspect.signature(function).parameters.values()
        ]
        for name in ft.__all__
        if (function := getattr(ft, name))
    }


def help_text(*words):
    (command,) = entry_points(group="console_scripts", name="vsfieldtools")
    before, sys.argv = sys.argv, ["vsfieldtools", *words, "--help"]
    try:
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            command.load()()
    finally:
        sys.argv = before
    return re.sub(r"\x1b\[[\d;]*m", "", printed.getvalue())


def flags():
    """By command: the flags that its help names."""
    commands = re.findall(r"^    ([a-z-]+)", help_text(), re.MULTILINE)
    return {name: sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", help_text(name)))) for name in commands}


def scan():
    """Three gray frames with a sprocket hole that moves."""

    def draw(n, f):
        frame = f.copy()
        np.asarray(frame[0])[90 + n : 140 + n, 20:56] = 235
        return frame

    blank = vs.core.std.BlankClip(None, 320, 240, vs.GRAY8, 3, color=50)
    return blank.std.ModifyFrame(blank, draw)


def video():
    return vs.core.std.BlankClip(None, 64, 48, vs.YUV420P8, 10, 30000, 1001).std.SetFieldBased(2)


def properties():
    """By filter: the name and type of each property on its frames."""
    clips = {name: getattr(ft, name)(video()) for name in ONE_CLIP}
    clips |= {"recover_orphans": ft.recover_orphans(video(), video()), "perf_pan": ft.perf_pan(scan(), crop=True)}
    return {
        name: {key: type(value).__name__ for key, value in sorted(clip.get_frame(0).props.items())}
        for name, clip in clips.items()
    }


if __name__ == "__main__":
    scripts = sorted(path.name for path in Path("scripts").glob("*.vpy"))
    print(json.dumps({"signatures": signatures(), "flags": flags(), "properties": properties(), "scripts": scripts}))
