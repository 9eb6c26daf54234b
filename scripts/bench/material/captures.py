"""From footage to a capture: a shaky camera, a worn deck, and what is done to the file afterwards."""

from collections.abc import Sequence

import av
import numpy as np
import vapoursynth as vs
from scipy import ndimage

from scripts.bench.material.chains import Random, wobbled
from scripts.bench.material.footage import in_memory
from scripts.bench.material.tapes import Planes, spread_between
from vsfieldtools.host.planes import view


def planes_of(clip: vs.VideoNode) -> Planes:
    frames = list(clip.resize.Bicubic(format=vs.YUV422P8).frames())
    return [np.array([view(frame, plane) for frame in frames], np.float32) for plane in range(3)]


def as_bytes(planes: Planes) -> Planes:
    return [np.clip(plane + 0.5, 0, 255).astype(np.uint8) for plane in planes]


def clip_from(planes: Planes) -> vs.VideoNode:
    stored = as_bytes(planes)

    def draw(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        frame = f.copy()
        for plane, values in enumerate(stored):
            view(frame, plane)[:] = values[n]
        return frame

    count, height, width = stored[0].shape
    blank = vs.core.std.BlankClip(None, width, height, vs.YUV422P8, count)
    return in_memory(blank.std.ModifyFrame(blank, draw))


def filmed(
    footage: vs.VideoNode, numbers: Sequence[int], size: tuple[int, int], zoom: float, shake: float, random: Random
) -> Planes:
    """Those frames through a window that shows this share of their height, and pans, zooms and shakes."""
    times = np.arange(len(numbers))[:, None]
    course = sum(np.sin(times * random.uniform(0.1, 0.8, 2) + random.uniform(0, 7, 2)) for _ in range(3))
    course = shake * (course + random.normal(0, 0.06, course.shape) + (times - times.mean()) * random.normal(0, 0.3, 2))
    scale = zoom * min(footage.height / size[1], footage.width / size[0]) * (1 + times * random.normal(0, shake / 3000))
    room = np.maximum((footage.width, footage.height) - scale * size, 1e-3)
    corners = np.abs((room * (1 + random.uniform(0.2, 0.8, 2)) + course * scale) % (2 * room) - room)
    windows = [
        footage[int(n)].resize.Bicubic(
            *size, vs.YUV422P8, src_left=x, src_top=y, src_width=k * size[0], src_height=k * size[1]
        )
        for n, (x, y), (k,) in zip(numbers, corners, scale, strict=True)
    ]
    return planes_of(vs.core.std.Splice(windows))


def woven(pictures: Planes) -> Planes:
    frames = [plane[::2].copy() for plane in pictures]
    for frame, plane in zip(frames, pictures, strict=True):
        frame[:, 1::2] = plane[1::2, 1::2]
    return frames


def play(frames: Planes, random: Random, *, worn: bool) -> None:
    """Noise; and off a worn deck, low bandwidth, rows that wobble and head switching."""
    count, height, _ = frames[0].shape
    sigma = spread_between(random, 1.5, 8) if worn else spread_between(random, 0.3, 5)
    for k, plane in enumerate(frames):
        plane += random.standard_normal(plane.shape, np.float32) * np.float32(sigma / (1 + (k > 0)))
    if not worn:
        return
    frames[0][:] = ndimage.gaussian_filter1d(frames[0], random.uniform(0.6, 1.5), truncate=2.5)
    frames[0] += random.normal(0, random.uniform(0, 1), (count, height, 1))
    for plane in frames[1:]:
        blotches = random.normal(0, spread_between(random, 0.4, 5), (count, height, plane.shape[2] // 24 + 1))
        plane[:] = ndimage.uniform_filter1d(plane + blotches.astype("f").repeat(24, 2)[..., : plane.shape[2]], 7)
    wobble, switched, smoothness = random.uniform(0, 1.2), random.integers(0, 18), random.uniform(0.5, 10)
    for frame in frames[0]:
        shifts = ndimage.gaussian_filter1d(random.standard_normal((height // 2, 2)), smoothness, axis=0).ravel()
        shifts *= wobble / shifts.std()
        shifts[height - switched :] += random.normal(14, 5, switched)
        frame[:] = wobbled(frame, shifts)


def deinterlaced(frames: np.ndarray, way: str) -> np.ndarray:
    """The top field alone, or both blended."""
    if way == "blend":
        return ndimage.correlate1d(frames, [0.25, 0.5, 0.25], axis=1)
    whole = frames[:, ::2].repeat(2, axis=1)
    if way == "interpolate":
        whole[:, 1:-1:2] = (whole[:, :-2:2] + whole[:, 2::2]) / 2
    return whole


def bobbed(frames: np.ndarray) -> np.ndarray:
    """A frame for each field, with its rows doubled in their place."""
    rows = np.arange(frames.shape[1])
    return np.array([frame[parity::2][(rows - parity).clip(0) // 2] for frame in frames for parity in range(2)])


def flattened(luma: np.ndarray, random: Random) -> None:
    """Some blocks of each frame lose their detail from row to row, as where a coder is short of bits."""
    count, height, width = luma.shape
    for n in random.integers(count, size=int(spread_between(random, 4, 60))):
        block = luma[n, 8 * random.integers(height // 8) :, 8 * random.integers(width // 8) :]
        block = block[: random.choice([8, 8, 16]), : 8 * random.integers(1, 8)]
        block[:] = block[random.integers(len(block))] if random.random() < 0.6 else block.mean(axis=0)


def enlarged(frames: np.ndarray, factor: float) -> np.ndarray:
    """The middle rows, stretched over all."""
    height = frames.shape[1]
    rows = (np.arange(height) - height / 2) / factor + height / 2
    rows = np.minimum(np.abs(rows), 2 * (height - 1) - np.abs(rows)).clip(0, height - 1.001)
    above = rows.astype(int)
    return frames[:, above] + (rows - above).astype("f")[:, None] * (frames[:, above + 1] - frames[:, above])


def compressed(frames: Planes, random: Random, *, interlaced: bool) -> Planes:
    """Through MPEG-2 or H.264."""
    name = "mpeg2video" if random.random() < (0.7 if interlaced else 0.2) else "libx264"
    encoder, decoder = av.CodecContext.create(name, "w"), av.CodecContext.create(name.replace("libx", "h"), "r")
    _, encoder.height, encoder.width = frames[0].shape
    encoder.pix_fmt, encoder.framerate, encoder.thread_count, decoder.thread_count = "yuv422p", 25, 1, 1
    quantiser = str(random.integers(2, 13))
    mpeg2 = {"qmin": quantiser, "qmax": quantiser, "flags": "+ildct" if interlaced else "0"}
    encoder.options = {"preset": "veryfast", "crf": str(random.integers(17, 34))} if name == "libx264" else mpeg2
    packets = []
    for n, planes in enumerate(zip(*as_bytes(frames), strict=True)):
        frame = av.VideoFrame.from_ndarray(
            np.concatenate([p.ravel() for p in planes]).reshape(-1, encoder.width), "yuv422p"
        )
        frame.pts = n
        packets += encoder.encode(frame)
    decoded = [
        f.to_ndarray().ravel() for packet in [*packets, *encoder.encode(None), None] for f in decoder.decode(packet)
    ]
    parts = np.split(np.array(decoded, np.float32), np.cumsum([plane[0].size for plane in frames[:2]]), axis=1)
    return [part.reshape(plane.shape) for part, plane in zip(parts, frames, strict=True)]
