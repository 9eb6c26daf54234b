"""Checks on what a script passes to a filter. Each error names the function and the argument."""

import contextlib
import numbers
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import vapoursynth as vs

from vsfieldtools.formats import text

type FileName = str | bytes | os.PathLike[str] | None


LARGEST_SIDE = 16384  # Pixels: more than any camera or scanner gives.


def size_problem(width: int, height: int) -> str | None:
    if max(width, height) > LARGEST_SIDE:
        return f"is {width}x{height}, and the limit is {LARGEST_SIDE} pixels a side"
    return None


class ArgumentError(vs.Error, ValueError):  # type: ignore[misc]
    """Bad input. It is a ValueError, and a vapoursynth.Error like those that plugins raise."""


class Check:
    """The argument checks of one public function."""

    def __init__(self, function: str) -> None:
        self.function = function

    def error(self, message: str) -> ArgumentError:
        return ArgumentError(f"{self.function}: {message}")

    def integer(self, name: str, value: Any, low: int, high: int | None = None) -> int:
        if not isinstance(value, numbers.Integral) or int(value) < low or (high is not None and int(value) > high):
            allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
            raise self.error(f"{name} must be a whole number {allowed}, not {value!r}")
        return int(value)

    def field(self, name: str, value: Any) -> int:
        """1 for the top field, 0 for the bottom, or -1 for neither. VapourSynth's constants have other values."""
        if isinstance(value, vs.FieldBased):
            return {vs.FIELD_TOP: 1, vs.FIELD_BOTTOM: 0}.get(value, -1)
        return self.integer(name, value, -1, 1)

    def number(self, name: str, value: Any, low: float, high: float) -> float:
        if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
            raise self.error(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
        return float(value)

    def choice[T](self, name: str, value: Any, allowed: Sequence[T]) -> T:
        if value not in allowed:
            raise self.error(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
        return allowed[allowed.index(value)]

    def path(self, name: str, value: Any) -> Path | None:
        """A file's name, or None for an empty one."""
        if value is not None and (not isinstance(value, str | bytes | os.PathLike) or "\0" in os.fsdecode(value)):
            raise self.error(f"{name} must be the name of a file, not {value!r}")
        return Path(os.fsdecode(value)) if value else None

    @contextlib.contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Blame an argument for what is wrong with its file."""
        try:
            yield
        except text.FormatError as error:
            raise self.error(f"{name}: {error}") from None

    def parsed[T](self, name: str, value: Any, parse: Callable[[text.Text], T]) -> T | None:
        """The contents of the text file that an argument names, if it names one."""
        path = self.path(name, value)
        with self.reading(name):
            return parse(text.read(path)) if path else None

    def flag(self, name: str, value: Any) -> bool:
        if value not in (False, True):
            raise self.error(f"{name} must be True or False, not {value!r}")
        return bool(value)

    def constant(self, name: str, clip: Any) -> vs.VideoNode:
        """A clip of one format and size."""
        if not isinstance(clip, vs.VideoNode):
            raise self.error(f"{name} must be a video clip, not {type(clip).__name__}")
        if clip.format.id == vs.NONE or clip.width == 0:
            raise self.error(
                f"{name} has a variable format or size; fix both first, "
                f"as in {name}.resize.Bicubic(720, 480, format=vs.YUV420P8)"
            )
        if problem := size_problem(clip.width, clip.height):
            raise self.error(f"{name} {problem}")
        return clip

    def unsupported(self, name: str, clip: vs.VideoNode, wanted: str) -> ArgumentError:
        """The error for a clip whose samples are not as `wanted`, which 16 bits would be."""
        form = clip.format.replace(sample_type=vs.INTEGER, bits_per_sample=16)
        target = f"vs.{form.name.upper()}"
        if not hasattr(vs, form.name.upper()):
            target = f"{name}.format.replace(sample_type=vs.INTEGER, bits_per_sample=16)"
        remedy = f"convert it with {name}.resize.Point(format={target})"
        if clip.format.sample_type == vs.INTEGER:
            remedy = "VapourSynth cannot convert integers this deep, so have the source filter give fewer bits"
        return self.error(f"{name} is {clip.format.name}, and must have {wanted}; {remedy}")

    def video(self, name: str, clip: Any) -> vs.VideoNode:
        """A clip of fields that the kernels can read: Gray or YUV, 8 to 16 bits."""
        clip = self.constant(name, clip)
        form = clip.format
        if form.color_family == vs.RGB:
            raise self.error(
                f"{name} is RGB, and must be Gray or YUV; "
                f'convert it with {name}.resize.Bicubic(format=vs.YUV444P16, matrix_s="709")'
            )
        if form.sample_type == vs.FLOAT or form.bits_per_sample > 16:
            raise self.unsupported(name, clip, "integer samples (not float) of 8 to 16 bits")
        if clip.height < 2:
            raise self.error(f"{name} is one row high, so it has no second field")
        return clip

    def alike(self, name: str, clip: Any, model: vs.VideoNode, *aspects: str) -> vs.VideoNode:
        """A clip with the same "length", "size" or "format" as the model."""
        checked = self.constant(name, clip)
        for aspect in aspects:
            found, wanted = (_describe(node, aspect) for node in (checked, model))
            if found != wanted:
                raise self.error(f"{name} must have the {aspect} of the source, {wanted}, not {found}")
        return checked

    def guide(self, clip: Any, model: vs.VideoNode, name: str = "guide") -> vs.VideoNode | None:
        """An optional clip to decide on, in any format that the kernels can read."""
        return None if clip is None else self.alike(name, self.video(name, clip), model, "length", "size")


def _describe(clip: vs.VideoNode, aspect: str) -> str:
    facts = {"length": f"{clip.num_frames} frames", "size": f"{clip.width}x{clip.height}", "format": clip.format.name}
    return str(facts[aspect])
