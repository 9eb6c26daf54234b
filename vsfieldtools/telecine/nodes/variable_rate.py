"""Film and video in one clip, each at its own rate."""

import zipfile
import zlib
from fractions import Fraction
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vsfieldtools.formats.files import draft_of
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.cadence import sections
from vsfieldtools.telecine.decide.cadence.patterns import FILM, VIDEO, tracks
from vsfieldtools.telecine.decide.evidence import model, overlays
from vsfieldtools.telecine.decide.picture_costs import Reason
from vsfieldtools.telecine.measure.grid import PACKED
from vsfieldtools.telecine.nodes.ivtc_tables import COLUMNS, IvtcJob, column

CACHE_FORMAT = "vsfieldtools ivtc analysis 4"
SAMPLED = 24  # Frames that tell one clip from another.


class Timed(NamedTuple):
    rows: Array  # As `IvtcJob.every_picture` gives, one for each output frame.
    lengths: list[Fraction]  # In fields.


def _as_video(rows: Array, fields: Array) -> Array:
    """Those rows, each showing one field by itself."""
    rows[:, :PACKED] = 0
    changes = {"first": fields, "second": fields, "reason": Reason.VIDEO}
    changes |= dict.fromkeys(("even_levels", "partly_combed", "mend"), 0)
    for name, value in changes.items():
        rows[:, column(name)] = value
    return rows


def timed(pictures: Array, job: IvtcJob, *, by_field: bool = False) -> Timed:
    """A frame for each picture of film, and for each source frame of the rest; or `by_field` of true video."""
    pictures, known = pictures.copy(), tracks(job.layout.pattern)
    solved = np.array([track.kind for track in known])[pictures[:, column("track")]]
    starts, motion, guessed = (pictures[:, column(name)] for name in ("start", "motion", "guessed"))
    kinds = sections.kinds(starts, motion, solved, guessed > 0)
    pictures[:, column("kind")] = kinds
    paces = [Fraction(sum(track.runs), len(track.runs)) for track in known]
    chosen: list[int] = []
    usual: list[Fraction] = []
    stops: list[int] = []
    reached, frame, field = 0, Fraction(2), Fraction(1)
    names = ("start", "stop", "track", "reason", "kind")
    for k, (start, stop, track, reason, kind) in enumerate(pictures[:, [column(name) for name in names]].tolist()):
        if kind != FILM:
            step = 1 if by_field and kind == VIDEO else 2
            firsts = range(-(-max(start, reached) // step) * step, stop, step)
            chosen += [k] * len(firsts)
            usual += [Fraction(step)] * len(firsts)
            stops += [first + step for first in firsts]
        elif stop > reached or reason == Reason.OVERRIDE:
            chosen.append(k)
            usual.append(field if reason == Reason.LONE and stop - start == 1 else paces[track])
            stops.append(stop)
        reached = max(reached, stop)
    if not chosen:
        chosen, usual, stops = [0], [frame], [0]
    stops[-1] = 2 * job.layout.frames
    rows = pictures[chosen]
    if by_field:  # Two fields that look alike were taken for one picture, but in video each has its own time.
        fields = (rows[:, column("kind")] == VIDEO) & (rows[:, column("first")] != rows[:, column("second")])
        fields &= rows[:, column("reason")] != Reason.OVERRIDE
        rows[fields] = _as_video(rows[fields], np.array(stops)[fields] - 1)
    return Timed(rows, sections.durations(usual, stops))


def _fingerprint(job: IvtcJob, files: list[Path | None]) -> str:
    """Everything that the analysis depends on, as far as a few frames tell."""
    clip, crc = job.clip, 0
    for source in filter(None, (clip, job.guide)):
        for n in sorted({k * (clip.num_frames - 1) // (SAMPLED - 1) for k in range(SAMPLED)}):
            frame = source.get_frame(n)
            crc = zlib.crc32(view(frame).tobytes() + repr(frame.props.get("_FieldBased")).encode(), crc)
    for path in (*files, model.WEIGHTS, overlays.WEIGHTS):
        crc = zlib.crc32(path.read_bytes() if path else b"-", crc)
    choices = (
        job.layout,
        job.cycle,
        job.order,
        job.orphans,
        job.hardsubs,
        job.already_film,
        job.boxes,
    )
    return repr((version("vsfieldtools"), clip.width, clip.height, clip.format.name, clip.fps, choices, crc))


def cached_pictures(check: Check, job: IvtcJob, cache: Path | None, files: list[Path | None]) -> Array:
    """The clip's pictures, from the cache if that was made in the same way. `files` are the override files."""
    if cache is None:
        return job.every_picture()
    key = _fingerprint(job, files)
    if cache.exists() and cache.stat().st_size:
        try:
            with zipfile.ZipFile(cache), np.load(cache) as stored:
                if not str(stored["format"]).startswith(CACHE_FORMAT[:-2]):
                    raise KeyError("format")
                pictures: Array = stored["pictures"]
                if (str(stored["format"]), str(stored["key"]), pictures.shape[1:]) == (CACHE_FORMAT, key, (COLUMNS,)):
                    return pictures
        except (OSError, ValueError, KeyError, zipfile.BadZipFile, zlib.error):
            raise check.error(
                f"cache: {cache} is not an analysis of ours, or is damaged; remove it or name another"
            ) from None
    pictures = job.every_picture()
    with draft_of(cache) as draft, draft.open("wb") as stream:
        np.savez_compressed(stream, format=CACHE_FORMAT, key=key, pictures=pictures)
    return pictures
