"""The fitted model beside a few lines of numpy."""

import numpy as np

from vsfieldtools.telecine.decide.evidence import model
from vsfieldtools.telecine.measure import features


def test_the_model_is_three_layers_and_gives_a_field_the_same_odds_in_any_batch():
    described = np.random.default_rng(0).normal(2, 1, (40, features.FEATURES)).astype(np.float32)
    values = np.lib.stride_tricks.sliding_window_view(model.inputs(described, 99), 11, axis=0).swapaxes(1, 2)
    with np.load(model.WEIGHTS) as stored:
        for weights in stored.values():
            odds = values.reshape(40, -1) @ weights[:-1].astype(float) + weights[-1]
            values = odds.clip(0)
    found = np.transpose(model.odds(described, 99))
    np.testing.assert_allclose(found, odds, atol=0.01)
    assert (np.transpose(model.odds(described[9:31], 99))[7:-5] == found[16:26]).all()
