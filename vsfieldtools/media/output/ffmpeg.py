"""Running ffmpeg."""

import contextlib
import itertools
import re
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import imageio_ffmpeg

from vsfieldtools.media.errors import MediaError

_ERROR = re.compile(r"\[(error|fatal|panic)\] ?")


def given(words: Sequence[str], option: str) -> str | None:
    """The last value of the options that a pattern matches."""
    values = [value for name, value in itertools.pairwise(words) if re.fullmatch(option, name)]
    return values[-1] if values else None


def url(path: Path) -> str:
    """A file's name in a form that ffmpeg cannot take for an option or a protocol."""
    return f"file:{path.absolute()}"


@contextlib.contextmanager
def running(arguments: list[str], **streams: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """The ffmpeg on PATH, or else the one from imageio-ffmpeg. It is killed if it outlives the block."""
    try:
        program = shutil.which("ffmpeg") or imageio_ffmpeg.get_ffmpeg_exe()
        process = subprocess.Popen([program, "-hide_banner", "-nostdin", "-nostats", *arguments], **streams)
    except (OSError, RuntimeError) as error:
        raise MediaError(f"cannot start ffmpeg: {error}") from error
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def messages(log: bytes) -> list[str]:
    """The errors in a log that has levels, without the memory addresses that label them."""
    lines = (re.sub(r" @ (0x)?[0-9a-fA-F]+\]", "]", line).strip() for line in log.decode(errors="replace").splitlines())
    errors = (_ERROR.sub("", line, 1) for line in lines if _ERROR.search(line))
    return [line for line in dict.fromkeys(errors) if line]


def unused_options(log: bytes) -> list[str]:
    """The options that no codec took."""
    return [name.decode() for name in re.findall(rb"Codec AVOption (\w+) .*has not been used", log)]
