"""Reading text as people save it, and saying where it is wrong."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

LARGEST_FILE = 64 << 20  # Bytes: eight times the match file of a two-hour film.
MOST_LINES, LONGEST_LINE = 3_000_000, 2_000_000  # Over 24 hours at 30 fps; and characters.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_LINE_END = re.compile(r"\r\n|\r|\n")
_ERROR_CELL = re.compile(r"(?:^|[\r\n])(#(?:REF!|N/A|VALUE!|DIV/0!|NAME\?|NUM!|NULL!))(?![^,;\t\r\n])")
# Byte-order marks (joined files have them in the middle), zero-width spaces and DOS's end mark.
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")
_SNIFFED = 4096


class FormatError(ValueError):
    """A file that cannot be read as what it should be."""


class Text(NamedTuple):
    name: str
    content: str
    encoding: str = "utf-8"  # Encoding `content` with this gives the file's bytes back.

    def error(self, line: int, message: str) -> FormatError:
        return FormatError(f"{self.name}, line {line}: {message}")

    def expected(self, line: int, what: str, found: str) -> FormatError:
        return self.error(line, f"expected {what}, not {found[:60]!r}")

    def lines(self, comments: str = "#;", keep: str = "") -> Iterator[tuple[int, str]]:
        """The number and text of each line that says something, without comments and outer spaces.

        Characters in `keep` stay at its start, where they may stand for empty cells.
        """
        content = _INVISIBLE.sub("", self.content)
        if lost := _ERROR_CELL.search(content):  # It would pass for a comment, and its row be dropped.
            number = len(_LINE_END.split(content[: lost.start(1)]))
            raise self.error(number, f"{lost[1]} is a spreadsheet's error, where a frame number belongs")
        content = re.sub(rf"[{comments}][^\r\n]*", " ", content)
        for number, line in enumerate(_LINE_END.split(content), 1):
            if words := line.strip():
                yield number, line[: len(line) - len(line.lstrip(keep))] + words

    def frame_range(self, line: int, first: int, last: int, frames: int) -> range:
        """An inclusive range, checked against the clip's length."""
        if not 0 <= first <= last < frames:
            wanted = f"frames from 0 to {frames - 1}" + (", the first not after the last" if first > last else "")
            raise self.expected(line, wanted, f"{first}" if first == last else f"{first},{last}")
        return range(first, last + 1)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return "utf-8"


def _has_long_line(content: str) -> bool:
    start = 0
    while start + LONGEST_LINE < len(content):
        end = max(content.rfind(mark, start, start + LONGEST_LINE + 1) for mark in "\r\n")
        if end < 0:
            return True
        start = end + 1
    return False


def decoded(path: Path, largest: int) -> Text:
    """A text file in UTF-8, UTF-16, UTF-32 or a legacy code page, of up to `largest` bytes."""
    try:
        with path.open("rb") as stream:
            too_large = path.stat().st_size > largest
            data = b"" if too_large else stream.read(largest + 1)
    except OSError as error:
        raise FormatError(f"cannot read {path}: {error.strerror}") from error
    if too_large or len(data) > largest:
        raise FormatError(f"{path} is larger than the limit of {largest >> 20} MB")
    encoding = _encoding(data[:_SNIFFED])
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError:
        # All that our formats mean is ASCII, so any code page will do that keeps the other bytes as they are.
        content, encoding = data.decode("latin-1").replace("\xef\xbb\xbf", ""), "latin-1"
    if _CONTROL.search(content):
        raise FormatError(f"{path} is a binary file, not text")
    return Text(str(path), content, encoding)


def read(path: Path) -> Text:
    """A text file that is made of lines."""
    _, content, encoding = decoded(path, LARGEST_FILE)
    if max(content.count("\n"), content.count("\r")) > MOST_LINES:
        raise FormatError(f"{path} has more than the limit of {MOST_LINES} lines")
    if _has_long_line(content):
        raise FormatError(f"{path} has a line longer than the limit of {LONGEST_LINE} characters")
    return Text(str(path), content, encoding)
