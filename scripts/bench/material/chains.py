"""Signal chains: what happened to video between the telecine and the user's disk.

The accuracy benchmark, the fit and the tests all damage their clips here. A chain is a row of steps, and each step
draws its strength from the chain's seed. Steps take and give 8-bit 4:2:0, and keep the frame count and `_FieldBased`.
"""

import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import vapoursynth as vs
from scipy import ndimage

from scripts.bench.material.footage import add_noise, in_memory
from vsfieldtools.host.planes import view

type Random = np.random.Generator
type Step = Callable[[vs.VideoNode, Random], vs.VideoNode]

SD_PIXELS = 720 * 480  # Bit rates are for this size, and scale with the picture.
HEAD_SWITCH_ROWS = 8  # Of 480.


def _flag(clip: vs.VideoNode) -> int:
    return int(clip.get_frame(0).props.get("_FieldBased", 0))


def save(clip: vs.VideoNode, path: Path, *codec: str) -> None:
    """Write Matroska with these ffmpeg arguments."""
    draft = path.with_suffix(".part")
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-y", "-i", "-", "-threads", "1", *codec]
    with subprocess.Popen([*command, "-f", "matroska", str(draft)], stdin=subprocess.PIPE) as encoder:
        assert encoder.stdin
        clip.output(encoder.stdin, y4m=True)
    if encoder.returncode:
        raise SystemExit(f"ffmpeg could not write {path}")
    draft.replace(path)


def decoded(path: Path, like: vs.VideoNode) -> vs.VideoNode:
    """A file's frames in memory, with another clip's rate and field order."""
    clip = vs.core.bs.VideoSource(str(path), cachemode=0)
    return in_memory(clip.std.AssumeFPS(like).std.SetFieldBased(_flag(like)))


def _coded(clip: vs.VideoNode, *codec: str) -> vs.VideoNode:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        save(clip, Path(folder, "coded.mkv"), *codec)
        return decoded(Path(folder, "coded.mkv"), clip)


def mpeg2_arguments(clip: vs.VideoNode, kilobits: float) -> list[str]:
    """For MPEG-2, coded as interlaced unless the clip is progressive."""
    codec = ["-c:v", "mpeg2video", "-g", "15", "-bf", "2", "-b:v", f"{kilobits:.0f}k"]
    if flag := _flag(clip):
        codec += ["-vf", f"setfield={'tff' if flag == vs.FIELD_TOP else 'bff'}", "-flags", "+ildct+ilme"]
    return codec


def mpeg2_at(kilobits: float) -> Step:
    return lambda clip, _: _coded(clip, *mpeg2_arguments(clip, kilobits))


def mpeg2(clip: vs.VideoNode, random: Random) -> vs.VideoNode:
    """One generation at 1.5 to 8 Mb/s."""
    kilobits = np.exp(random.uniform(np.log(1500), np.log(8000)))
    return mpeg2_at(kilobits * (clip.width * clip.height / SD_PIXELS) ** 0.75)(clip, random)


def starved_mpeg2(clip: vs.VideoNode, random: Random) -> vs.VideoNode:
    return mpeg2_at(random.uniform(500, 1500) * clip.width * clip.height / SD_PIXELS)(clip, random)


def h264(clip: vs.VideoNode, random: Random) -> vs.VideoNode:
    """H.264 coded as progressive, so that coding error leaks between the fields."""
    preset, quality = random.choice(["superfast", "veryfast", "veryfast", "faster"]), random.integers(18, 31)
    return _coded(clip, "-vf", "setfield=prog", "-c:v", "libx264", "-preset", str(preset), "-crf", str(quality))


def starved_h264(clip: vs.VideoNode, random: Random) -> vs.VideoNode:
    """So few bits that calm motion loses its combing. Interlaced video may be coded as such."""
    scan = ["-flags", "+ildct+ilme"] if _flag(clip) and random.random() < 0.6 else []
    quality = ["-preset", str(random.choice(["veryfast", "fast"])), "-crf", str(random.integers(30, 41))]
    return _coded(
        clip, "-vf", f"setfield={('prog', 'bff', 'tff')[_flag(clip) * bool(scan)]}", *scan, "-c:v", "libx264", *quality
    )


def mixed_chroma(clip: vs.VideoNode, _: Random) -> vs.VideoNode:
    """Chroma subsampled as if the frames were progressive, which mixes the two fields' colours."""
    full = clip.resize.Bicubic(format=vs.YUV422P8).std.SetFieldBased(0)
    return full.resize.Bicubic(format=vs.YUV420P8).std.SetFieldBased(_flag(clip))


def composite(clip: vs.VideoNode, random: Random) -> vs.VideoNode:
    """NTSC through a simple decoder: dot crawl and rainbows. The clip must have 480 rows."""
    signal = clip.composite.Encode(standard="ntsc")
    picture = signal.composite.Decode(standard="ntsc", width=clip.width, dimensions=int(random.integers(1, 3)))
    return picture.std.SetFieldBased(_flag(clip)).resize.Bicubic(format=vs.YUV420P8)


