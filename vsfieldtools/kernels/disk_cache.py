"""numba's disk cache: a safe key, whether it can be used, and reading it quickly."""

import functools
import os
import zlib
from pathlib import Path
from typing import Any


@functools.cache
def source_digest() -> str:
    """A checksum of every module with compiled code. numba itself watches only a kernel's own file."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return f"{zlib.crc32(b''.join(text for text in sources if b'kernels.jit' in text or b'from numba' in text)):08x}"


def may_cache() -> bool:
    """For a read-only install and a user with no home, numba would make a folder called ~ in the working folder."""
    homeless = os.path.expanduser("~") == "~" and not (os.getenv("NUMBA_CACHE_DIR") or os.getenv("XDG_CACHE_HOME"))
    return not homeless or os.access(Path(__file__).parent, os.W_OK)


def restore(dispatcher: Any, signature: str) -> bool:
    """Give a dispatcher its cached code, if there is any.

    numba's public way sets up the whole compiler first; without this a warm start takes 2.6 s for 1.8. It uses inner
    names, so any failure only means that the public way is taken.
    """
    try:
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.runtime import rtsys

        with global_compiler_lock:
            rtsys.initialize(dispatcher.targetctx)
            found = dispatcher._cache._load_overload(signature, dispatcher.targetctx)
            if found is not None:
                dispatcher.add_overload(found)
    except Exception:
        return False
    return found is not None
