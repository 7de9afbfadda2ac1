"""The public steps on curves. Each adds itself to their record, so that newcomers can take it too."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Note, documented, note, notes_of, noting, with_notes
from specdepth.curves import CHANNELS, FREQUENCY, CurvesT, Sample, as_sample
from specdepth.pipeline._differences import REFERENCES_DIFFER
from specdepth.pipeline._record import current_record
from specdepth.pipeline._rereferencing import Rereferencing
from specdepth.pipeline._steps import BandAverage, Denoising, Regularization
from specdepth.recordings import Channels
from specdepth.spectra import REFERENCE, Regularized, denoised


@documented("Brillinger 2001")
def band_average(x: xr.DataArray, bands: Mapping[str, tuple[float, float]]) -> xr.DataArray:
    """Return curves with one matrix for each band, such as ``{"alpha": (8, 13)}``, ends included.

    Each is the arithmetic mean over the band, so singular matrices may become full rank. The ``frequency``
    coordinate holds the bands' middles and ``band`` their names. In later integrals, a band weighs its width.

    Parameters
    ----------
    x
        Curves with a frequency coordinate in Hz.
    bands
        From each band's name to its lowest and highest frequency.

    Returns
    -------
    A DataArray (observation, frequency, channel_i, channel_j) with one frequency for each band, in the unit of ``x``.

    Examples
    --------
    >>> import numpy as np
    >>> from specdepth import multitaper
    >>> curves = multitaper(np.random.default_rng(0).normal(size=(10, 3, 256)), 128)
    >>> band_average(curves, {"theta": (4, 8), "alpha": (8, 13)}).frequency.values.tolist()
    [6.0, 10.5]
    """
    sample = as_sample(x, single=True)
    step = BandAverage.of(sample, bands)
    used = step.weights.any(0)
    outline = replace(sample, values=sample.values[:0]).at_frequencies(used)
    record = current_record(outline, replace(step, weights=step.weights[:, used]))
    return xr.DataArray(_like(x, step.apply(sample, None), record).rename(str(x.name or "spectra")))


@documented("Nunez and Srinivasan 2006", x="curves")
def rereference(x: CurvesT, to: Channels = "average") -> CurvesT:
    """Return the curves that the recordings would have given against another reference.

    It changes the scalp electrodes, or all channels if none is named as one. A bad electrode stays missing.

    Parameters
    ----------
    to
        "average"; one or more channels, whose mean becomes the reference; or "laplacian" for the current source
        density, from the files' positions or the standard ones.

    Returns
    -------
    Curves in the form of ``x``, and in its unit; for the Laplacian, in that unit per m⁴. They are singular, and
    labelled ones say so in ``attrs["reference"]``, so that the exact functions take them.

    Examples
    --------
    >>> import numpy as np
    >>> rereference(np.eye(2)[None], [0]).tolist()
    [[[0.0, 0.0], [0.0, 2.0]]]
    """
    sample = as_sample(x, single=isinstance(x, xr.DataArray) or np.ndim(x) == 2).loaded()
    step = Rereferencing.of(sample, to)
    changed = step.apply(sample, None)
    still_true: list[Note] = [each for each in notes_of(changed.attrs) if not each.text.startswith(REFERENCES_DIFFER)]
    told = with_notes(
        {**changed.attrs, "notes": ""}, [*still_true, Note(f"Changed the reference to {changed.attrs[REFERENCE]}.")]
    )
    return _like(x, changed, told | current_record(sample, step))


@documented(x="curves")
def regularize(x: CurvesT, *, shrinkage: float | str = "auto") -> CurvesT:
    """Return a positive definite version of a sample whose matrices may be singular.

    Channels that are flat in all observations, or sums of others in all, are dropped. An observation that lacks
    directions, as after ICA or with a dead channel, gets those from a robust centre curve C, and the others stay as
    they are. With too few tapers, each matrix S becomes (1 − shrinkage) S + shrinkage · C instead, with C scaled down
    where S is fainter. No step depends on the channels' units. A lone curve has its centre taken over frequency.

    A labelled result records ``shrinkage``, ``dropped_channels``, ``rank_deficient`` and ``notes`` in its attributes.

    Parameters
    ----------
    shrinkage
        From 0 to 1, to shrink and not to fill. "auto" fills, or shrinks by 0.5 if most have too few tapers.

    Returns
    -------
    Curves ([observation,] [frequency,] channel_i, channel_j) in the form and unit of ``x``, less any channel that was
    dropped.

    References
    ----------
    Ledoit and Wolf (2004), Journal of Multivariate Analysis 88, 365–411, for linear shrinkage.

    Examples
    --------
    >>> import numpy as np
    >>> from specdepth import multitaper
    >>> curves = multitaper(np.random.default_rng(0).normal(size=(10, 9, 256)), 128)
    >>> regularize(curves).attrs["shrinkage"]
    0.5
    """
    if isinstance(x, xr.DataArray) and set(x.dims) == {FREQUENCY, *CHANNELS}:
        return regularize(x.rename({FREQUENCY: "bin"}), shrinkage=shrinkage).rename(bin=FREQUENCY)
    sample = as_sample(x).loaded()
    with noting() as notes:
        curves = Regularized.fit(sample, None, shrinkage)
        mended = curves.whole()
        dropped = [name for name in sample.channels if name not in mended.channels] if sample.labels is not None else []
        if by_reference := [name for name in dropped if name not in curves.attrs["dropped_channels"]]:
            note(f"Left out {by_reference[0]}, which the reference makes a sum of the other channels.")
            mended = replace(mended, attrs={**mended.attrs, "dropped_channels": dropped})
    # Channels that it only dropped show in the curves.
    record = current_record(sample, Regularization.of(curves)) if curves.changes_values else {}
    return _like(x, mended, with_notes({**mended.attrs, **record}, notes))


@documented()
def denoise(x: CurvesT, *, wavelet: str = "sym4", dof: float | None = None, workers: int | None = None) -> CurvesT:
    """Return smoother curves that keep their sharp peaks. A 3-D array is one curve (F, d, d) here.

    Each curve is whitened at its intrinsic mean over frequency, and its matrix logarithms are smoothed by
    wavelet shrinkage. The result is positive definite, and g x gᴴ gives g denoise(x) gᴴ. Neighbouring
    frequencies are taken to be evenly spaced. The bands of `band_average` keep their power.

    Parameters
    ----------
    wavelet
        The name of an orthogonal wavelet of PyWavelets.
    dof
        The estimate's degrees of freedom, which fix the correction for the downward bias of logarithms.
        Curves from `multitaper` know theirs. Without any, no correction is made.

    Returns
    -------
    Curves ([observation,] [frequency,] channel_i, channel_j) in the form and unit of ``x``.

    References
    ----------
    Cai (1999), Annals of Statistics 27, 898–924, for shrinking blocks of coefficients; Chau and von Sachs (2021),
    Journal of the American Statistical Association 116, 819–832, for the problem.

    Examples
    --------
    >>> import numpy as np
    >>> from specdepth import distance, simulate
    >>> noisy = simulate.wishart(64, 2, dof=4, rng=0)
    >>> bool(distance(denoise(noisy), np.eye(2)).mean() < distance(noisy, np.eye(2)).mean() / 3)
    True
    """
    sample = as_sample(x, single=True).loaded()
    step = Denoising(wavelet, dof)
    with noting() as notes:
        smooth = step.apply(sample, workers) if REFERENCE in sample.attrs else denoised(sample, wavelet, dof, workers)
    return _like(x, smooth, with_notes({**smooth.attrs, **current_record(sample, step)}, notes))


def _like(x: Any, sample: Sample, record: dict[Any, Any]) -> Any:
    result = sample.wrap(sample.values, "nfij", getattr(x, "name", None), {**sample.attrs, **record})
    return result.transpose(*x.dims) if isinstance(x, xr.DataArray) else result
