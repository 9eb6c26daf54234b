"""The headers of MPEG-2 video (ISO/IEC 13818-2), which tell enough of an undamaged stream to save decoding it."""

import re
from typing import NamedTuple

PICTURE, LAST_SLICE, USER_DATA, SEQUENCE, EXTENSION = 0x00, 0xAF, 0xB2, 0xB3, 0xB5
SEQUENCE_EXTENSION, PICTURE_EXTENSION = 1, 8
INTRA, BIDIRECTIONAL, WHOLE_FRAME = 1, 3, 3
CAPTIONS = (b"GA94\x03", b"CC\x01\xf8")  # How a broadcast's user data begin, and a disc's.
_START_CODE = re.compile(b"\0\0\1")
_BLANKED = re.compile(b"\0\0\0[^\0\1]")  # Zeros may only pad up to a start code, so these stand for lost data.


class Picture(NamedTuple):
    fields: int
    at_once: bool  # Whether it is shown as soon as it is decoded.
    captioned: bool


class Headers:
    """Is given each packet in turn."""

    def __init__(self) -> None:
        self._size, self._progressive, self._references = b"", False, 0

    def read(self, packet: bytes) -> Picture | None:
        """None if slices are missing or blanked, the size changes, or the picture is no plain, decodable frame."""
        kind, fields, captioned = 0, 0, False
        rows: list[int] = []
        for found in _START_CODE.finditer(packet, 0, len(packet) - 1):
            code, head = packet[found.end()], packet[found.end() + 1 : found.end() + 6].ljust(5, b"\0")
            if PICTURE < code <= LAST_SLICE:
                if not rows and _BLANKED.search(packet, found.end()):
                    return None
                rows.append(code)
            elif code == PICTURE and not kind:
                kind = head[1] >> 3 & 7
            elif code == SEQUENCE and self._size in (b"", head[:3]):
                self._size = head[:3]
            elif code in (PICTURE, SEQUENCE):
                return None
            elif code == USER_DATA:
                captioned |= head.startswith(CAPTIONS)
            elif code == EXTENSION and head[0] >> 4 == SEQUENCE_EXTENSION:
                self._progressive = bool(head[1] & 0x08)
            elif code == EXTENSION and head[0] >> 4 == PICTURE_EXTENSION and head[2] & 3 == WHOLE_FRAME:
                top_first, repeated = head[3] >> 7, head[3] >> 1 & 1
                fields = 2 + repeated * (2 + 2 * top_first if self._progressive else 1)
        height = int.from_bytes(self._size[1:]) & 0xFFF
        whole = fields and rows == sorted(rows) and len(set(rows)) == max(rows, default=0) >= height / 16 > 0
        if not whole or not INTRA <= kind <= BIDIRECTIONAL or self._references < kind - INTRA:
            return None
        self._references += kind != BIDIRECTIONAL
        return Picture(fields, kind == BIDIRECTIONAL, captioned)