def wobbled(pixels: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Each row moved sideways by its own amount."""
    whole = np.floor(shifts).astype(int)
    reach = np.abs(whole).max() + 1
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(pixels, ((0, 0), (reach, reach)), "edge"), pixels.shape[1] + 1, axis=1
    )
    rows = windows[np.arange(len(pixels)), reach + whole]
    return rows[:, :-1] + (shifts - whole).astype(np.float32)[:, None] * (rows[:, 1:] - rows[:, :-1])


def tape(clip: vs.VideoNode, random: Random) -> vs.VideoNode:
    """Low bandwidth, streaky noise, rows that wobble sideways, head switching, and a gain that flutters."""
    seed, height = int(random.integers(1 << 30)), clip.height
    blur, wobble, flutter = random.uniform(0.7, 1.5), random.uniform(0.1, 0.9), random.uniform(0, 0.008)
    smoothness = random.uniform(2, 14)  # Rows over which the wobble keeps its direction.
    taps = np.exp(-0.5 * (np.arange(-3, 4) / blur) ** 2)
    noisy = add_noise(clip, random.uniform(2, 7), seed, streaky=True)
    soft = noisy.std.Convolution(np.rint(100 * taps).tolist(), mode="h")

    def play(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        own, frame = np.random.default_rng([seed, n, 1]), f.copy()
        by_field = ndimage.gaussian_filter1d(own.standard_normal((height // 2, 2)), smoothness, axis=0, mode="wrap")
        shifts = by_field.ravel() * wobble * np.sqrt(2 * np.sqrt(np.pi) * smoothness)
        if switched := HEAD_SWITCH_ROWS * height // 480 // 4 * 4:
            shifts[-switched:] += own.normal(12, 4, switched)
        gains = np.tile(1 + own.normal(0, flutter, 2), height // 2).astype(np.float32)[:, None]
        view(frame)[:] = np.clip(wobbled(view(f).astype(np.float32), shifts) * gains + 0.5, 0, 255)
        for plane in (1, 2):
            view(frame, plane)[:] = wobbled(view(f, plane).astype(np.float32), shifts[::2] / 2) + 0.5
        return frame

    return soft.std.ModifyFrame(soft, play)


def noise(clip: vs.VideoNode, random: Random) -> vs.VideoNode:
    sigma = np.exp(random.uniform(np.log(0.7), np.log(10)))
    return add_noise(clip, sigma, int(random.integers(1 << 30)), streaky=bool(random.integers(2)))


def noise_reducer(clip: vs.VideoNode, random: Random) -> vs.VideoNode:
    """A recursive filter, which leaves a faint trail of the frames before. Four passes stand for the recursion."""
    share, limit = random.uniform(0.15, 0.5), random.uniform(3, 12)
    result = clip = in_memory(clip)
    for _ in range(4):
        before = result[0] + result[:-1]
        result = vs.core.std.Expr([clip, before], f"y x - {share} * {limit} min {-limit} max x +")
    return result


def vertical_filter(clip: vs.VideoNode, random: Random) -> vs.VideoNode:
    """A little of each field in the other."""
    leak = int(random.integers(2, 11))
    return clip.std.Convolution([leak, 100 - 2 * leak, leak], mode="v")


def enlarged(clip: vs.VideoNode, _: Random) -> vs.VideoNode:
    """To 1080i, field by field."""
    return clip.resize.Bicubic(1920, 1080)


CHAINS: dict[str, tuple[Step, ...]] = {
    "web encode": (mixed_chroma, h264),
    "disc, then web encode": (noise, mpeg2, mixed_chroma, h264),
    "composite": (composite, mpeg2),
    "tape": (tape, mpeg2),
    "noise reducer": (noise, noise_reducer, mpeg2),
    "vertical filter": (vertical_filter, mpeg2),
    "two MPEG-2 generations": (mpeg2, mpeg2),
    "enlarged to 1080i": (mpeg2, enlarged, mpeg2),
}


def drawn(random: Random, *, ntsc: bool, progressive: bool) -> list[Step]:
    """A chain of steps picked at random. Only `ntsc`, 480 rows, can be composite."""
    chances = {
        composite: 0.3 * ntsc,
        tape: 0.25 * (not progressive),
        noise: 0.4,
        noise_reducer: 0.17,
        vertical_filter: 0.13,
        mpeg2: 0.42,
        starved_mpeg2: 0.1,
        h264: 0.55 if progressive else 0.25,
        starved_h264: 0.12,
    }
    return [step for step, chance in chances.items() if random.random() < chance]


def through(clip: vs.VideoNode, steps: Sequence[Step], seed: int | Sequence[int] = 0) -> vs.VideoNode:
    """The clip after a chain, in memory."""
    random = np.random.default_rng(seed)
    for step in steps:
        clip = step(clip, random)
    return in_memory(clip)
