"""Field tools for VapourSynth, in pure Python."""

from vsfieldtools.telecine.ivtc import ivtc

__all__ = ["ivtc"]
