"""The units in a packet of H.264, which tell where decoding can start, and let a decoder skim a stream."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

SLICE, IDR_SLICE, SEQUENCE_SET, PICTURE_SET, FILLER = 1, 5, 7, 8, 12
SLICE_HEADER = 512  # Bytes: more than any has.
_START_CODE = re.compile(b"\0\0\1")


class Units:
    """Is given each packet in turn. `setup` is the stream's extradata."""

    def __init__(self, setup: bytes) -> None:
        self._setup, self._changed = setup, False
        # MP4 and Matroska put each unit's length before it, in this many bytes, and the others a start code.
        self._prefix = 1 + (setup[4] & 3) if setup[:1] == b"\1" and len(setup) > 4 else 0

    def _places(self, data: memoryview) -> Iterator[tuple[int, int]]:
        """Where each unit starts and stops."""
        if not self._prefix:
            starts = [found.end() for found in _START_CODE.finditer(data)]
            for start, following in itertools.pairwise([*starts, len(data) + 3]):
                if start < following - 3:
                    yield start, following - 3
            return
        stop = 0
        while (start := stop + self._prefix) < len(data):
            stop = start + int.from_bytes(data[start - self._prefix : start])
            if start < stop <= len(data):
                yield start, stop

    def entry(self, packet: Any) -> tuple[bool, bool]:
        """Whether a new decoder would have the right parameters here, and whether it would need no earlier picture."""
        data, kinds = memoryview(packet), set()
        self._changed |= packet.has_sidedata("new_extradata")
        for start, stop in self._places(data):
            kinds.add(kind := data[start] & 31)
            if kind in (SEQUENCE_SET, PICTURE_SET):
                self._changed |= bytes(data[start:stop]).rstrip(b"\0") not in self._setup
        return not self._changed or {SEQUENCE_SET, PICTURE_SET} <= kinds, IDR_SLICE in kinds

    def shorten(self, packet: Any) -> None:
        """Turn all of each slice but its start into filler. A decoder then gives the right frames in no time, but for
        their pixels."""
        data, prefix = memoryview(packet), self._prefix
        for start, stop in list(self._places(data)):
            if data[start] & 31 in (SLICE, IDR_SLICE) and stop - start > 2 * SLICE_HEADER:
                cut = start + SLICE_HEADER
                if prefix:
                    data[start - prefix : start] = SLICE_HEADER.to_bytes(prefix)
                head = (stop - cut - prefix).to_bytes(prefix) if prefix else _START_CODE.pattern
                data[cut : cut + len(head) + 1] = head + bytes([FILLER])
