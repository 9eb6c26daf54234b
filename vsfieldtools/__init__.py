"""Field tools for VapourSynth, in pure Python."""

from vsfieldtools.telecine.comb import comb_mask, comb_score
from vsfieldtools.telecine.decimate import decimate
from vsfieldtools.telecine.hardsubs import clean_hardsubs
from vsfieldtools.telecine.ivtc import ivtc
from vsfieldtools.telecine.orphans import recover_orphans
from vsfieldtools.telecine.tfm import tfm

__all__ = ["clean_hardsubs", "comb_mask", "comb_score", "decimate", "ivtc", "recover_orphans", "tfm"]
