"""Running the real programs."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import imageio_ffmpeg
import pytest

from material import core

ROOT = Path(__file__).parents[1]
FFMPEG = imageio_ffmpeg.get_ffmpeg_exe()
COMMAND, VSPIPE = (shutil.which(name, path=sysconfig.get_path("scripts")) for name in ("vsfieldtools", "vspipe"))


def run(*words, check=True, **options):
    result = subprocess.run([str(word) for word in words], capture_output=True, timeout=300, **options)
    assert not (check and result.returncode), result.stderr.decode(errors="replace")
    return result


def short_of_room(size):
    """Options for `run` with which no file can grow beyond this many bytes, as on a disk that is nearly full."""
    resource = pytest.importorskip("resource")
    limit = (resource.RLIMIT_FSIZE, (size, size))
    # Python would take a module's bytecode file that was cut short for a whole one.
    return {"preexec_fn": lambda: resource.setrlimit(*limit), "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}


def said(result):
    """The lines on standard error, without the note that a first run prints or the progress of a slow one."""
    lines = result.stderr.decode(errors="replace").splitlines()
    return [line for line in lines if line and "compiling" not in line and not line.startswith(("reading", "writing"))]


def save(clip, path, *arguments):
    """Write a clip as y4m, or through ffmpeg with the given arguments."""
    raw = path.with_suffix(".y4m")
    with raw.open("wb") as stream:
        clip.output(stream, y4m=True)
    if raw != path:
        run(FFMPEG, "-i", raw, *arguments, path)
        raw.unlink()
    return path


def opened(path, **options):
    return core.bs.VideoSource(str(path), cachemode=0, **options)
