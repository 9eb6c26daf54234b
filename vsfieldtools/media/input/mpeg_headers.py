"""The headers of MPEG-2 video (ISO/IEC 13818-2), which tell enough of a stream to save decoding it."""

import re
from typing import NamedTuple

PICTURE, LAST_SLICE, USER_DATA, SEQUENCE, EXTENSION, GROUP = 0x00, 0xAF, 0xB2, 0xB3, 0xB5, 0xB8
SEQUENCE_EXTENSION, PICTURE_EXTENSION = 1, 8
INTRA, BIDIRECTIONAL, WHOLE_FRAME = 1, 3, 3
A53 = b"GA94\x03"  # How closed captions begin in a broadcast, whatever its codec.
CAPTIONS = (A53, b"\x03\x81", b"\x03\x01", b"CC\x01\xf8")  # And on cable (SCTE 20), and on a disc.
_START_CODE = re.compile(b"\0\0\1")
_BLANKED = re.compile(b"\0\0\0[^\0\1]")  # Zeros may only pad up to a start code, so these stand for lost data.


class Picture(NamedTuple):
    fields: int
    at_once: bool  # Whether it is shown as soon as it is decoded.
    captioned: bool
    damaged: bool  # Whether slices are missing or blanked.


class Headers:
    """Is given each packet in turn."""

    def __init__(self) -> None:
        self._height, self._progressive, self._references = 0, False, 0

    def read(self, packet: bytes) -> Picture | None:
        """None if a decoder has nothing to make its picture from, as at the start of a recording."""
        kind, fields, rows_a_slice, captioned, blanked = 0, 2, 16, False, False
        slices: list[list[int]] = []  # Of a frame, or of each of its fields.
        for found in _START_CODE.finditer(packet, 0, len(packet) - 1):
            code, head = packet[found.end()], packet[found.end() + 1 : found.end() + 6].ljust(5, b"\0")
            if PICTURE < code <= LAST_SLICE and slices:
                blanked |= slices == [[]] and bool(_BLANKED.search(packet, found.end()))
                slices[-1].append(code)
            elif code == PICTURE:
                kind = kind or head[1] >> 3 & 7
                slices.append([])
            elif code == SEQUENCE:
                self._height = int.from_bytes(head[1:3]) & 0xFFF
            elif code == GROUP and head[3] & 0x40 and self._height:  # A closed one needs no picture before it.
                self._references += 1
            elif code == USER_DATA:
                captioned |= head.startswith(CAPTIONS)
            elif code == EXTENSION and head[0] >> 4 == SEQUENCE_EXTENSION:
                self._progressive = bool(head[1] & 0x08)
            elif code == EXTENSION and head[0] >> 4 == PICTURE_EXTENSION:
                top_first, repeated = head[3] >> 7, head[3] >> 1 & 1
                fields = 2 + repeated * (2 + 2 * top_first if self._progressive else 1)
                rows_a_slice = 16 if head[2] & 3 == WHOLE_FRAME else 32
        if not (self._height and any(slices) and INTRA <= kind <= min(BIDIRECTIONAL, INTRA + self._references)):
            return None
        self._references += kind != BIDIRECTIONAL
        whole = 16 * len(slices) == rows_a_slice and all(
            rows == sorted(rows) and len(set(rows)) == max(rows, default=0) >= self._height / rows_a_slice
            for rows in slices
        )
        return Picture(fields, kind == BIDIRECTIONAL, captioned, blanked or not whole)
