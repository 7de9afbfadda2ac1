import numpy as np
from helpers import mixed_noise

import specdepth as sd
from specdepth.results import Result


def test_a_sorted_ranking_shares_its_curves():
    ranking = sd.rank(sd.multitaper(mixed_noise(12, 3), 128, fmax=9))
    assert np.shares_memory(Result.of(ranking.sortby("rank")).curves.values, Result.of(ranking).curves.values)
