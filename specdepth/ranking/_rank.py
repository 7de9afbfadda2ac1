"""The public `rank` and `deviations`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import PAPER, Array, Note, Seed, documented, listing, noting, warn
from specdepth.curves import Curves, Sample, as_sample, check, persisted, threads_for
from specdepth.depths import choose_reference
from specdepth.design import Covariates, Terms, covariate_table, table_of
from specdepth.pipeline import as_curves, current_record
from specdepth.ranking._centrality import Depth
from specdepth.ranking._controls import joined, matched
from specdepth.ranking._newcomers import as_newcomers
from specdepth.ranking._reference import FEWEST_CONTROLS, REFERENCE_SIZE, Reference
from specdepth.ranking._suspects import usual_spectra
from specdepth.recordings import TimeSeries
from specdepth.results import Result
from specdepth.spectra import BandEdges

RANKED_BY_COMPONENTS = "ranked_by_components"
"""The attribute by which saved curves pass their number of components on to newcomers."""


@documented(PAPER, x="sample")
def rank(
    x: Curves | Mapping[Any, TimeSeries] | TimeSeries,
    *,
    reference: Curves | Mapping[Any, TimeSeries] | None = None,
    method: str = "geodesic",
    metric: str = "riemann",
    pairs: bool = False,
    components: int | None = None,
    covariates: Covariates | None = None,
    by_frequency: bool = False,
    reference_size: int | str | None = "auto",
    rng: Seed = 0,
    precision: str = "double",
    workers: int | None = None,
) -> xr.Dataset:
    """Rank curves or matrices by depth, from the most central (1) to the most outlying.

    Singular matrices and flat channels are regularised first, as by `regularize`, and the result's
    attributes record it. Duplicates share a rank. Ties of the zonoid depth go to the curve that is nearer to
    the mean.

    Parameters
    ----------
    reference
        Controls to place each of ``x`` among: curves or a study. ``x`` may then be one recording or one curve.
        Recordings are estimated as the controls were.
    components
        Rank by this many principal components of the study, or of the reference.
    covariates
        Rank what these leave unexplained: names of coordinates or columns, a mapping from name to values, or a
        DataFrame. With a reference, as for `deviations`.
    by_frequency
        Add ``depth_by_frequency``, the depths before they are integrated.
    reference_size, rng
        Measure against this many curves, drawn at random, in place of all. With over 2,000 curves, "auto" estimates
        the geodesic depths in linear time, with the relative error ``attrs["depth_error"]``; other depths, and
        newcomers', then use 1,000 curves. None is always exact.

    Returns
    -------
    A Dataset with ``depth``, ``rank`` and ``unusual``: past a boxplot's fence for the depths, on a log scale
    for the geodesic depth. ``channel``, ``band`` and ``reason`` say where each differs most, and ``suspect`` whether
    that looks like a fault. With a reference, ``rank`` is the place among the controls, and ``pvalue`` the share of
    them, and the newcomer itself, that are at most as deep. ``largest_z``, ``z_pvalue``, ``n_deviant``
    and ``deviation`` sum up its `deviations`.

    Examples
    --------
    >>> scales = np.exp([0.0, 1.2, 2.5, -4.0, 0.5])
    >>> rank(scales[:, None, None] * np.eye(2))["rank"].values.tolist()
    [2, 3, 4, 5, 1]
    """
    depth = Depth(method, metric, pairs, precision, workers)
    with noting() as notes:
        sample = as_sample(
            as_curves(x if reference is None else reference, workers), "x" if reference is None else "reference"
        )
        sample = sample.labelled()
        if len(sample) < 2:
            whose = "there is" if reference is None else "the reference has"
            raise ValueError(f"{whose} only one {sample.noun}, and a ranking needs at least two. Add more.")
        table = covariate_table(table_of(sample), covariates, None if reference is None else 1)
        if reference is None:
            terms = Terms.for_norms(table, sample.noun)
            depth = replace(depth, workers=threads_for(sample, workers))
            own = Reference(persisted(sample), table, terms, depth, components)
            rows = own.ranking(reference_size, rng, by_frequency)
            return Result.of_sample(sample, rows, rows.attrs, notes).as_dataset()
        drawn = choose_reference(len(sample), reference_size, rng, automatic=REFERENCE_SIZE, noun="newcomer")
        controls, table = (sample, table) if drawn is None else (sample.at_observations(drawn), table.iloc[drawn])
        Terms.for_norms(table, "control")  # Refuse before any newcomer is read.
        newcomers, controls = as_newcomers(x, controls.loaded(), workers)
        components = controls.attrs.get(RANKED_BY_COMPONENTS) if components is None else components
        own = covariate_table(table_of(newcomers), covariates, 0)
        pairs_of_rows = matched(newcomers, controls, table, 2)
        placed = [
            _reference(controls, table, members, depth, components).placement(
                newcomers.at_observations(some), own.iloc[some], by_frequency
            )
            for some, members in pairs_of_rows
        ]
        rows = joined([each for each, _ in placed], pairs_of_rows)
        tables = {"usual": usual_spectra(controls)}
        if all(scores := [each for _, each in placed]):
            tables["deviations"] = joined(scores, pairs_of_rows)
    made = {name: value for name, value in controls.attrs.items() if name not in ("notes", "left_out")}
    attrs = {**made, **newcomers.extent, **current_record(controls), **rows.attrs}
    return Result.of_sample(newcomers, rows, attrs, notes, **tables).as_dataset()


@documented("Crawford and Garthwaite 2006")
def deviations(
    x: Curves | Mapping[Any, TimeSeries] | TimeSeries,
    reference: Curves | Mapping[Any, TimeSeries],
    *,
    covariates: Covariates | None = None,
    bands: BandEdges | None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """Return z scores against a reference sample, for each measure, band and channel.

    They allow for the reference being small: of a new control's, 5% lie beyond ±1.96.

    Parameters
    ----------
    x
        The newcomers: curves, a study, one curve or one recording. Recordings are estimated as the controls were.
    reference
        The controls: curves or a study.
    covariates
        What the norms follow, linearly or by category: names of coordinates or columns that both sides have, or a
        mapping such as ``{"age": (newcomers' ages, controls' ages)}``. A newcomer outside the controls' range gets
        a warning.
    bands
        Such as ``{"theta": (4, 8)}``, in Hz. By default the curves' own, or those that end at 4, 8, 13, 25 and 40 Hz.

    Returns
    -------
    A Dataset with ``z`` and ``difference`` over (observation, ``measure``, ``band``, ``channel``). The measures are
    "power", in dB; "relative power", the band against the channel's other frequencies, in dB; "peak frequency", "peak
    height" and "exponent", which repeat in each band; and "lagged coherence" and "coherence", the channel's mean with
    all others, as a cube root and as Fisher's z. ``pvalue`` is for each newcomer's largest z, corrected for all. A dead
    channel has NaN, and a warning names it. A person without a peak has no peak frequency, and a note says so.

    References
    ----------
    Li et al. (2022), NeuroImage 256, 119190.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> found = deviations(np.diag([1.0, 10.0]), lognormal(20, 2, 0.3, rng=0))
    >>> (found["z"].sel(measure="power") > 1.96).values.ravel().tolist()
    [False, True]
    """
    with noting() as notes:
        controls = as_sample(as_curves(reference, workers), "reference").labelled().loaded()
        check(controls, "the reference", allow_singular=True, workers=workers)
        table = covariate_table(table_of(controls), covariates, 1)
        terms = Terms.for_norms(table, "control")
        newcomers, controls = as_newcomers(x, controls, workers)
        check(newcomers, allow_singular=True, workers=workers)
        own = covariate_table(table_of(newcomers), covariates, 0)
        pairs = matched(newcomers, controls, table, FEWEST_CONTROLS)
        scores = []
        for some, members in pairs:
            fitted = _reference(controls, table, members, Depth(workers=workers))
            scores.append(
                fitted.norms(bands).scores(newcomers.at_observations(some), fitted.terms.columns(own.iloc[some]))
            )
        rows = joined(scores, pairs)
        is_dead = rows["z"].isnull().all(("measure", "band")).to_numpy()
        if dead := listing(f"{newcomers.channels[c]} in {newcomers.names[i]}" for i, c in np.argwhere(is_dead)):
            warn(Note(f"Without a signal, or without controls that have one, z is NaN: {dead}."))
    attrs = {**rows.attrs, "kind": "deviations", "covariates": terms.names}
    return Result.of_sample(newcomers, rows, attrs, notes).as_dataset()


def _reference(
    controls: Sample, covariates: pd.DataFrame, members: Array, depth: Depth, components: int | None = None
) -> Reference:
    own = covariates.iloc[members]
    return Reference(controls.at_observations(members), own, Terms.for_norms(own, "control"), depth, components)
