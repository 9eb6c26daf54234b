"""Writing files so that no half-written one ever stands under its final name, or is left for good."""

import contextlib
import functools
import os
import secrets
import shutil
import socket
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

if sys.platform == "win32":
    import msvcrt

    def _lock(file: IO[bytes]) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(file: IO[bytes]) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _claim_of(folder: Path) -> Path:
    return folder / f"{folder.name}.lock"


def _signature() -> bytes:
    """A lock on a network drive may not show on other machines, so each clears up only after itself."""
    return os.fsencode(f"In use on {socket.gethostname()}\n")


@contextlib.contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """The claim is signed only while it is locked, and the system unlocks it when a process dies.

    So a claim that is signed and not locked is a dead run's. Where nothing can be locked, it stays unsigned.
    """
    with _claim_of(folder).open("wb", buffering=0) as claim:
        with contextlib.suppress(OSError):
            _lock(claim)
            claim.write(_signature())
        yield
        claim.truncate(0)
    with contextlib.suppress(OSError):
        _claim_of(folder).unlink()


@functools.cache  # Once is enough for a run that writes thousands of files there.
def _clear_up(parent: Path) -> None:
    """Remove the folders of runs that were killed."""
    for folder in parent.glob(".partial-*"):
        with contextlib.suppress(OSError):
            with _claim_of(folder).open("r+b", buffering=0) as claim:
                _lock(claim)
                if claim.read() != _signature() or folder.is_symlink():
                    continue
            # The claim goes last, since on Windows a dead run's encoder may still hold a file.
            for left in set(folder.iterdir()) - {_claim_of(folder)}:
                (shutil.rmtree if left.is_dir() else os.unlink)(left)
            shutil.rmtree(folder)


def _new_name(parent: Path) -> Path:
    with contextlib.suppress(OSError):
        _clear_up(parent)
    return parent / f".partial-{secrets.token_hex(4)}"


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A private folder that is removed afterwards, or by the next run if this one is killed."""
    folder = _new_name(parent)
    try:
        folder.mkdir(0o700)
        with _claimed(folder):
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def try_writing(path: Path) -> None:
    """Raise now the OSError that making this file would raise. The file itself is not touched."""
    path = Path(os.path.realpath(path))
    with scratch_folder(path.parent) as folder:
        (folder / path.name).touch()
    if sys.platform == "win32" and path.is_file() and not os.access(path, os.W_OK):
        raise PermissionError(13, "it is read-only")


@contextlib.contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """The same name in a hidden folder beside `path`. On success, every file made there moves up; otherwise none."""
    path = path.resolve()  # A link keeps pointing at the result.
    folder = _new_name(path.parent)
    draft = folder / path.name
    try:
        folder.mkdir()
        with _claimed(folder):
            yield draft
    except BaseException as error:
        shutil.rmtree(folder, ignore_errors=True)
        ours = (None, str(draft), str(folder), str(_claim_of(folder)))
        if isinstance(error, OSError) and error.errno and error.filename in ours:
            error.filename = str(path)  # The user has never heard of the draft.
        raise
    # The folder has no claim now, so what cannot be moved is never cleared away.
    for made in sorted(set(folder.iterdir()) - {_claim_of(folder)}, key=draft.__eq__):  # A playlist comes last.
        final = path.with_name(made.name)
        try:
            made.replace(final)
        except OSError as error:  # On Windows, a file that is open in a player cannot be replaced.
            raise OSError(error.errno, f"{error.strerror}; the new file is kept as {made}", str(final)) from error
    shutil.rmtree(folder, ignore_errors=True)
