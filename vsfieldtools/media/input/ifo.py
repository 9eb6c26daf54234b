"""What a DVD's IFO files say. A file that is cut short or damaged raises one of `BROKEN`."""

import struct
from typing import NamedTuple

SECTOR = 2048
BROKEN = (struct.error, IndexError)
# The stream id of a title's first track, by the coding mode in its IFO; and that of its first subtitles.
_SOUND_IDS, _SUBTITLE_ID = {0: 0x80, 2: 0x1C0, 3: 0x1C0, 4: 0xA0, 6: 0x88}, 0x20
_ANGLE_BLOCK, _FIRST_IN_BLOCK = 1, 1


class Cell(NamedTuple):
    first: int  # Sectors of the title set's joined VOB files.
    last: int
    seconds: float
    interleaved: bool  # Whether other cells have sectors among its own.
    other_angle: bool


class Chain(NamedTuple):
    """A program chain: cells that are played in order."""

    cells: list[Cell]
    programs: list[Cell]  # The first cell of each.
    languages: dict[int, str]  # Two letters by stream id, in the disc's order.
    palette: list[tuple[int, int, int]]  # The subtitles' colours, as Y, Cr and Cb.

    @property
    def seconds(self) -> float:
        return sum(cell.seconds for cell in self.cells if not cell.other_angle)


def _table(ifo: bytes, pointer: int) -> tuple[int, int]:
    """Where the table starts whose sector is given at `pointer`, and how many entries it has."""
    start = SECTOR * struct.unpack_from(">I", ifo, pointer)[0]
    return start, struct.unpack_from(">H", ifo, start)[0]


def _cell(kind: int, time: bytes, first: int, last: int) -> Cell:
    hours, minutes, seconds, frames = (10 * (digits >> 4) + (digits & 15) for digits in (*time[:3], time[3] & 0x3F))
    length = 3600 * hours + 60 * minutes + seconds + frames / (30 if time[3] & 0x80 else 25)
    return Cell(first, last, length, bool(kind & 4), kind >> 4 & 3 == _ANGLE_BLOCK and kind >> 6 != _FIRST_IN_BLOCK)


def _languages(ifo: bytes, chain: bytes) -> dict[int, str]:
    languages = {}
    for k in range(min(ifo[0x203], 8)):
        kind, stream = ifo[0x204 + 8 * k] >> 5, chain[0x0C + 2 * k]
        if stream & 0x80 and kind in _SOUND_IDS:
            languages[_SOUND_IDS[kind] + (stream & 7)] = ifo[0x206 + 8 * k :][:2].decode("latin-1")
    for k in range(min(ifo[0x255], 32)):
        control = chain[0x1C + 4 * k :][:4]
        # There is a stream for 4:3, or else for wide screens and perhaps for letterbox and for pan and scan.
        numbers = [control[1], *filter(None, control[2:])] if ifo[0x200] & 0x0C else [control[0]]
        for number in numbers if control[0] & 0x80 else ():
            languages[_SUBTITLE_ID + (number & 31)] = ifo[0x258 + 6 * k :][:2].decode("latin-1")
    return languages


def chains(ifo: bytes) -> list[Chain]:
    """Those of a title set."""
    table, count = _table(ifo, 0xCC)
    found = []
    for k in range(count):
        start = table + struct.unpack_from(">I", ifo, table + 12 + 8 * k)[0]
        chain = ifo[start : start + (1 << 16)]
        programs, cell_table = struct.unpack_from(">HH", chain, 0xE6)
        cells = [_cell(*struct.unpack_from(">B3x4sI8xI", chain, cell_table + 24 * n)) for n in range(chain[3])]
        starts = [cells[number - 1] for number in chain[programs:][: chain[2]]]
        found.append(Chain(cells, starts, _languages(ifo, chain), list(struct.iter_unpack("xBBB", chain[0xA4:0xE4]))))
    return found


def chapters(ifo: bytes, title: int) -> list[tuple[int, int]]:
    """For each chapter of a set's title, its chain and its program in that. All are counted from 1."""
    table, count = _table(ifo, 0xC8)
    last_byte, *starts = struct.unpack_from(f">{count + 1}I", ifo, table + 4)
    start, stop = starts[title - 1], [*starts, last_byte + 1][title]
    entries = (struct.unpack_from(">HH", ifo, table + place) for place in range(start, stop - 3, 4))
    return [(chain, program) for chain, program in entries if chain and program]


def titles(manager: bytes) -> list[tuple[int, int]]:
    """From VIDEO_TS.IFO: each title's set, and its number within that set."""
    table, count = _table(manager, 0xC4)
    return [struct.unpack_from("6xBB", manager, table + 8 + 12 * k) for k in range(count)]
