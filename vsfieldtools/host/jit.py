"""Compiling inner loops with numba: on first use, without the GIL, cached on disk where possible."""

import contextlib
import functools
import gc
import os
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import event

_COMPILING = threading.Lock()


@functools.cache
def _source_digest() -> str:
    """A checksum of every module with compiled code. numba itself watches only a kernel's own file."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return f"{zlib.crc32(b''.join(text for text in sources if b'host.jit' in text or b'from numba' in text)):08x}"


@functools.cache
def _announce() -> None:
    print("vsfieldtools: compiling for this machine, which takes a few seconds", file=sys.stderr)


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _announce()

    def on_end(self, _: object) -> None:
        """numba requires this method; there is nothing to say afterwards."""


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """numba makes so many lasting objects that looking for garbage among them takes a twentieth of the time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _may_cache() -> bool:
    """For a read-only install and a user with no home, numba would make a folder called ~ in the working folder."""
    homeless = os.path.expanduser("~") == "~" and not (os.getenv("NUMBA_CACHE_DIR") or os.getenv("XDG_CACHE_HOME"))
    return not homeless or os.access(Path(__file__).parent, os.W_OK)


def _compile(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    function.__qualname__ = f"{function.__name__}_{_source_digest()}"  # The name is part of the cache's key.
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    with event.install_listener("numba:compile", _Announcer()), _collector_paused():
        try:
            compiled = numba.njit(signature, cache=_may_cache(), **options)(function)
        except (RuntimeError, OSError):  # No writable cache folder, or a full disk.
            compiled = numba.njit(signature, **options)(function)
    return cast("Callable[..., Any]", compiled)


def kernel[**P, R](signature: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Compile a function for one signature when Python first calls it."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        compiled: Callable[P, R] | None = None

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            nonlocal compiled
            if compiled is None:
                with _COMPILING:
                    compiled = compiled or _compile(function, signature)
            return compiled(*args, **kwargs)

        return call

    return decorate


def helper[F: Callable[..., Any]](function: F) -> F:
    """Mark a function that only kernels call."""
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast("F", numba.njit(**options)(function))
