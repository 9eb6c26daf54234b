"""A DVD, as a folder or an image: its titles and title sets, and the bytes that each is made of."""

import contextlib
import datetime
import itertools
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.input import ifo
from vsfieldtools.media.input.ifo import SECTOR
from vsfieldtools.media.input.recording import Piece

SAMPLED_SECTORS = 400  # In the search for encryption.
LARGEST_IFO = 16 << 20
_NAME = re.compile(r"VTS_([0-9]{2})_([0-9])\.(VOB|IFO|BUP)", re.IGNORECASE)
_PACK, _NAVIGATION = b"\0\0\1\xba", b"\0\0\1\xbf"
_ISO_9660 = (16 * SECTOR + 1, b"CD001")


@dataclass
class Title:
    """One title, or all those of a title set as they lie on the disc."""

    pieces: list[Piece]
    seconds: float = 0
    chapters: list[int] = field(default_factory=list)  # Where each starts, in bytes of the joined pieces.
    languages: dict[int, str] = field(default_factory=dict)  # Two letters by stream id, in the disc's order.
    palette: list[tuple[int, int, int]] = field(default_factory=list)  # The subtitles' colours, as Y, Cr and Cb.


def _title(pieces: list[Piece], seconds: float, chapters: list[int], chains: Sequence[ifo.Chain]) -> Title:
    """Where chains disagree on the tracks, the longest is followed."""
    title = Title(pieces, seconds, sorted(set(chapters)))
    for chain in sorted(chains, key=lambda chain: -chain.seconds):
        title.palette = title.palette or chain.palette
        title.languages |= {track: code for track, code in chain.languages.items() if track not in title.languages}
    return title


def _cut(parts: Sequence[Piece], first: int, stop: int) -> Iterator[Piece]:
    """Those sectors of the joined parts."""
    start, end = SECTOR * first, SECTOR * stop
    for part in parts:
        if (size := min(end, part.size) - max(start, 0)) > 0:
            yield Piece(part.path, part.start + max(start, 0), size)
        start, end = start - part.size, end - part.size


def _sectors(parts: Sequence[Piece], cell: ifo.Cell) -> Iterator[tuple[int, int]]:
    """The runs of a cell's own sectors. Each unit of video opens with a pack that gives its length and its cell."""
    if not cell.interleaved:
        yield cell.first, cell.last + 1
        return
    sector, own = cell.first, None
    while sector <= cell.last:
        pack, length = b"".join(piece.read(0, SECTOR) for piece in _cut(parts, sector, sector + 1)), 0
        if len(pack) == SECTOR and pack[0x400:0x404] == _NAVIGATION:
            length, owner = struct.unpack_from(">I12x4s", pack, 0x40F)
            if owner == (own := own or owner):
                yield sector, sector + length + 1
        sector += length + 1


def _merged(pieces: Sequence[Piece]) -> list[Piece]:
    runs = list(pieces[:1])
    for piece in pieces[1:]:
        if (piece.path, piece.start) == (runs[-1].path, runs[-1].start + runs[-1].size):
            runs[-1] = runs[-1]._replace(size=runs[-1].size + piece.size)
        else:
            runs.append(piece)
    return runs


