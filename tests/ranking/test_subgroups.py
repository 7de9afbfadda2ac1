import numpy as np
import pytest
from helpers import curves, labelled, matrices, transformed
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import specdepth as sd

IS_BATCH = np.arange(40) < 8


def with_batch():
    x = curves(40, 3, 6, sigma=0.3)
    x[IS_BATCH] = transformed(np.eye(6) + 0.6 * np.eye(6, k=1), x[IS_BATCH])
    columns = {"sex": ["f", "m"] * 20, "site": np.where(IS_BATCH, "7", np.where(np.arange(40) % 3, "2", "9"))}
    return labelled(x).assign_coords({name: ("subject", values) for name, values in columns.items()})


def test_the_axes_keep_the_distances_of_a_flat_sample():
    x = np.exp(np.random.default_rng(0).normal(size=(12, 3, 1))) * np.eye(3)
    points = sd.subgroups(x, rng=0)[["axis_1", "axis_2", "axis_3"]].to_pandas()
    assert_allclose(cdist(points, points), sd.pairwise_distances(x), atol=1e-7)


@pytest.mark.parametrize(("d", "spread"), [(1, 0), (6, 0), (6, 2)])
def test_one_population_is_one_subgroup(d, spread):
    gains = np.random.default_rng(0).lognormal(0, spread, (20, 30, 1, 1))
    assert sum(sd.subgroups(matrices(30, d, k) * gains[k], rng=k)["subgroup"].max() > 1 for k in range(20)) <= 2


def test_a_batch_is_found_beside_an_outlier_and_its_column_is_named():
    x = with_batch()
    x[-1] *= 50
    found = sd.subgroups(x, rng=0)
    assert (found["subgroup"].values.tolist(), found.attrs["column"]) == ((1 + IS_BATCH).tolist(), "site")
    assert sd.subgroups(x.drop_vars("site"), rng=0).attrs["column"] == ""
    assert len(sd.plot.study_map(found, "sex", ax=Figure().subplots()).collections[-1].get_offsets()) == 8


@pytest.mark.parametrize("seed", range(4))
def test_gross_outliers_neither_make_a_subgroup_nor_move_the_split(seed):
    x = curves(30, 3, 6, seed, sigma=0.3)
    gains = np.random.default_rng(seed).lognormal(1.5, 1, (3, 1, 6))
    x[-3:] *= gains[..., None] * gains[..., None, :]
    assert sd.subgroups(x, rng=0)["subgroup"].max() == 1
    x[:10] = transformed(np.eye(6) + 0.45 * np.eye(6, k=1), x[:10])
    for count in None, 2:
        assert sd.subgroups(x, count, rng=0)["subgroup"].values[:-3].tolist() == [2] * 10 + [1] * 17


def test_three_subgroups_are_chosen_and_any_number_can_be_asked_for():
    x = matrices(45, 2) * np.repeat([1, 100, 1e4], 15)[:, None, None]
    assert sd.subgroups(x, rng=0)["subgroup"].values.tolist() == np.repeat([1, 2, 3], 15).tolist()
    assert [len(set(sd.subgroups(x, n, rng=0)["subgroup"].values)) for n in (1, 2, 5)] == [1, 2, 5]


def test_identical_curves_are_one_subgroup_at_the_origin():
    found = sd.subgroups(np.tile(np.eye(2), (9, 1, 1)))
    assert_allclose(found.to_pandas(), np.tile([1, 0, 0, 0], (9, 1)), atol=1e-9)


def test_a_comparison_tells_of_the_batch_in_one_group_unless_it_adjusts_for_it():
    x, groups = with_batch(), np.repeat(["control", "patient"], 20)
    (note,) = sd.compare_groups(x, groups, n_permutations=99, rng=0).attrs["notes"].splitlines()
    assert note.startswith("Caution: The group control splits into 2 subgroups, of 12 and 8")
    assert "goes with the column site" in note
    assert not sd.compare_groups(x, groups, covariates={"batch": IS_BATCH}, n_permutations=99, rng=0).attrs["notes"]


def test_the_trials_of_a_recording_are_not_told_of_as_batches():
    data = np.random.default_rng(0).normal(size=(60, 3, 200))
    data[::3, 0] *= 5
    groups = np.arange(60) % 2
    as_people, as_trials = (
        sd.compare_groups(each(data, 100, fmax=20), groups, n_permutations=9, rng=0).attrs["notes"]
        for each in (sd.multitaper, sd.trial_spectra)
    )
    assert ("subgroups" in as_people, "subgroups" in as_trials) == (True, False)
