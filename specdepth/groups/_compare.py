"""Test whether groups of curves differ, and at which frequencies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, Seed, add_notes, check_choice, check_count, warn
from specdepth.curves import (
    Curves,
    Labels,
    Sample,
    as_sample,
    frequency_weights,
    kept_ready,
    map_frequencies,
    threads_for,
    unequal_dof_notes,
)
from specdepth.geometry import METRICS, pointwise_distance_matrices
from specdepth.groups._design import Design, labels_of_kept, read_design
from specdepth.groups._result import GroupComparison
from specdepth.groups._statistics import (
    normal_scores,
    pvalues,
    share_between_groups,
    shift_statistics,
    spread_statistics,
)
from specdepth.recordings import TimeSeries
from specdepth.screening import as_curves
from specdepth.spectra import fit_regularizer

_MOST_OBSERVATIONS = 10_000
_SHRINKAGE = 0.3
"""Less than for a ranking: here a lost direction is only noise, and shrinking blurs the effect as well."""


def compare_groups(
    x: Curves | Mapping[Any, TimeSeries],
    groups: Labels,
    *,
    subjects: Labels | None = None,
    n_permutations: int = 9999,
    rng: Seed = None,
    metric: str = "riemann",
    workers: int | None = None,
) -> GroupComparison:
    """Test by permutation whether two or more groups of curves differ in their centre or their spread.

    The shift test asks whether curves lie deeper in their own group than in the others. The spread test asks
    whether one group lies further out in the pooled sample. Both rank by the geodesic depth. Singular
    matrices are regularised first, without a look at the groups.

    Parameters
    ----------
    x
        Matrices or curves, which may be singular; or a study, which goes through `clean_spectra`.
    groups
        Each observation's group: an array, or the name of a coordinate.
    subjects
        Each observation's subject, likewise. Give it whenever a subject has more than one observation. If each
        subject is in one group, whole subjects are permuted. If each is in every group, its conditions are.
    n_permutations, rng
        The smallest possible p-value is 1 / (n_permutations + 1).
    metric, workers
        As for `depth`.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> x = np.concatenate([lognormal(15, 2, 0.3, rng=0), 2 * lognormal(15, 2, 0.3, rng=1)])
    >>> compare_groups(x, 15 * ["rest"] + 15 * ["task"], n_permutations=999, rng=0).shift_pvalue
    0.001
    """
    curves = as_curves(x, workers)
    if isinstance(x, Mapping):
        groups, subjects = (labels_of_kept(labels, x, curves) for labels in (groups, subjects))
    sample = as_sample(curves).labelled()
    check_count("n_permutations", n_permutations)
    check_choice("metric", metric, METRICS)
    if len(sample) > _MOST_OBSERVATIONS:
        raise ValueError(
            f"{len(sample):,} observations are too many: the test holds all their distances, and the limit is "
            f"{_MOST_OBSERVATIONS:,}. Average each subject's trials, or test a random subset."
        )
    design, weights = read_design(sample, groups, subjects), frequency_weights(sample)
    notes = [*unequal_dof_notes(sample), *_size_notes(design)]
    labels, threads = design.permutations(n_permutations, rng), threads_for(sample, workers)
    sample = kept_ready(sample)
    regularizer = fit_regularizer(sample, workers=workers, automatic=_SHRINKAGE)
    space = regularizer.space(metric, sample)

    def measure(frequencies: slice, part: Sample) -> tuple[Array, Array]:
        integrated, scores = np.zeros((len(part), len(part))), []
        matrices = pointwise_distance_matrices(space, regularizer.apply(frequencies, part).values, threads)
        for weight, distances in zip(weights[frequencies], matrices, strict=True):
            integrated += weight * distances
            scores.append(_frequency_scores(design, design.between_units(distances), labels))
        return integrated, np.array(scores)

    observed: list[float] = []
    distances, largest = np.zeros(()), np.full(len(labels), -np.inf)
    for integrated, scores in map_frequencies(measure, sample, "frequencies"):
        distances, largest = distances + integrated, np.maximum(largest, scores.max(0))
        observed.extend(scores[:, 0])

    between_units = design.between_units(distances)
    shift = shift_statistics(design, between_units, labels)
    spread = spread_statistics(design, between_units, labels)
    shift_p, spread_p = pvalues(shift, shift), pvalues(spread, spread)
    # The smaller p-value is the statistic. Where it ties, as it does at its floor, the larger one decides.
    both = -np.minimum(shift_p, spread_p) - np.maximum(shift_p, spread_p) / (2 * len(labels))
    statistic = np.array(observed)
    record: dict[Any, Any] = {"metric": metric, "design": design.kind, "n_permutations": int(n_permutations)}
    return GroupComparison(
        pvalue=float(np.mean(both >= both[0])),
        shift_pvalue=float(shift_p[0]),
        spread_pvalue=float(spread_p[0]),
        effect_size=max(0.0, float(share_between_groups(design, between_units**2, labels[:1])[0])),
        by_frequency=xr.Dataset(
            {
                "statistic": sample.wrap(statistic, "f"),
                "pvalue": sample.wrap(pvalues(statistic, largest), "f"),
            }
        ),
        by_observation=_depths_in_groups(sample, design, distances),
        attrs=add_notes({**regularizer.record, **sample.extent, **record}, *notes),
    )


def _frequency_scores(design: Design, distances: Array, labels: Array) -> Array:
    # The energy statistic stands in for the shift test here: it needs no ranking for each permutation.
    return np.maximum(
        normal_scores(share_between_groups(design, distances, labels)),
        normal_scores(spread_statistics(design, distances, labels)),
    )


def _size_notes(design: Design) -> list[Note]:
    if design.smallest_pvalue <= 0.05:
        return []
    note = (
        f"With so few subjects, no p-value can be much below {design.smallest_pvalue:.2g}, however large the "
        "effect. Add subjects."
    )
    return [warn(note)]


def _depths_in_groups(sample: Sample, design: Design, distances: Array) -> xr.Dataset:
    """Return each observation's geodesic depth in each group, with its own subject left out."""
    group, subject = design.group[design.unit], design.subject[design.unit]
    weights = (group[:, None] == np.arange(len(design.names))) / np.bincount(design.unit)[design.unit, None]
    is_other = subject[:, None] != subject
    depths = np.exp(-((distances * is_other) @ weights) / (is_other @ weights))
    names = np.array([str(name) for name in design.names])
    labels = sample.wrap(names[group], "n").drop_vars(["group", "in_group", "depth"], errors="ignore")
    return xr.Dataset({"depth": ((sample.dim, "in_group"), depths), "group": labels}, {"in_group": names})
