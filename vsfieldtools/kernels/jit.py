"""Compiling inner loops with numba: on first use, without the GIL, cached on disk where possible."""

import contextlib
import functools
import gc
import logging
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, cast

import numba
from numba.core import event

from vsfieldtools.kernels import second_compiler
from vsfieldtools.kernels.disk_cache import may_cache, restore, source_digest

LONGEST_WAIT = 60  # Seconds for which the second process may hold up a kernel.

# Under vspipe the root logger passes everything on to the host's log, and one compile has thousands of messages.
if (_numba_log := logging.getLogger("numba")).level == logging.NOTSET:
    _numba_log.setLevel(logging.WARNING)

_COMPILING = threading.Lock()
_expected: dict[str, "Kernel[..., Any]"] = {}


@functools.cache
def _announce() -> None:
    print("vsfieldtools: compiling for this machine, which can take a minute", file=sys.stderr)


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


def _share_out() -> None:
    kernels = {name: _expected.pop(name) for name in list(_expected)}
    if jobs := {name: each.free for name, each in kernels.items() if each.code is None}:
        second_compiler.start(jobs)


def _compile_or_renew(dispatcher: Any, signature: str) -> None:
    try:
        dispatcher.compile(signature)
    except (EOFError, pickle.UnpicklingError):  # A cache file was cut short.
        dispatcher.recompile()  # With nothing compiled yet, this only empties the kernel's cache.
        dispatcher.compile(signature)


def _compile(function: Callable[..., Any], signature: str, *, cache: bool) -> Any:
    dispatcher = numba.njit(cache=cache, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if not (cache and restore(dispatcher, signature)):
        if cache:
            _share_out()
        with event.install_listener("numba:compile", _Announcer()), _collector_paused():
            try:
                _compile_or_renew(dispatcher, signature)
            except OSError:
                if not dispatcher.signatures:  # Otherwise only saving failed, as on a full disk.
                    raise
    dispatcher.disable_compile()
    return dispatcher


class Kernel[**P, R]:
    """A function that is compiled for one signature when Python first calls it."""

    def __init__(self, function: Callable[P, R], signature: str) -> None:
        self.function, self.signature = function, signature
        self.code: Callable[P, R] | None = None
        self.free = threading.Event()  # No other process is working on it.
        self.free.set()

    def compiled(self) -> Callable[P, R]:
        self.free.wait(LONGEST_WAIT)
        with _COMPILING:
            if self.code is None:
                self.function.__qualname__ = f"{self.function.__name__}_{source_digest()}"  # Part of the cache's key.
                try:
                    self.code = _compile(self.function, self.signature, cache=may_cache())
                except (RuntimeError, OSError):  # No folder that can be written.
                    self.code = _compile(self.function, self.signature, cache=False)
            return self.code

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return (self.code or self.compiled())(*args, **kwargs)


def kernel[**P, R](signature: str) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    return lambda function: Kernel(function, signature)


def expect(*kernels: Kernel[..., Any]) -> None:
    """Name kernels that will be needed after others. If those have to be compiled, these are compiled meanwhile."""
    _expected.update({f"{each.function.__module__}:{each.function.__name__}": each for each in kernels})


def helper[F: Callable[..., Any]](function: F) -> F:
    """Mark a function that only kernels call."""
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast("F", numba.njit(**options)(function))
