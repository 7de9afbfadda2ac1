import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import mixed_noise
from numpy.testing import assert_allclose

import specdepth as sd
from specdepth import plot


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module", params=[3, 64])
def made(request):
    data = mixed_noise(12, request.param, 128)
    data[5, 1] *= 50
    names = ["$^$", *(f"E{c}" for c in range(1, request.param))]
    x = sd.multitaper(data, 64, fmin=8, fmax=12, channels=names)
    comparison = sd.compare_groups(x, ["_a", "b"] * 6, n_permutations=99, rng=0)
    return data, names, x, sd.rank(x, by_frequency=True), sd.detect_outliers(x), comparison


def test_every_figure_draws_on_the_given_axes_with_labels_apart(made):
    data, names, x, ranking, outliers, comparison = made
    for draw in (
        lambda ax: plot.functional_boxplot(x, ranking, ax=ax),
        lambda ax: plot.group_spectra(x, ["_a", "b"] * 6, channel="e1", ax=ax),
        lambda ax: plot.ranking(ranking, ax=ax),
        lambda ax: plot.depth_map(ranking, ax=ax),
        lambda ax: plot.depth_map(ranking["depth_by_frequency"].values, ax=ax),
        lambda ax: plot.outlier_scores(outliers, ax=ax),
        lambda ax: plot.outlier_map(outliers, ax=ax),
        lambda ax: plot.traces(data[5], 64, channels=names, marked="E1", ax=ax),
        lambda ax: plot.comparison(comparison, ax=ax),
        lambda ax: plot.depth_vs_depth(comparison, ax=ax),
    ):
        figure, ax = plt.subplots()
        assert draw(ax) is ax
        figure.canvas.draw()
        assert all([ax.get_xlabel(), ax.get_ylabel(), ax.has_data()])
        boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
        assert not any(a.overlaps(b) for k, a in enumerate(boxes) for b in boxes[:k])


def test_spectral_matrix_shows_the_right_numbers(made):
    curve = made[2][0]
    values = curve.values
    expected = np.abs(values[:, 0, 1]) ** 2 / (values[:, 0, 0] * values[:, 1, 1]).real
    power, coherence, _ = plot.spectral_matrix(curve, frequency=10, ax=plt.subplots()[1])
    assert coherence.collections[0].get_array()[0, 1] == pytest.approx(expected[4])
    assert_allclose(power.collections[0].get_array()[2], 10 * np.log10(values[:, 2, 2].real))
    assert_allclose(plot.spectral_matrix(curve[:, :3, :3])[1].lines[0].get_ydata(), expected)
    power.figure.canvas.draw()


def test_boxplot_draws_the_deepest_and_the_least_deep(made):
    _, _, x, ranking, _, _ = made
    ax = plot.functional_boxplot(x, ranking, channel="E1")
    deepest = ranking["rank"].values.argmin()
    assert_allclose(ax.lines[0].get_ydata(), 10 * np.log10(x.values[deepest, :, 1, 1].real))
    assert_allclose(ax.lines[1].get_ydata(), 10 * np.log10(x.values[5, :, 1, 1].real))
    assert ax.get_legend().get_texts()[3].get_text().endswith(": 5")


def test_wrong_results_are_refused_and_notebooks_get_text(made):
    with pytest.raises(ValueError, match="detect_outliers"):
        plot.outlier_scores(made[3])
    comparison = sd.compare_groups(made[2][..., :2, :2], ["<b>", "x"] * 6, n_permutations=9)
    assert "&lt;b&gt; (6)" in comparison._repr_html_()


@pytest.mark.parametrize("figure", ["comparison", "depth_vs_depth", "effect_maps", "connections", "leading_finding"])
@pytest.mark.parametrize("is_named", [True, False])
def test_figures_of_groups_fit_one_column(figure, is_named):
    study = sd.simulate.eeg_study(12, effect=2, seconds=8, rng=0)
    x = sd.clean_spectra(study.recordings)
    x = x if is_named else x.drop_vars(["channel_i", "channel_j"])
    page = getattr(plot, figure)(sd.compare_groups(x, study.groups, n_permutations=199, rng=0)).figure
    page.canvas.draw()
    left, bottom, right, top = page.get_tightbbox().extents
    width, height = page.get_size_inches()
    assert (width, min(left, bottom, width - right, height - top) > -0.01) == (3.35, True)


def test_the_papers_displays_show_the_variance_that_stands_out():
    x = sd.simulate.lognormal(30, 4, 0.1, real=True, rng=0)
    x[7, 2, 2] *= 9
    outlying = plot.extremes(x, sd.rank(x), 5)[1]
    assert (outlying.get_xticklabels()[-1].get_text(), outlying.images[0].get_array()[:, -1].argmax()) == ("7", 2)
    region = sd.confidence_region(x, n_resamples=50, rng=0)
    assert plot.region(region)[0].texts[2].get_text() == f"2\n{np.sqrt(region.center[2, 2]):.3g}"
