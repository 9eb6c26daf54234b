"""A DVD's title sets: their parts, and what their IFO files say."""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path

from vsfieldtools.media.errors import MediaError

SECTOR = 2048
SAMPLED_SECTORS = 400  # Of each part, in the search for encryption.
LARGEST_IFO = 16 << 20
_NAME = re.compile(r"VTS_([0-9]{2})_([0-9])\.(VOB|IFO|BUP)", re.IGNORECASE)
_PACK = b"\0\0\1\xba"
# The stream id of a title's first track, by the coding mode in its IFO; and that of its first subtitles.
_SOUND_IDS, _SUBTITLE_ID = {0: 0x80, 2: 0x1C0, 3: 0x1C0, 4: 0xA0, 6: 0x88}, 0x20


@dataclass
class TitleSet:
    parts: list[Path]
    seconds: int = 0
    chapters: list[int] = field(default_factory=list)  # Where each starts, in bytes of the joined parts.
    languages: dict[int, str] = field(default_factory=dict)  # Two letters, by stream id.
    palette: list[tuple[int, int, int]] = field(default_factory=list)  # The subtitles' colours, as Y, Cr and Cb.


def _seconds(time: bytes) -> int:
    hours, minutes, seconds = (10 * (digits >> 4) + (digits & 15) for digits in time[:3])
    return 3600 * hours + 60 * minutes + seconds


def _read_languages(ifo: bytes, chain: bytes, title: TitleSet) -> None:
    for k in range(min(ifo[0x203], 8)):
        kind, stream = ifo[0x204 + 8 * k] >> 5, chain[0x0C + 2 * k]
        if stream & 0x80 and kind in _SOUND_IDS:
            title.languages[_SOUND_IDS[kind] + (stream & 7)] = ifo[0x206 + 8 * k :][:2].decode("latin-1")
    for k in range(min(ifo[0x255], 32)):
        control = chain[0x1C + 4 * k :][:4]
        # There is a stream for 4:3, or else for wide screens and perhaps for letterbox and for pan and scan.
        numbers = [control[1], *filter(None, control[2:])] if ifo[0x200] & 0x0C else [control[0]]
        for number in numbers if control[0] & 0x80 else ():
            title.languages[_SUBTITLE_ID + (number & 31)] = ifo[0x258 + 6 * k :][:2].decode("latin-1")


def _read_ifo(ifo: bytes, title: TitleSet) -> None:
    """The program chains name the cells, the chapters, the tracks' languages and the palette."""
    table = SECTOR * struct.unpack_from(">I", ifo, 0xCC)[0]
    offsets = [
        struct.unpack_from(">I", ifo, table + 12 + 8 * k)[0] for k in range(struct.unpack_from(">H", ifo, table)[0])
    ]
    chains = sorted((ifo[table + offset :][: 1 << 16] for offset in offsets), key=lambda chain: _seconds(chain[4:8]))
    lengths: dict[int, int] = {}
    chapters = set()
    for chain in chains:  # The longest has the last word.
        programs, cell_table = struct.unpack_from(">HH", chain, 0xE6)
        cells = [struct.unpack_from(">4x4sI", chain, cell_table + 24 * k) for k in range(chain[3])]
        lengths |= {sector: _seconds(time) for time, sector in cells}
        chapters |= {SECTOR * cells[cell - 1][1] for cell in chain[programs:][: chain[2]]}
        title.palette = list(struct.iter_unpack("xBBB", chain[0xA4:0xE4]))
        _read_languages(ifo, chain, title)
    title.seconds, title.chapters = sum(lengths.values()), sorted(chapters)


def _title_set(files: dict[str, Path], number: str) -> TitleSet | None:
    numbers = [k for k in range(1, 10) if f"VTS_{number}_{k}.VOB" in files]
    if not numbers:
        return None
    parts = [files[f"VTS_{number}_{k}.VOB"] for k in numbers]
    for path in filter(None, (files.get(f"VTS_{number}_0.{kind}") for kind in ("IFO", "BUP"))):
        try:
            with path.open("rb") as stream:
                _read_ifo(stream.read(LARGEST_IFO), title := TitleSet(parts))
        except (struct.error, IndexError):  # The picture can do without it.
            continue
        return title
    return TitleSet(parts)


def _files(folder: Path) -> dict[str, Path]:
    return {path.name.upper(): path for path in folder.iterdir()}


def title_set_at(path: Path) -> TitleSet | None:
    """The title set that a path stands for: a title's first part, its IFO, or a whole disc for its longest."""
    name = _NAME.fullmatch(path.name)
    if name and path.is_file():
        if name[2] != ("1" if name[3].upper() == "VOB" else "0"):
            return None
        found = [_title_set(_files(path.parent), name[1])]
    elif path.is_dir() or path.name.upper() in ("VIDEO_TS.IFO", "VIDEO_TS.BUP"):
        files = _files(path if path.is_dir() else path.parent)
        files = _files(files["VIDEO_TS"]) if "VIDEO_TS" in files else files
        found = [_title_set(files, number) for number in sorted({m[1] for m in map(_NAME.fullmatch, files) if m})]
        if path.is_dir() and not any(found):
            return None
    else:
        return None
    if not (titles := list(filter(None, found))):
        raise MediaError(f"{path} has no title's VOB files beside it")
    title = max(titles, key=lambda title: (title.seconds, sum(part.stat().st_size for part in title.parts)))
    for number, part in enumerate(title.parts, 1):
        if not part.stem.endswith(str(number)):
            raise MediaError(f"{part.with_stem(f'{part.stem[:-1]}{number}')} is missing from the title")
    return title


def refuse_encrypted(path: Path) -> None:
    """CSS marks each pack that it has scrambled."""
    sectors = path.stat().st_size // SECTOR
    with path.open("rb") as stream:
        if stream.read(len(_PACK)) != _PACK:
            return
        marks = []
        for sector in range(0, sectors, sectors // SAMPLED_SECTORS + 1):
            stream.seek(SECTOR * sector)
            head = stream.read(21)
            if head[:4] == _PACK and head[4] >> 6 == 1 and head[14:18] == b"\0\0\1\xe0":
                marks.append(bool(head[20] & 0x30))
    if 10 * sum(marks) > len(marks):  # A few could be damage.
        raise MediaError(f"{path} is encrypted (CSS), and only unencrypted discs can be read")
