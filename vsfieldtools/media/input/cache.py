"""The user's cache folder, which keeps what was found by reading a recording through."""

import contextlib
import hashlib
import os
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import av
import numpy as np
import platformdirs

from vsfieldtools.formats.files import draft_of
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.input.recording import Piece, Recording

CACHE_FORMAT = "5"
SAMPLES, SAMPLE = 16, 4096  # Places and bytes that tell a file from another of its size and date.
CACHE_BYTES = 256 << 20  # The files that were used longest ago go first.
COPY_SECONDS = 2 * 24 * 3600  # How long a joined copy of a title is kept after it was last opened.
CHUNK = 1 << 24


def _state(path: Path) -> tuple[object, ...]:
    status, digest = path.stat(), hashlib.sha256()
    with path.open("rb") as stream:
        for k in range(SAMPLES):
            stream.seek(max(0, status.st_size - SAMPLE) * k // (SAMPLES - 1))
            digest.update(stream.read(SAMPLE))
    return os.fsencode(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns, digest.hexdigest()


def name_for(recording: Recording) -> Path | None:
    """How the cache's files about this recording, as it is now, begin; or None if there can be no cache."""
    folder = platformdirs.user_cache_path("vsfieldtools")
    states = [_state(path) for path in dict.fromkeys(piece.path for piece in recording.pieces)]
    key = (CACHE_FORMAT, av.__version__, states, [piece[1:] for piece in recording.pieces], recording.program)
    try:
        if not folder.is_absolute():  # There is no home.
            return None
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder / hashlib.sha256(repr(key).encode()).hexdigest()[:24]


def _trim(folder: Path) -> None:
    total = 0
    for path in sorted(filter(Path.is_file, folder.iterdir()), key=os.path.getmtime, reverse=True):
        if (total := total + path.stat().st_size) > CACHE_BYTES:
            path.unlink()
    for used in folder.glob("titles/*.used"):
        if used.stat().st_mtime < time.time() - COPY_SECONDS:
            used.with_suffix(".vob").unlink(missing_ok=True)
            used.unlink()


def remembered(name: Path | None, what: str, find: Callable[[], Mapping[str, Array]]) -> Mapping[str, Array]:
    """The arrays that `find` gives, from the cache if they are there."""
    if name is None:
        return find()
    path = name.with_name(f"{name.name}-{what}.npz")
    with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error), np.load(path) as stored:
        for used in name.parent.glob(f"{name.name}*"):
            used.touch()
        return dict(stored)
    found = find()
    with contextlib.suppress(OSError):
        with draft_of(path) as draft:
            np.savez_compressed(draft, **found)  # type: ignore[arg-type]
        _trim(path.parent)
    return found


def joined(pieces: Sequence[Piece]) -> Piece:
    """A copy of the pieces in one file."""
    if not (name := name_for(Recording(pieces))):
        raise MediaError(f"this title lies in {len(pieces)} pieces, and there is no cache folder to join them in")
    path = name.parent / "titles" / f"{name.name}.vob"
    path.parent.mkdir(exist_ok=True)
    path.with_suffix(".used").touch()  # Touching the copy would have it indexed again.
    if not path.exists():
        with draft_of(path) as draft, draft.open("wb") as copy:
            for piece in pieces:
                copy.writelines(piece.read(start, CHUNK) for start in range(0, piece.size, CHUNK))
    return Piece.whole(path)
