"""Loading the files that force decisions."""

import warnings
import zlib
from collections.abc import Collection

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats import matches, overrides
from vsfieldtools.formats.overrides import DropOverrides, MatchOverrides
from vsfieldtools.formats.text import Text
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.decide.blocks import Layout
from vsfieldtools.telecine.decide.overrides import DROP, KEEP

CRC_FRAMES = 15


def _warn(check: Check, path: object, notes: list[str]) -> None:
    """All that there is to say of a file, in one warning that points at the user's call."""
    if notes:
        warnings.warn(f"{check.function}: {path}: {'; '.join(notes)}", stacklevel=4)


def load_overrides(
    check: Check, name: str, value: object, frames: int, unused: Collection[str] = ()
) -> MatchOverrides | None:
    """A TFM file. `unused` are the parameters that it may set and the filter does not have."""
    file = check.parsed(name, value, lambda text: overrides.parse_tfm(text, frames))
    if file:
        notes = file.unread.notes()
        if names := sorted(file.settings.keys() & unused):
            notes.append(f"skipped the lines that set {', '.join(names)}, which only tfm has")
        _warn(check, value, notes)
    return file


def load_drops(
    check: Check, name: str, value: object, layout: Layout, cycle: int, remedy: str
) -> tuple[DropOverrides | None, Layout]:
    """A TDecimate file, and the layout with as many frames as it leaves of a last, short cycle.

    `remedy` tells the user what the filter does about a cycle with too many drops or too few. It is empty if
    the filter can follow the file all the same.
    """
    file = check.parsed(name, value, lambda text: overrides.parse_tdecimate(text, layout.frames))
    if file is None:
        return None, layout
    shown, notes = int(cycle * layout.kept), file.unread.notes()
    codes = np.pad(np.frombuffer(file.drops, np.uint8), (0, -layout.frames % cycle)).reshape(-1, cycle)
    drops, keeps = (codes == DROP).sum(axis=1), (codes == KEEP).sum(axis=1)
    if remedy and (uneven := np.flatnonzero((drops > cycle - shown) | (keeps > shown))).size:
        notes.append(
            f"{uneven.size} of its cycles cannot drop {cycle - shown} in {cycle} as it says, the first at frames "
            f"{uneven[0] * cycle}-{uneven[0] * cycle + cycle - 1}; {remedy}"
        )
    _warn(check, value, notes)
    whole, rest = divmod(layout.frames, cycle)
    tail = file.drops[whole * cycle :]
    least, most = min(tail.count(KEEP), shown), rest - min(tail.count(DROP), cycle - shown)
    length = whole * shown + min(max(layout.length - whole * shown, least), most)
    if not length:
        raise check.error(f"{name}: {value} drops every frame")
    return file, layout._replace(length=length)


def clip_crc(clip: vs.VideoNode) -> int:
    """TFM's fingerprint of a clip."""
    crc = 0
    for frame in clip[:CRC_FRAMES].frames():
        crc = zlib.crc32(view(frame).tobytes(), crc)
    return crc ^ 0xFFFFFFFF


def load_matches(check: Check, value: object, clip: vs.VideoNode, *, batch: bool) -> matches.MatchFile | None:
    def parse(text: Text) -> matches.MatchFile:
        stated = None if batch else matches.stated_crc(text)
        if stated is not None and stated != (found := clip_crc(clip)):
            raise check.error(
                f"input: {text.name} was made from another clip: its CRC is {stated:x} and this clip's is "
                f"{found:x}; pass batch=True to use it anyway"
            )
        return matches.parse(text, clip.num_frames)

    return check.parsed("input", value, parse)
