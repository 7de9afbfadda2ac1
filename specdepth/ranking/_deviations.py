"""The public `deviations`, and those behind a ranking of newcomers."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, Note, add_notes, counted, documented, free_name, listing, warn
from specdepth.curves import Curves, Sample, as_sample, check, warn_of_unequal_dof
from specdepth.design import Covariates, covariate_table, table_of
from specdepth.pipeline import as_curves
from specdepth.ranking._newcomers import as_newcomers, mismatch_notes
from specdepth.ranking._z_scores import Norms
from specdepth.recordings import TimeSeries, short_name
from specdepth.spectra import BandEdges, Bands, rhythm

Z_LIMIT, LARGE_Z, FEWEST_CONTROLS = 1.96, 3, 3
_DIMS = "measure", "band", "channel"
_MOST_CHANNELS = 4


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
    "power", in dB; "relative power", the band against the channel's other frequencies, in dB; and "coherence", the
    channel's mean with all others, as Fisher's z. ``pvalue`` is for each newcomer's largest z, corrected for all of
    them. A dead channel has NaN, and a warning names it.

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
    controls = as_sample(as_curves(reference, workers), "reference").labelled().loaded()
    if len(controls) < FEWEST_CONTROLS:
        raise ValueError(f"norms take at least {FEWEST_CONTROLS} controls, and there are {len(controls)}. Add more.")
    check(controls, "the reference", allow_singular=True, workers=workers)
    chosen = Bands.of_curves(controls) if bands is None else Bands.named(controls, bands)
    norms = Norms.fit(controls, chosen, covariate_table(table_of(controls), covariates, 1), workers)
    sample, notes = as_newcomers(x, controls, workers)
    check(sample, allow_singular=True, workers=workers)
    table = covariate_table(table_of(sample), covariates, 0)
    notes += [*warn_of_unequal_dof(sample, controls), *mismatch_notes(sample, controls)]
    found = scored(norms, sample, table)
    if (is_dead := found["z"].isnull().all(_DIMS[:2]).to_numpy()).any():
        places = (f"{sample.channels[c]} in {sample.names[i]}" for i, c in np.argwhere(is_dead))
        notes.append(warn(Note(f"Without a signal, or without controls that have one, z is NaN: {listing(places)}.")))
    return found.assign_attrs(add_notes({**found.attrs, "n_controls": len(controls)}, *notes))


def scored(norms: Norms, sample: Sample, table: pd.DataFrame) -> xr.Dataset:
    z, difference = norms.scores(sample, table)
    labels = sample.wrap(z[:, 0, 0, 0], "n").coords.to_dataset()
    labels = labels.rename({name: free_name(name, (*_DIMS, "z", "difference")) for name in labels.coords})
    dim: Hashable = next(iter(labels.dims), sample.dim)
    return xr.Dataset(
        {
            "z": ((dim, *_DIMS), z),
            "difference": ((dim, *_DIMS), difference),
            "pvalue": (dim, norms.pvalues(z)),
        },
        {
            **labels.drop_vars("pvalue", errors="ignore").coords,
            **dict(zip(_DIMS, (norms.measures, norms.bands, sample.channels), strict=True)),
        },
        {**sample.attrs, "kind": "deviations", "covariates": norms.terms.names, "band_edges": norms.edges.tolist()},
    )


def summary_of(found: xr.Dataset) -> dict[str, Array]:
    """Return the columns that a ranking keeps of each newcomer's z scores."""
    z = np.nan_to_num(found["z"].to_numpy())
    names = [short_name(name) for name in found["channel"].to_numpy()]
    bands = list(zip(found["band"].to_numpy(), found.attrs["band_edges"], strict=True))
    subjects = [[_subject(measure, *band) for band in bands] for measure in found["measure"].to_numpy()]
    return {
        "largest_z": np.take_along_axis(flat := z.reshape(len(z), -1), np.abs(flat).argmax(1)[:, None], 1)[:, 0],
        "z_pvalue": found["pvalue"].to_numpy(),
        "n_deviant": (np.abs(z) > Z_LIMIT).sum((1, 2, 3)),
        "deviation": np.array([_in_words(each, subjects, names) for each in z]),
    }


def _subject(measure: str, band: str, edges: list[float]) -> str:
    """Return words such as "relative theta power (4–8 Hz)"."""
    *kind, noun = measure.split()
    name, hertz = (rhythm(*edges), f"({band})".replace("-", "–")) if band[:1].isdigit() else (band, "")
    return " ".join(filter(None, (*kind, name, noun, hertz)))


def _in_words(z: Array, subjects: list[list[str]], names: list[str]) -> str:
    """Tell each measure's largest deviation, the largest first.

    But a large one of plain power leads, since it moves the other measures. And as a rise in one band lowers the share
    of all others, relative power is then told only in its direction.
    """
    power = z[0].flat[np.abs(z[0]).argmax()]
    if (is_leading := abs(power) > LARGE_Z) and subjects[1:] and subjects[1][0].startswith("relative"):
        z = np.concatenate([z[:1], z[1:2] * (z[1:2] * power > 0), z[2:]])
    phrases, largest = [], np.abs(z).max((1, 2))
    order = sorted(np.flatnonzero(largest > Z_LIMIT), key=lambda m: (m > 0 or not is_leading, -largest[m]))
    for m in order:
        b, c = np.unravel_index(np.abs(z[m]).argmax(), z[m].shape)
        sizes, (way, sign) = z[m, b] * np.sign(z[m, b, c]), ("high", "+") if z[m, b, c] > 0 else ("low", "−")
        beyond = [names[c] for c in np.argsort(-sizes)[: np.sum(sizes > Z_LIMIT)]]
        where = listing(beyond)
        if len(beyond) > _MOST_CHANNELS:
            share = "all" if len(beyond) == len(names) else f"{len(beyond)} of"
            where = f"{share} {counted(len(names), 'channel')}, most at {beyond[0]}"
        phrases.append(f"{way} {subjects[m][b]} at {where} (z = {sign}{largest[m]:.1f})")
    return "; ".join(phrases)