@dataclass
class Disc:
    path: Path
    files: dict[str, Piece]  # Those of VIDEO_TS, by their names in capitals.
    named_set: int | None = None  # If the path is that of one title set's file.

    def _ifos(self, stem: str) -> Iterator[bytes]:
        """The IFO file, and then its spare copy."""
        names = (f"{stem}.IFO", f"{stem}.BUP")
        return (self.files[name].read(0, LARGEST_IFO) for name in names if name in self.files)

    def _parts(self, title_set: int) -> dict[int, Piece]:
        names = {k: f"VTS_{title_set:02}_{k}.VOB" for k in range(1, 10)}
        return {k: self.files[name] for k, name in names.items() if name in self.files}

    def _every_part(self, title_set: int) -> list[Piece]:
        parts = self._parts(title_set)
        if missing := next((k for k in range(1, max(parts, default=1) + 1) if k not in parts), None):
            name, beside = f"VTS_{title_set:02}_{missing}.VOB", next(iter(parts.values()), None)
            name = name.lower() if beside and beside.path.name.islower() else name
            raise MediaError(f"{name} is missing from {self.path}")
        return list(parts.values())

    def _entries(self) -> list[tuple[int, int]]:
        for manager in self._ifos("VIDEO_TS"):
            with contextlib.suppress(*ifo.BROKEN):
                return ifo.titles(manager)
        return []

    def _chains(self, title_set: int, number: int) -> tuple[list[ifo.Chain], list[ifo.Cell]] | None:
        """Those that a set's title plays, and the first cell of each of its chapters."""
        for data in self._ifos(f"VTS_{title_set:02}_0"):
            with contextlib.suppress(*ifo.BROKEN):
                chains, chapters = ifo.chains(data), ifo.chapters(data, number)
                played = [chains[chain - 1] for chain in dict.fromkeys(chain for chain, _ in chapters)]
                return played, [chains[chain - 1].programs[program - 1] for chain, program in chapters]
        return None

    def titles(self) -> list[dict[str, float]]:
        """The number, length and count of chapters of each title that the path stands for."""
        return [
            {"title": number, "seconds": round(sum(c.seconds for c in found[0]), 2), "chapters": len(found[1])}
            for number, (title_set, within) in enumerate(self._entries(), 1)
            if self.named_set in (None, title_set) and (found := self._chains(title_set, within))
        ]

    def title(self, number: int) -> Title:
        """Its cells in the order that they are played, from the first angle."""
        if not (entries := self._entries()):
            raise MediaError(f"{self.path} has no VIDEO_TS.IFO that can be read, so its titles are not known")
        if not 1 <= number <= len(entries):
            raise MediaError(f"{self.path} has no title {number}; it has {len(entries)}, counted from 1")
        title_set, within = entries[number - 1]
        if self.named_set not in (None, title_set):
            raise MediaError(f"title {number} is in title set {title_set}, not in {self.path}; name the disc's folder")
        if not (found := self._chains(title_set, within)):
            raise MediaError(
                f"VTS_{title_set:02}_0.IFO of {self.path} is missing or damaged, and title {number} needs it"
            )
        (chains, chapter_cells), parts = found, self._every_part(title_set)
        cells = [cell for chain in chains for cell in chain.cells if not cell.other_angle]
        if any(SECTOR * cell.last >= sum(part.size for part in parts) for cell in cells):
            raise MediaError(
                f"title {number} of {self.path} runs past the end of its VOB files; one is missing or short"
            )
        by_cell = [[piece for run in _sectors(parts, cell) for piece in _cut(parts, *run)] for cell in cells]
        if not any(by_cell):
            raise MediaError(f"title {number} of {self.path} has no video")
        starts = itertools.accumulate((sum(piece.size for piece in pieces) for pieces in by_cell), initial=0)
        chapters = [start for cell, start in zip(cells, starts, strict=False) if any(cell is c for c in chapter_cells)]
        return _title(_merged([*itertools.chain(*by_cell)]), sum(cell.seconds for cell in cells), chapters, chains)

    def _whole_set(self, title_set: int) -> Title:
        parts = list(self._parts(title_set).values())
        for data in self._ifos(f"VTS_{title_set:02}_0"):
            with contextlib.suppress(*ifo.BROKEN):  # The picture can do without it.
                chains = ifo.chains(data)
                seconds = sum({cell.first: int(cell.seconds) for chain in chains for cell in chain.cells}.values())
                return _title(parts, seconds, [SECTOR * c.first for chain in chains for c in chain.programs], chains)
        return Title(parts)

    def has_one_set(self) -> bool:
        """And no menus."""
        videos = [name for name in self.files if name.endswith(".VOB")]
        return len({name[:6] for name in videos}) == 1 and not any(name.endswith("_0.VOB") for name in videos)

    def longest_set(self) -> Title:
        """Or the one that the path names."""
        sets = {k: self._whole_set(k) for k in range(100) if self.named_set in (None, k) and self._parts(k)}
        if not sets:
            raise MediaError(f"{self.path} has no title's VOB files beside it")
        longest = max(sets, key=lambda k: (sets[k].seconds, sum(piece.size for piece in sets[k].pieces)))
        self._every_part(longest)
        return sets[longest]


def describe(title: dict[str, float]) -> str:
    """One of `Disc.titles`."""
    length, plural = datetime.timedelta(seconds=round(title["seconds"])), "" if title["chapters"] == 1 else "s"
    return f"{title['title']} ({length}, {title['chapters']} chapter{plural})"


def _files_in_image(path: Path) -> dict[str, Piece]:
    import pycdlib  # It takes a while to load.

    image = pycdlib.PyCdlib()
    try:
        with path.open("rb") as stream:
            image.open_fp(stream)
            records = [each for each in image.list_children(iso_path="/VIDEO_TS") if each.is_file()]
    except (pycdlib.pycdlibexception.PyCdlibException, struct.error):
        return {}
    return {
        each.file_identifier().decode("latin-1").split(";")[0].upper(): Piece(
            path, SECTOR * each.extent_location(), each.get_data_length()
        )
        for each in records
    }


def _files_in(folder: Path) -> dict[str, Piece]:
    paths = {path.name.upper(): path for path in folder.iterdir()}
    if "VIDEO_TS" in paths:
        return _files_in(paths["VIDEO_TS"])
    return {name: Piece.whole(path) for name, path in paths.items() if name.startswith("V") and path.is_file()}


def is_image(path: Path) -> bool:
    place, mark = _ISO_9660
    return path.is_file() and Piece.whole(path).read(place, len(mark)) == mark


def disc_at(path: Path) -> Disc | None:
    """The disc that a path stands for: its folder or image, its VIDEO_TS.IFO, or a title set's IFO or first part."""
    if path.is_file() and (name := _NAME.fullmatch(path.name)):
        first = name[2] == ("1" if name[3].upper() == "VOB" else "0")
        return Disc(path, _files_in(path.parent), int(name[1])) if first else None
    if path.is_file() and path.name.upper() in ("VIDEO_TS.IFO", "VIDEO_TS.BUP"):
        return Disc(path, _files_in(path.parent))
    files = _files_in(path) if path.is_dir() else _files_in_image(path) if is_image(path) else {}
    return Disc(path, files) if any(re.fullmatch(r"VTS_[0-9]{2}_[1-9]\.VOB", name) for name in files) else None


def refuse_encrypted(piece: Piece) -> None:
    """CSS marks each pack that it has scrambled."""
    if piece.read(0, len(_PACK)) != _PACK:
        return
    sectors = piece.size // SECTOR
    heads = (piece.read(SECTOR * sector, 21) for sector in range(0, sectors, sectors // SAMPLED_SECTORS + 1))
    marks = [bool(h[20] & 0x30) for h in heads if h[:4] == _PACK and h[14:18] == b"\0\0\1\xe0" and h[4] >> 6 == 1]
    if 10 * sum(marks) > len(marks):  # A few could be damage.
        raise MediaError(f"{piece.path} is encrypted (CSS), and only unencrypted discs can be read")
