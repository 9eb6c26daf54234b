"""Field tools for VapourSynth, in pure Python."""

from vsfieldtools.perforation.perf_pan import perf_pan
from vsfieldtools.telecine.comb import comb_mask, comb_score
from vsfieldtools.telecine.decimate import decimate
from vsfieldtools.telecine.hardsubs import clean_hardsubs
from vsfieldtools.telecine.ivtc import ivtc
from vsfieldtools.telecine.orphans import recover_orphans
from vsfieldtools.telecine.tfm import tfm

__all__ = ["clean_hardsubs", "comb_mask", "comb_score", "decimate", "ivtc", "perf_pan", "recover_orphans", "tfm"]
