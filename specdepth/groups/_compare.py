"""The public `compare_groups` and `trend_test`."""

from collections.abc import Hashable, Mapping
from typing import Any

from specdepth._support import PAPER, Seed, documented
from specdepth.curves import Curves, Labels
from specdepth.design import Covariates, Design
from specdepth.groups._comparison import compare
from specdepth.groups._hypothesis import Hypothesis, Measures, Regions
from specdepth.recordings import TimeSeries
from specdepth.results import GroupComparison
from specdepth.spectra import BandEdges


@documented(PAPER, "Winkler et al. 2014", x="sample")
def compare_groups(
    x: Curves | Mapping[Any, TimeSeries],
    groups: Labels,
    *,
    subjects: Labels | None = None,
    covariates: Covariates | None = None,
    within: Labels | None = None,
    control: Hashable | None = None,
    bands: BandEdges | None = None,
    regions: Regions | None = None,
    measures: Measures | None = None,
    n_permutations: int = 9999,
    rng: Seed = None,
    metric: str = "riemann",
    precision: str = "double",
    workers: int | None = None,
) -> GroupComparison:
    """Test by permutation whether two or more groups differ, and say where and which way.

    Each channel's power, peak and slope and each pair's relation are searched under one error rate, and what is found
    is in ``findings``, with its size and interval. Whole curves are tested for a shift and for a difference in
    spread. ``overall_pvalue`` combines all of that.

    Parameters
    ----------
    groups
        Each observation's group: an array, or the name of a coordinate or of a study's column.
    subjects
        Each observation's subject, likewise; by default a column such as ``participant_id`` or ``subject``, or the
        ``recording`` of conditions and trials. If each subject is in one group, whole subjects are permuted.
        Otherwise each one's conditions are, and a subject who lacks one is left out with a warning. Among one person's
        trials, an unbroken run of one label is a subject, unless the labels are interleaved.
    covariates
        What to adjust for: names, a mapping from name to values, or a DataFrame. Numbers count linearly. Text,
        pandas' categoricals and a few repeated whole numbers count as categories.
    within
        Each observation's session. The test is then whether the change between sessions differs between the groups.
    control
        The group, or the session, that each other one is set against; by default the first in sorted order, or the
        earliest window.
    bands, regions
        Test only these, in place of a search: ``{"alpha": (8, 12)}`` in Hz with the ends included, and
        ``{"back": ["O1", "O2"]}``. ``overall_pvalue`` is then for those tests alone.
    measures
        Test only some of "power", "relative power", "peak frequency", "peak height", "exponent", "lagged coherence",
        "imaginary coherency", "coherence" and "real coherency"; or ``{"my name": function}``, where the function takes
        the curves and returns a DataArray over observations, and perhaps channels. Without a measure of pairs, whole
        curves are power spectra too, which is far faster on many channels.
    n_permutations, rng
        A p-value is (b + 1) / (n_permutations + 1), where b permutations are at least as extreme.

    Returns
    -------
    A `GroupComparison`. Its ``findings`` have a row each, with effects in dB for power and as differences for the other
    measures. ``by_frequency`` runs over frequency, and ``by_observation`` over the curves.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> x = lognormal(30, 3, 0.3, rng=0)
    >>> x[15:, 2] *= 2
    >>> x[15:, :, 2] *= 2
    >>> result = compare_groups(x, 15 * ["rest"] + 15 * ["task"], n_permutations=999, rng=0)
    >>> power = result.findings.to_dataframe().iloc[0]
    >>> result.overall_pvalue, power["channel"], round(power["effect"])
    (0.001, '2', 6)
    """
    design = Design(groups, False, subjects, covariates, within, control)
    return compare(x, design, Hypothesis(bands, regions, measures, n_permutations, metric, precision), rng, workers)


@documented("McArdle and Anderson 2001", "Winkler et al. 2014")
def trend_test(
    x: Curves | Mapping[Any, TimeSeries],
    values: Labels,
    *,
    subjects: Labels | None = None,
    covariates: Covariates | None = None,
    bands: BandEdges | None = None,
    regions: Regions | None = None,
    measures: Measures | None = None,
    n_permutations: int = 9999,
    rng: Seed = None,
    metric: str = "riemann",
    precision: str = "double",
    workers: int | None = None,
) -> GroupComparison:
    """Test by permutation whether curves follow a score linearly, and say where and which way.

    The result is that of `compare_groups`, with effects for each unit of the score.

    Parameters
    ----------
    x, covariates, bands, regions, measures, n_permutations, rng, metric, precision, workers
        As for `compare_groups`.
    values
        Each observation's score: numbers, or the name of a coordinate or of a study's column.
    subjects
        Each observation's subject. The trend is tested within subjects if the values vary more there than between them.

    Returns
    -------
    A `GroupComparison`. Its ``findings`` have a row each, with effects in dB for power and as differences for the other
    measures, for each unit of the score. ``by_frequency`` runs over frequency, and ``by_observation`` over the curves.

    Examples
    --------
    >>> import numpy as np
    >>> from specdepth.simulate import lognormal
    >>> age = np.linspace(20, 70, 30)
    >>> x = lognormal(30, 1, 0.3, rng=0) * 10 ** (-0.02 * age[:, None, None])
    >>> round(trend_test(x, age, n_permutations=999, rng=0).local["effect"].item(), 1)
    -0.2
    """
    design = Design(values, True, subjects, covariates)
    return compare(x, design, Hypothesis(bands, regions, measures, n_permutations, metric, precision), rng, workers)
