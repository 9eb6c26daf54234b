"""Writing files so that no half-written one ever stands under its final name."""

import contextlib
import secrets
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A name beside `path`, with the same ending. It replaces `path` on success and is removed otherwise."""
    path = path.resolve()  # A link keeps pointing at the result.
    draft = path.with_name(f".partial-{secrets.token_hex(4)}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            error.filename = str(path)  # The user has never heard of the draft.
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
