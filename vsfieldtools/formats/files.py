"""Writing files so that no half-written one ever stands under its final name."""

import contextlib
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """The same name in a hidden folder beside `path`. On success, every file made there moves up; otherwise none."""
    path = path.resolve()  # A link keeps pointing at the result.
    folder = path.with_name(f".partial-{secrets.token_hex(4)}")
    draft = folder / path.name
    try:
        folder.mkdir()
        yield draft
    except BaseException as error:
        shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(draft), str(folder)):
            error.filename = str(path)  # The user has never heard of the draft.
        raise
    for made in sorted(folder.iterdir(), key=draft.__eq__):  # A playlist comes after what it lists.
        final = path.with_name(made.name)
        try:
            made.replace(final)
        except OSError as error:  # On Windows, a file that is open in a player cannot be replaced.
            raise OSError(error.errno, f"{error.strerror}; the new file is kept as {made}", str(final)) from error
    with contextlib.suppress(OSError):
        folder.rmdir()
