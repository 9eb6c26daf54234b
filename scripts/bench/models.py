"""Putting models that have not seen a clip in place of the shipped ones."""

from collections.abc import Collection
from pathlib import Path
from types import ModuleType

from vsfieldtools.telecine.decide import explanations
from vsfieldtools.telecine.decide.evidence import mixtures, model, overlays
from vsfieldtools.telecine.render import deinterlacer

# The clips that each fit leaves out. The two cartoons go together, since they are of one film.
FOLDS = (
    ("bigbuckbunny", "bottles", "city", "dog", "highway"),
    ("bikes", "cars", "flower", "popeye-1", "popeye-2"),
    ("carphone_pristine", "bug", "cups", "tears-of-steel"),
)


SHIPPED = {module: module.WEIGHTS for module in (model, overlays, mixtures, explanations, deinterlacer)}


def use(folder: Path, about_to_be_made: Collection[ModuleType] = ()) -> None:
    """Where the folder lacks a model, the shipped one is used."""
    for module, shipped in SHIPPED.items():
        own = folder / shipped.name
        module.WEIGHTS = own if own.exists() or module in about_to_be_made else shipped


def leave_out(clip: str, held_out: Path | None) -> None:
    """Use the models in that folder which have not seen a clip. Any will do for a clip that no fit uses."""
    if held_out:
        use(held_out / str(next((number for number, fold in enumerate(FOLDS) if clip in fold), 0)))
