"""Words by which a file says how it is meant, in a comment or a column of its own."""

import re
from collections.abc import Iterable, Sequence

# What its frame numbers count: a source's own frames, those with the repeats that keep time, or each file's first page.
COUNTS = OWN_FRAMES, WITH_REPEATS, FIRST_PAGES = "own-frames", "with-repeats", "first-pages"
# Whether its pans are for images that are turned as their EXIF says, or as they are stored.
PANS = UPRIGHT, UNTURNED = "upright-pans", "unturned-pans"


def said(content: str, words: Sequence[str]) -> str | None:
    """The last of these words in a file."""
    found: list[str] = re.findall(rf"\b(?:{'|'.join(words)})\b", content.lower())
    return found[-1] if found else None


def added(content: str, words: Iterable[str]) -> str:
    """A file with a comment at its end for each word that it does not yet say."""
    lacking = [f"# {word}" for word in words if said(content, COUNTS if word in COUNTS else PANS) != word]
    return "\n".join([content.rstrip("\r\n"), *lacking, ""]) if lacking else content
