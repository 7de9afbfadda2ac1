"""One curve for each recording of a study, from the same amount of its clean data."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import (
    Array,
    Note,
    Spool,
    TooLittleData,
    listing,
    warn,
)
from specdepth.recordings import (
    BaseStudy,
    Channels,
    Opener,
    Passes,
    Recording,
    TimeSeries,
    as_study,
    blaming,
    find_channels,
    holds_plain_arrays,
    present_channels,
    recording_name,
)
from specdepth.screening._account import CLEANING_COORDINATES, amount_notes, amounts
from specdepth.screening._sifting import Sifted, Stored
from specdepth.spectra import Recipe, SpectralOptions, check_memory, concluded, shared_channels, within_filters

_LEAST_SHARE = 1 / 3
"""A recording is left out if its clean data are under this share of the study's lower quartile."""
_MAY_LACK = 0.25


def clean_spectra(
    study: Mapping[Any, TimeSeries],
    sfreq: float | None = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    bandwidth: float | None = None,
    segment: float | None = None,
    channels: Channels | None = None,
    exclude: Channels | None = None,
    average_reference: bool = False,
    workers: int | None = None,
) -> xr.DataArray:
    """Estimate one curve for each recording, without drift, line noise or the segments that `detect_outliers` flags.

    All curves rest on as many segments. A recording with far less clean data than the others is left out with a
    warning, and named in ``attrs["left_out"]``. A channel that at most a quarter of the recordings lack is kept, with
    zeros in those, which the tasks and `regularize` fill.

    Parameters
    ----------
    study
        The result of `read_study`, or any mapping from name to recording.
    sfreq, bandwidth, segment, channels, exclude, average_reference
        As for `multitaper`. The frequencies lie up to a quarter of the bandwidth apart: 1 Hz by default.
    fmin, fmax
        The band; by default 1 to 40 Hz, or less where the files state different filters within that.
    workers
        How many recordings to work on at once; by default one for each core.

    Returns
    -------
    Curves as from `multitaper`. Their coordinates give each recording's ``seconds_recorded``, ``seconds_used`` and
    ``share_rejected``, and the ``sampling_rate``, ``highpass_hz`` and ``lowpass_hz`` that its file states.

    Examples
    --------
    >>> ann, bob = np.random.default_rng(0).normal(size=(2, 3, 128 * 20))
    >>> bob[0, 300:320] += 50
    >>> curves = clean_spectra({"ann": ann, "bob": bob}, 128)
    >>> curves.shape, curves["share_rejected"].values.tolist(), curves["seconds_used"].values.tolist()
    ((2, 40, 3, 3), [0.0, 0.1], [18.0, 18.0])
    """
    options = SpectralOptions(
        sfreq=sfreq,
        bandwidth=bandwidth,
        fmin=fmin,
        fmax=fmax,
        segment=segment,
        channels=channels,
        exclude=exclude,
        average_reference=average_reference,
    )
    return cleaned(as_study(study), options, workers)


def as_curves(x: Any, workers: int | None) -> Any:
    """Return the clean spectra of a study, and anything else as it is."""
    if not isinstance(x, Mapping) or isinstance(x, xr.Dataset):
        return x
    if x and holds_plain_arrays(x):
        raise ValueError("plain arrays do not state their sampling rate. Call clean_spectra(study, sfreq) first.")
    return clean_spectra(x, workers=workers)


def cleaned(
    study: BaseStudy, options: SpectralOptions, workers: int | None, recipe: Recipe | None = None
) -> xr.DataArray:
    """Return the clean spectra, by the recipe that suits the study or by a reference's."""
    with closing(Passes(study, workers)) as passes:
        return _cleaned(passes, options, recipe)


