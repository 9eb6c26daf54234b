"""Files as discs and broadcasts are, and reading back what was written."""

import re

import av
import numpy as np
import vapoursynth as vs

from material import lumas, pan, psnr, telecined
from programs import FFMPEG, run, save

MPEG2 = ["-vf", "setfield=tff", "-c:v", "mpeg2video", "-flags", "+ildct+ilme", "-q:v", "2", "-g", "15", "-bf", "2"]


def nearest(clip, film):
    pictures = lumas(film)
    return [max(range(len(pictures)), key=lambda k: psnr(luma, pictures[k])) for luma in lumas(clip)]


def soft_telecined(film, path):
    """MPEG-2 of whole film frames, with the repeat flags of 3:2 set in its headers."""
    stream = bytearray(save(film, path, "-c:v", "mpeg2video", "-q:v", "2", "-bf", "0").read_bytes())
    for header in re.finditer(b"\0\0\1\xb3", stream):
        stream[header.end() + 3] = stream[header.end() + 3] & 0xF0 | 4  # 29.97 fps
    for extension in re.finditer(b"\0\0\1\xb5[\x10-\x1f]", stream):
        stream[extension.end()] &= ~0x08  # Not a progressive sequence.
    for n, extension in enumerate(re.finditer(b"\0\0\1\xb5[\x80-\x8f]", stream)):
        stream[extension.end() + 2] = stream[extension.end() + 2] & 0x7D | (0x82, 0x00, 0x02, 0x80)[n % 4]
    path.write_bytes(stream)
    return path


def flash_and_beep(path):
    """When each happens, in seconds."""
    times = []
    for arguments, pattern in (
        (["-vf", "negate,blackframe=90:60"], rb"pblack.* t:([\d.]+)"),
        (["-af", "silencedetect=d=0.2"], rb"silence_end: ([\d.]+)"),
    ):
        times.append(float(re.search(pattern, run(FFMPEG, "-i", path, *arguments, "-f", "null", "-").stderr)[1]))
    return times


def with_sound(path, delay=0.0):
    pictures = pan(120)
    pictures[96] = np.full_like(pictures[0], 235)
    beep = ["-itsoffset", str(delay), "-f", "lavfi", "-i", f"aevalsrc='gte(t,{4.004 - delay})*sin(6000*t)':d=5:s=48000"]
    return save(telecined(pictures, form=vs.YUV420P8)[1], path, *beep, *MPEG2, "-c:a", "ac3")


def flashing(path, *arguments, seconds=2, pictures=None):
    """Hard telecine with a flash and a beep at 0.5 s, 1.5 s and so on."""
    pictures = [picture / 2 for picture in pictures or pan(24 * seconds)]
    pictures[12::24] = [np.full_like(pictures[0], 235)] * seconds
    beeps = f"aevalsrc='between(mod(t,1.001),0.5005,0.6)*sin(6000*t)/2':d={1.001 * seconds}:s=48000:c=stereo"
    return save(telecined(pictures, form=vs.YUV420P8)[1], path, "-f", "lavfi", "-i", beeps, *arguments)


def onsets(path, kind, track=0):
    """When each flash ("video") or beep ("audio") begins, by the file's own timestamps."""
    times, last = [], -1.0
    with av.open(str(path)) as container:
        for frame in container.decode(**{kind: track}):
            if kind == "video":
                found = [frame.time] if frame.to_ndarray(format="gray").mean() > 200 else []
            else:
                samples = (
                    frame.to_ndarray().reshape(-1, frame.samples)[0]
                    if frame.format.is_planar
                    else frame.to_ndarray()[0, :: frame.layout.nb_channels]
                )
                peak = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
                found = frame.time + np.flatnonzero(abs(samples) > 0.2 * peak) / frame.sample_rate
            if len(found):
                times += [found[0]] if found[0] - last > 0.3 else []
                last = found[-1]
    return np.array(times)


def assert_in_sync(path, count, track=0):
    """Every beep is within one frame of its flash."""
    flashes, beeps = onsets(path, "video"), onsets(path, "audio", track)
    assert len(flashes) == len(beeps) == count, (flashes, beeps)
    assert abs(flashes - beeps).max() <= 1.001 / 24, (flashes, beeps)
