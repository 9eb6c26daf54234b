"""The headers of MPEG-2 video (ISO/IEC 13818-2), which tell enough of a stream to save decoding it."""

import re
from typing import NamedTuple

PICTURE, LAST_SLICE, USER_DATA, SEQUENCE, EXTENSION, GROUP = 0x00, 0xAF, 0xB2, 0xB3, 0xB5, 0xB8
SEQUENCE_EXTENSION, PICTURE_EXTENSION = 1, 8
INTRA, BIDIRECTIONAL, TOP_FIELD, WHOLE_FRAME = 1, 3, 1, 3
A53 = b"GA94\x03"  # How closed captions begin in a broadcast, whatever its codec.
CAPTIONS = (A53, b"\x03\x81", b"\x03\x01", b"CC\x01\xf8")  # And on cable (SCTE 20), and on a disc.
_START_CODE = re.compile(b"\0\0\1")
_BLANKED = re.compile(b"\0\0\0[^\0\1]")  # Zeros may only pad up to a start code, so these stand for lost data.


def has_sequence_header(packet: bytes) -> bool:
    """Without one, a picture may rely on tables that an earlier picture brought."""
    return b"\0\0\1%c" % SEQUENCE in packet


class Picture(NamedTuple):
    fields: int
    at_once: bool  # Whether it is shown as soon as it is decoded.
    captioned: bool
    damaged: bool  # Whether slices are missing or blanked.
    top_first: bool


class Headers:
    """Is given each packet in turn."""

    def __init__(self) -> None:
        self._height, self._progressive, self._references = 0, False, 0
        self.sizes: set[bytes] = set()  # As each sequence header has it.
        self.chroma_formats: set[int] = set()

    def read(self, packet: bytes) -> Picture | None:
        """None if a decoder has nothing to make its picture from, as at the start of a recording."""
        kind, fields, rows_a_slice, captioned, blanked, top_first = 0, 2, 16, False, False, False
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
                self.sizes.add(head[:3])
            elif code == GROUP and head[3] & 0x40 and self._height:  # A closed one needs no picture before it.
                self._references += 1
            elif code == USER_DATA:
                captioned |= head.startswith(CAPTIONS)
            elif code == EXTENSION and head[0] >> 4 == SEQUENCE_EXTENSION:
                self._progressive = bool(head[1] & 0x08)
                self.chroma_formats.add(head[1] >> 1 & 3)
            elif code == EXTENSION and head[0] >> 4 == PICTURE_EXTENSION:
                structure, repeated = head[2] & 3, head[3] >> 1 & 1
                if len(slices) == 1:
                    top_first = bool(head[3] >> 7 if structure == WHOLE_FRAME else structure == TOP_FIELD)
                fields = 2 + repeated * (2 + 2 * top_first if self._progressive else 1)
                rows_a_slice = 16 if structure == WHOLE_FRAME else 32
        if not (self._height and any(slices) and INTRA <= kind <= min(BIDIRECTIONAL, INTRA + self._references)):
            return None
        self._references += kind != BIDIRECTIONAL
        whole = 16 * len(slices) == rows_a_slice and all(
            rows == sorted(rows) and len(set(rows)) == max(rows, default=0) >= self._height / rows_a_slice
            for rows in slices
        )
        return Picture(fields, kind == BIDIRECTIONAL, captioned, blanked or not whole, top_first)
