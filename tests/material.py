"""Small clips whose truth is known, and ways to compare with it."""

import functools
from fractions import Fraction

import numpy as np
import vapoursynth as vs
from scipy import ndimage

from vsfieldtools.host.planes import view
from vsfieldtools.telecine.pulldown import NTSC, interlace, spread

core = vs.core
PAL, FILM = Fraction(25), Fraction(24000, 1001)


def clip_of(pictures, form=vs.GRAY8, rate=FILM):
    """A clip from luma arrays on the 8-bit scale. Chroma is a weaker copy of each field's luma."""
    height, width = pictures[0].shape
    blank = core.std.BlankClip(
        width=width, height=height, format=form, length=len(pictures), fpsnum=rate.numerator, fpsden=rate.denominator
    )
    form = blank.format
    rows = np.arange(height >> form.subsampling_h)
    rows = np.minimum(2 * rows - rows % 2, height - 1) if form.subsampling_h else rows

    def draw(n, f):
        frame = f.copy()
        planes = [np.rint(pictures[n]).clip(0, 255).astype(np.int32)]
        if form.num_planes > 1:
            weak = planes[0][rows, :: 1 << form.subsampling_w] >> 2
            planes += [96 + weak, 160 - weak]
        for plane, values in enumerate(planes):
            view(frame, plane)[:] = values << form.bits_per_sample - 8
        return frame

    return blank.std.ModifyFrame(blank, draw)


def scenery(seed=0, width=160, height=96):
    """Texture at several scales, which wraps round at the edges."""
    random = np.random.default_rng(seed)
    noise = random.standard_normal((height, width))
    layers = sum(size * ndimage.gaussian_filter(noise, size, mode="wrap") for size in (1, 2.5, 6))
    return 125 + 35 * (layers - layers.mean()) / (layers.std() + 1e-9)


@functools.lru_cache(8)
def _spectrum(seed, width, height):
    return np.fft.fft2(scenery(seed, width, height))


@functools.lru_cache(500)
def _moved(seed, width, height, *shift):
    return np.fft.ifft2(ndimage.fourier_shift(_spectrum(seed, width, height), shift)).real.copy()


def pan(count, seed=0, speed=(0.4, 3), width=160, height=96):
    """Pictures of scenery that moves by `speed` (down, right) each time."""
    return [_moved(seed, width, height, speed[0] * n, speed[1] * n).copy() for n in range(count)]


def telecined(pictures, pattern=(2, 3), form=vs.GRAY8, tff=True, rate=NTSC):
    """The film and the video made from it."""
    film = clip_of(pictures, form)
    return film, interlace(film, spread(len(pictures), pattern), tff=tff, rate=rate)


def video_of(fields, form=vs.GRAY8, tff=True, rate=NTSC):
    """Video with one picture for each field."""
    return interlace(clip_of(fields, form), range(len(fields)), tff=tff, rate=rate)


def noisy(pictures, sigma, seed=0):
    random = np.random.default_rng(seed)
    return [picture + random.normal(0, sigma, picture.shape) for picture in pictures]


def pixels(frame):
    return b"".join(view(frame, plane).tobytes() for plane in range(frame.format.num_planes))


def all_pixels(clip):
    return [pixels(frame) for frame in clip.frames()]


def lumas(clip):
    return [view(frame).astype(float) for frame in clip.frames()]


def props(clip, key):
    return [frame.props.get(key) for frame in clip.frames()]


def shown(restored, film):
    """For each frame, the film frame that it equals bit for bit, or None."""
    numbers = {content: n for n, content in reversed(list(enumerate(all_pixels(film))))}
    return [numbers.get(content) for content in all_pixels(restored)]


def sources(restored, fields):
    """For each frame, the picture that `IVTCFields` says it shows, or None if it mixes two."""
    return [fields[a] if fields[a] == fields[b] else None for a, b in props(restored, "IVTCFields")]


def psnr(a, b):
    return 10 * np.log10(255**2 / max(np.mean((a - b) ** 2), 1e-9))


def in_any_order(build, threads):
    """The pixels and properties of fresh filters, asked forwards, backwards and at random on 1 and 8 threads."""
    results = []
    for count, arrange in ((1, list), (8, list), (1, reversed), (8, np.random.default_rng(0).permutation)):
        threads(count)
        clip = build()
        pending = {int(n): clip.get_frame_async(int(n)) for n in arrange(range(clip.num_frames))}
        frames = [pending[n].result() for n in range(clip.num_frames)]
        results.append([(pixels(frame), dict(frame.props)) for frame in frames])
    return results


def matches(clip):
    """The clip's TFM matches as letters."""
    return "".join("pcnbu"[match] for match in props(clip, "TFMMatch"))


def d2v_text(flags, head="DGIndexProjectFile16", columns=7, high=0xD0, end="ff"):
    words = [f"{high | flag:x}" for flag in flags] + [end]
    lines = [" ".join(["7"] * columns + words[k : k + 12]) for k in range(0, len(words), 12)]
    settings = "1\ntitle.vob\n\nStream_Type=0\nField_Operation=0\nFrame_Rate=29970\nLocation=0,0,0,1"
    return f"{head}\n{settings}\n\n" + "\n".join(lines) + "\n\nFINISHED  100.00% FILM\n"
