"""What a job made, as facts that can be compared. A fact's name starts with its kind."""

import json
import re
from pathlib import Path
from typing import Any

import av
import numpy as np

from scripts.compare.pictures import hole_in, number_in

Facts = dict[str, Any]
MEDIA = {".mkv", ".mp4", ".avi", ".y4m"}
LISTS = {".txt", ".csv", ".qp"}
# Scores and confidences are left out, since they move with every fit.
NUMBERING = {"IVTCFields", "DeblendFields", "DecimateSourceFrame", "TFMMatch", "OrphanField", "_Combed"}
NUMBERING |= {"DropoutTop", "DropoutBottom", "DropoutListed"}
FORMAT = {"_FieldBased", "_Matrix", "_Primaries", "_Transfer", "_Range", "_SARNum", "_SARDen"}
TAGS = ("colorspace", "color_range", "color_primaries", "color_trc", "interlaced_frame", "rotation")


def of_pictures(lumas: list[np.ndarray], *, scan: bool) -> Facts:
    """A frame whose fields show two pictures is numbered as `top/bottom`."""
    fields = [dict.fromkeys(str(number_in(luma[row::2])) for row in (0, 1)) for luma in lumas]
    facts = {
        "frame count": len(lumas),
        "numbering of pictures": ["/".join(pair) for pair in fields],
        "format: size": "x".join(map(str, lumas[0].shape[::-1])),
        "level of luma": float(np.mean([luma.mean() for luma in lumas])),
    }
    return facts | ({"position of the hole": [hole_in(luma) for luma in lumas]} if scan else {})


def of_clip(path: Path, *, scan: bool) -> Facts:
    with np.load(path) as stored:
        facts, clip = of_pictures(list(stored["planes"]), scan=scan), json.loads(str(stored["facts"]))
    frames = clip["properties"]
    facts |= {"format": clip["format"], "timing: rate": clip["rate"]}
    durations = [frame.get("_DurationNum", 0) / frame.get("_DurationDen", 1) for frame in frames]
    facts["timing of frames"] = np.cumsum(durations).tolist()
    for key in frames[0]:
        values = [frame.get(key) for frame in frames]
        if key in NUMBERING:
            facts[f"numbering: {key}"] = values
        facts[f"format: {key}"] = sorted(set(map(str, values))) if key in FORMAT else "set"
    return facts


def beeps(frames: list[av.AudioFrame]) -> list[float]:
    """When each starts, by the timestamps of the frames."""
    loud = [-1e9]
    for frame in frames:
        samples = frame.to_ndarray()
        first = samples[0] if frame.format.is_planar else samples[0, :: frame.layout.nb_channels]
        full = np.iinfo(first.dtype).max if first.dtype.kind == "i" else 1
        loud += (frame.time + np.flatnonzero(np.abs(first / full) > 0.1) / frame.sample_rate).tolist()
    return np.array(loud[1:])[np.diff(loud) > 0.05].tolist()


def codec_of(stream: av.stream.Stream) -> str:
    return stream.codec_context.codec.canonical_name if stream.codec_context else stream.type


def of_media(path: Path, *, scan: bool) -> Facts:
    """Times are counted from the first picture."""
    with av.open(str(path)) as container:
        held: dict[int, list[Any]] = {stream.index: [] for stream in container.streams}
        broken = 0
        for packet in container.demux():
            if packet.stream.type in ("video", "audio"):
                try:
                    held[packet.stream.index] += packet.decode()
                except av.InvalidDataError:
                    broken += 1
            elif packet.stream.type == "subtitle" and packet.size:
                held[packet.stream.index].append(float(packet.pts * packet.time_base))
        video = container.streams.video[0]
        frames = held[video.index]
        start = frames[0].time
        lumas = [frame.reformat(format="yuv444p").to_ndarray()[0] for frame in frames]
        facts = of_pictures(lumas, scan=scan) | {f"format: {tag}": int(getattr(frames[0], tag)) for tag in TAGS}
        facts |= {
            "format": frames[0].format.name,
            "format: pixel aspect": float(video.sample_aspect_ratio or 1),
            "timing of the first picture": start,
            "timing of frames": [frame.time - start for frame in frames],
            "timing of chapters": [float(each["start"] * each["time_base"]) - start for each in container.chapters()],
            "tracks": [f"{codec_of(each)}:{each.language}" for each in container.streams],
            "tracks: defaults": [
                each.index for each in container.streams if each.disposition.default in each.disposition
            ],
            "tracks: broken packets": broken,
            "tracks: title": container.metadata.get("title", ""),
        }
        for n, stream in enumerate(container.streams.audio):
            sound = held[stream.index]
            facts[f"sound {n}: beeps"] = [time - start for time in beeps(sound)]
            facts[f"sound {n}: form"] = sorted({f"{each.layout.nb_channels} at {each.sample_rate}" for each in sound})
            facts[f"length of sound {n}"] = sum(each.samples / each.sample_rate for each in sound)
        for n, stream in enumerate(container.streams.subtitles):
            facts[f"timing of subtitles {n}"] = [time - start for time in held[stream.index]]
    return facts


def of_list(path: Path) -> Facts:
    rows = [re.split(r"[\s,]+", line.strip()) for line in path.read_text().splitlines() if re.match(r"\s*\d", line)]
    if "timecodes" in path.name:
        return {"timing": [float(row[0]) / 1000 for row in rows]}
    pans = {"position of pans": [[float(row[1]), float(row[2])] for row in rows]} if path.stem == "pans" else {}
    return {"numbering": sorted(int(row[0]) for row in rows)} | pans


def of_job(folder: Path, *, scan: bool) -> Facts:
    if status := int((folder / "status").read_text()):
        return {"failure": ((folder / "stderr").read_text(errors="replace").strip() or str(status)).splitlines()[-1]}
    files = sorted(path for path in folder.iterdir() if path.suffix)
    facts: Facts = {"failure": "none", "files": [path.name for path in files]}
    if (printed := (folder / "stdout").read_text(errors="replace")).startswith("{"):
        facts |= {f"finding: {key}": value for key, value in json.loads(printed).items()}
    for path in files:
        found: Facts = {}
        if path.suffix in LISTS:
            found = of_list(path)
        elif path.suffix in MEDIA:
            found = of_media(path, scan=scan)
        elif path.suffix == ".npz":
            found = of_clip(path, scan=scan)
        elif path.name == "frame001.png":
            found = of_media(path.with_name("frame%03d.png"), scan=scan)
        facts |= {f"{name} ({path.name})": value for name, value in found.items()}
    return facts