def _cleaned(passes: Passes, options: SpectralOptions, recipe: Recipe | None) -> xr.DataArray:
    study = passes.study
    if recipe is not None:
        options = replace(options, segment=recipe.seconds, bandwidth=recipe.bandwidth)
        options = replace(
            options, fmin=recipe.screened[0], fmax=recipe.screened[1], average_reference=recipe.is_averaged
        )
    sifted, said, left_out = _sift_all(passes, options, recipe)
    seconds = min(each.seconds for each in sifted.values())
    if any(each.seconds > seconds for each in sifted.values()):
        # Some recording has only short epochs, and all must be cut alike.
        sifted, said, left_out = _sift_all(passes, replace(options, segment=seconds), recipe)
    surveys, notes = concluded(study, {name: each.survey for name, each in sifted.items()}, said, options.exclude)
    if left_out:
        reasons = listing((f"{recording_name(name)} ({why})" for name, why in left_out.items()), 12)
        notes.append(warn(f"Left out for too little clean data, so that the others keep theirs: {reasons}."))
    if recipe is None:
        channels, channel_notes = shared_channels(surveys, _MAY_LACK)
        slowest, fewest = min(s.sfreq for s in surveys.values()), min(each.n_clean for each in sifted.values())
        in_band, band_notes = within_filters(surveys, options)
        recipe = Recipe.of_surveys(surveys, channels, seconds, fewest, in_band)
        recipe = replace(recipe.on_coarser_grid(slowest), window=min(len(each.scores) for each in sifted.values()))
        notes += [*channel_notes, *band_notes]
    notes += amount_notes(sifted, recipe)

    values = _estimated(passes, sifted, recipe, options)
    used = [min(each.n_clean, recipe.n_segments) for each in sifted.values()]
    curves = recipe.labelled(values, study, surveys, used, notes)
    step = float(np.diff(recipe.frequency).min(initial=recipe.frequency.max()))
    record = {"window": recipe.window, "step": step, "left_out": [str(recording_name(name)) for name in left_out]}
    record |= {
        f"screened_{name}": float(end) for name in ("fmin", "fmax") if (end := getattr(options, name)) is not None
    }
    account = zip(CLEANING_COORDINATES, np.transpose(list(map(amounts, sifted.values(), used))), strict=True)
    return curves.assign_coords({name: (curves.dims[0], each) for name, each in account}).assign_attrs(record)


def _estimated(passes: Passes, sifted: dict[Any, Sifted], recipe: Recipe, options: SpectralOptions) -> Array:
    values, places = recipe.empty_curves(len(sifted)), []
    for name, each in sifted.items():
        with blaming(passes.study.paths[name]):
            places.append(recipe.places(each.survey))
            recipe.estimator(each.survey.sfreq)
    works = {name: partial(_estimate, each, recipe, options) for name, each in sifted.items()}
    for curve, where, found in zip(values, places, passes.second(works, "spectra"), strict=True):
        curve[where] = found
    return values


def _estimate(sifted: Sifted, recipe: Recipe, options: SpectralOptions, stored: Stored, reopen: Opener) -> Array:
    return sifted.mean_spectrum(recipe, stored if stored.serves(recipe) else _opened(reopen(), options))


def _sift(options: SpectralOptions, spool: Spool, data: Any) -> tuple[Sifted | str, Stored | None]:
    """Return the screened recording, or why it is of no use."""
    try:
        return Sifted.of(_opened(data, options), options, spool)
    except TooLittleData as error:
        return str(error), None


def _opened(data: Any, options: SpectralOptions) -> Recording:
    recording = options.recording(data)
    if options.exclude is None:
        return recording
    asked = [options.exclude] if isinstance(options.exclude, str) else options.exclude
    unwanted = find_channels(recording.names, present_channels(recording.names, asked))
    if not (picks := [c for c in recording.picks if c not in unwanted]):
        raise ValueError("all the channels are excluded. Keep at least one.")
    return replace(recording, picks=picks)


def _sift_all(
    passes: Passes, options: SpectralOptions, recipe: Recipe | None
) -> tuple[dict[Any, Sifted], list[Note], dict[Any, str]]:
    """Return the recordings that have enough clean data, the readers' warnings, and what the others have."""
    outcomes: dict[Any, tuple[Sifted | str, list[Note]]] = {}
    study = passes.study
    for name, (found, said) in zip(study, passes.first(partial(_sift, options), "screening"), strict=True):
        if not outcomes and isinstance(found, Sifted) and recipe is None:
            check_memory(len(study), found.n_frequencies, len(found.survey.channels))
        outcomes[name] = found, said
    sifted = {name: found for name, (found, _) in outcomes.items() if isinstance(found, Sifted) and found.n_clean}
    if not sifted:
        name, (found, _) = next(iter(outcomes.items()))
        problem = found if isinstance(found, str) else "every segment is flat or holds NaN. Check the data."
        raise ValueError(f"{study.paths[name]}: {problem}")
    clean = {name: each.n_clean * each.seconds for name, each in sifted.items()}
    # A newcomer costs no one anything, however little it has.
    least = 0 if recipe else _LEAST_SHARE * np.quantile(list(clean.values()), 0.25, method="higher")
    kept = {name: each for name, each in sifted.items() if clean[name] >= least}
    left_out = {
        name: f"{clean[name]:g} s" if name in clean else "no whole segment" for name in study if name not in kept
    }
    return kept, [note.about(name) for name, (_, said) in outcomes.items() for note in said], left_out
