"""ffmpeg's arguments: ours, and what the user's own mean for them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import vapoursynth as vs

from vsfieldtools.media.output import ffmpeg
from vsfieldtools.media.output.ffmpeg import given
from vsfieldtools.media.output.target import Target
from vsfieldtools.media.output.tracks import TEXT_SUBTITLES, Tracks

FOR_PLAYERS = (".mp4", ".m4v")
RGB_CODECS = {"ffv1", "ffvhuff", "huffyuv", "utvideo", "magicyuv", "rawvideo", "png", "qtrle", "libx264rgb", "r210"}
PROGRESSIVE_CODECS = re.compile(r"libx265|hevc.*|libvpx.*|vp[89].*|lib.*av1.*|av1.*|librav1e")
# Both sides number these as ITU-T H.273 does, where 2 means unspecified.
_COLOUR_TAGS = {"_Matrix": "-colorspace", "_Primaries": "-color_primaries", "_Transfer": "-color_trc"}
_VIDEO_CODEC, _SUBTITLE_CODEC = r"-(c|codec)(:[vV](:0)?|:0)?|-vcodec", r"-(c|codec)(:s(:\d+)?)?|-scodec"
_SOUND_FILTER, _VIDEO_FILTER = r"-af|-filter:a", r"-vf|-filter(:[vV](:0)?)?|-filter_complex|-lavfi"
_DEINTERLACER = re.compile(r"\b(yadif|bwdif|estdif|w3fdif|nnedi|kerndeint|fieldmatch|pullup|setfield=(mode=)?prog)")
# Newly coded sound has no timestamps of its own to show gaps. If ffmpeg built this filter anew in mid-stream, it
# would pad from zero again; so a track reaches it in one format, and rebuilding is turned off.
_FILL_GAPS, _KEEP_FILTERS = "aresample=async=1:min_hard_comp=0.01:first_pts=0", ("-reinit_filter", "0")


def video_codec(target: Target) -> str | None:
    return given(target.encoder_arguments, _VIDEO_CODEC) or ("ffv1" if target.suffix == ".mkv" else None)


def pixel_format(target: Target) -> str | None:
    """The one that the user names, if any."""
    in_filter = re.search(r"\bformat=(?:pix_fmts=)?(\w+)", given(target.encoder_arguments, _VIDEO_FILTER) or "")
    return given(target.encoder_arguments, r"-pix_fmt(:.*)?") or (in_filter[1] if in_filter else None)


def deinterlaces(target: Target) -> bool:
    return bool(_DEINTERLACER.search(given(target.encoder_arguments, _VIDEO_FILTER) or ""))


def _joined(words: list[str], option: str, ours: str, pattern: str) -> list[str]:
    """The user's words with a value of ours worked into theirs, since only an option's last value counts."""
    for k in reversed(range(len(words) - 1)):
        if re.fullmatch(option, words[k]):
            return [*words[: k + 1], pattern.format(ours=ours, theirs=words[k + 1]), *words[k + 2 :]]
    return [option.split("|")[0], ours, *words]


def colour_tags(props: Mapping[str, Any], *, rgb: bool) -> list[str]:
    """Some versions take these from the input's options, and some from the output's."""
    words = []
    for key, option in _COLOUR_TAGS.items():
        if props.get(key, 2) not in (0, 2):
            words += [option, str(int(props[key]))]
    if "_Range" in props and not rgb:
        words += ["-color_range", "pc" if props["_Range"] == vs.RANGE_FULL else "tv"]
    if "_ChromaLocation" in props and not rgb:
        words += ["-chroma_sample_location", str(int(props["_ChromaLocation"]) + 1)]
    return words


def for_video(target: Target, props: Mapping[str, Any], words: list[str]) -> list[str]:
    """The user's `words`, with what the picture needs."""
    if props.get("_FieldBased") and not (target.is_image or deinterlaces(target)):
        words = _joined(words, "-flags:v|-flags|-flags:v:0", "+ildct+ilme", "{theirs}{ours}")
    if target.suffix == ".mkv" and not given(words, _VIDEO_CODEC):
        words = ["-c:v", "ffv1", "-level", "3", "-g", "1", *words]
    return words


def for_sound(target: Target, words: list[str]) -> list[str]:
    """The user's `words`, with the sound's codec if that is left to us."""
    return ["-c:a", "copy", *words] if target.copies_sound and not target.asks_for_copy else words


def _write_metadata(tracks: Tracks, path: Path) -> None:
    def escaped(text: str) -> str:
        return re.sub(r"([=;#\\\n])", r"\\\1", text)

    lines = [";FFMETADATA1", *(f"{escaped(key)}={escaped(value)}" for key, value in tracks.tags.items())]
    for start, end, title in tracks.chapters:
        lines += [
            "[CHAPTER]",
            "TIMEBASE=1/1000",
            f"START={round(1000 * start)}",
            f"END={round(1000 * max(start, end))}",
        ]
        lines += [f"title={escaped(title)}"] if title else []
    path.write_text("\n".join(lines) + "\n", "utf-8", newline="\n")


def for_tracks(
    target: Target, tracks: Tracks, folder: Path, words: list[str]
) -> tuple[list[str], list[str], list[str]]:
    """Further inputs, the output's arguments with the user's `words`, and the names of what the output cannot hold."""
    matroska, quicktime = target.suffix == ".mkv", target.suffix in (*FOR_PLAYERS, ".mov")
    inputs = ["-itsoffset", f"{tracks.offset:.6f}", "-i", ffmpeg.url(tracks.path)] if tracks.kept else []
    _write_metadata(tracks, metadata := folder / "metadata.txt")
    ours = ["-map_metadata", "2" if tracks.kept else "1", "-map_chapters", "2" if tracks.kept else "1"]
    inputs += ["-f", "ffmetadata", "-i", ffmpeg.url(metadata)]
    for key in tracks.video_tags.keys() & {"title", "language"}:
        ours += ["-metadata:s:v:0", f"{key}={tracks.video_tags[key]}"]
    left_out = ["the chapters"] if tracks.chapters and not (matroska or quicktime) else []

    own_codec = given(words, _SUBTITLE_CODEC)
    if "-map" in words:  # The user counts the source's own tracks.
        places = {f"1:{track.number}": f"1:{track.place}" for track in tracks.kept}
        words = [places.get(word, word) if k and words[k - 1] == "-map" else word for k, word in enumerate(words)]
    else:
        ours += ["-map", "0:v"]
        for track in tracks.kept:
            fits = track.kind == "audio" or matroska or own_codec or (quicktime and track.codec in TEXT_SUBTITLES)
            if fits and f"-{track.kind[0]}n" not in words:
                ours += ["-map", f"1:{track.place}"]
            else:
                left_out.append(track.name)
    if not own_codec and (matroska or quicktime):
        ours += ["-c:s", "copy" if matroska else "mov_text"]
    for k, (name, kind, path) in enumerate(tracks.attachments):
        if matroska:
            ours += ["-attach", ffmpeg.url(path), f"-metadata:s:t:{k}", f"mimetype={kind}"]
            ours += [f"-metadata:s:t:{k}", f"filename={name}"]
        else:
            left_out.append(f"the attachment {name}")
    has_sound = any(track.kind == "audio" for track in tracks.kept)
    if has_sound and not (target.copies_sound or given(words, "-filter_complex|-lavfi")):
        inputs, words = [*_KEEP_FILTERS, *inputs], _joined(words, _SOUND_FILTER, _FILL_GAPS, "{ours},{theirs}")
    return inputs, [*ours, *for_sound(target, words)], left_out
