"""Working memory that callbacks share. Fresh pages cost more to touch than most kernels do to run."""

import contextlib
from collections.abc import Callable, Iterator


class Pool[T]:
    """Makes as many as are in use at once. Whoever acquires one may find anything in it."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._idle: list[T] = []

    @contextlib.contextmanager
    def acquired(self) -> Iterator[T]:
        try:
            item = self._idle.pop()
        except IndexError:
            item = self._make()
        yield item
        self._idle.append(item)
