"""Power and coherence in the forms that people plot and export."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, documented, free_name, listing, warn
from specdepth.curves import CHANNELS, Curves, CurvesT, Sample, as_sample
from specdepth.geometry import diagonal
from specdepth.measures._functions import decibels, lagged, share_of_power
from specdepth.measures._spectra import Coherency, Spectra
from specdepth.spectra import BandEdges, Bands

_CHANNEL = "channel"


@documented("Nunez and Srinivasan 2006", x="curves")
def power(x: CurvesT) -> CurvesT:
    """Return each channel's power in decibels: 10 log₁₀ of the matrices' diagonals.

    Returns
    -------
    An array (observation, frequency, channel), in dB re 1 of the curves' unit. MNE's EEG is in V²/Hz, so add 120 for
    µV²/Hz. A channel without power is NaN, and a warning names it.

    Examples
    --------
    >>> power(np.diag([1.0, 100.0])[None]).tolist()
    [[0.0, 20.0]]
    """
    sample = loaded_sample(x)
    attrs = {"units": f"dB re 1 {sample.attrs['units']}" if "units" in sample.attrs else "dB"}
    decibel_power: Any = sample.wrap(10 * np.log10(_live_power(sample)), "nfi", "power", attrs)
    return decibel_power if sample.labels is None else over_channels(decibel_power)


def over_channels(values: Any) -> Any:
    # A ranking's diagnosis or an outlier's may have left a coordinate of that name.
    return values.rename({name: free_name(name, [_CHANNEL]) for name in values.coords}).rename({CHANNELS[0]: _CHANNEL})


@documented("Nunez and Srinivasan 2006", x="curves")
def coherence(x: CurvesT) -> CurvesT:
    """Return the magnitude of coherency, ``|S_ab| / √(S_aa S_bb)``. It is not squared.

    Returns
    -------
    Values from 0 to 1, with the dimensions of ``x``. Those of a channel without power are NaN, and a warning names it.

    Examples
    --------
    >>> coherence(np.array([[[4.0, 1.0], [1.0, 1.0]]])).tolist()
    [[[1.0, 0.5], [0.5, 1.0]]]
    """
    sample = loaded_sample(x)
    return sample.wrap(np.abs(_coherency(sample)).clip(max=1), "nfij", "coherence")


@documented("Pascual-Marqui 2007", x="curves")
def lagged_coherence(x: CurvesT) -> CurvesT:
    """Return Im(C)² / (1 − Re(C)²) of the coherency C. Mixing two channels without a delay does not change it.

    Returns
    -------
    Values from 0 to 1, with the dimensions of ``x`` and zeros on the diagonal. Those of a channel without power are
    NaN, and a warning names it.

    Examples
    --------
    >>> lagged_coherence(np.array([[[1, 0.6 + 0.4j], [0.6 - 0.4j, 1]]])).round(2).tolist()
    [[[0.0, 0.25], [0.25, 0.0]]]
    """
    sample = loaded_sample(x)
    coherency = _coherency(sample)
    return sample.wrap(lagged(Coherency(coherency.real, coherency.imag, np.zeros(1))), "nfij", "lagged_coherence")


def _coherency(sample: Sample) -> Array:
    scale = 1 / np.sqrt(_live_power(sample))
    return sample.values * (scale[..., None] * scale[..., None, :])


@documented("Nunez and Srinivasan 2006")
def band_table(x: Curves, bands: BandEdges | None = None) -> pd.DataFrame:
    """Return each curve's power by channel and band, as a long table for pandas or R.

    Parameters
    ----------
    x
        Curves with a frequency coordinate in Hz.
    bands
        From each band's name to its lowest and highest frequency, ends included. By default the curves' own bands, or
        else those that end at 4, 8, 13, 25 and 40 Hz.

    Returns
    -------
    A DataFrame with the curves' coordinates, ``channel``, ``band``, ``power_db`` and ``relative_power``. The first is
    the band's mean density, as in `power`. The second is the band's share of that channel's power at all the curves'
    frequencies. It is integrated from edge to edge, so bands that cover all sum to one on any grid.

    Examples
    --------
    >>> from specdepth import multitaper
    >>> curves = multitaper(np.random.default_rng(0).normal(size=(10, 3, 256)), 128)
    >>> band_table(curves, {"theta": (4, 8), "alpha": (8, 13)}).columns.tolist()
    ['trial', 'dof', 'channel', 'band', 'power_db', 'relative_power']
    """
    sample = loaded_sample(x).labelled()
    chosen = Bands.of_curves(sample) if bands is None else Bands.named(sample, bands)
    spectra = live_spectra(sample)
    own: dict[str, Any] = {
        _CHANNEL: np.tile(np.repeat(sample.channels, len(chosen.names)), len(sample)),
        "band": np.tile(chosen.names, len(sample) * sample.d),
        "power_db": decibels(spectra, chosen.weights).swapaxes(1, 2).ravel(),
        "relative_power": share_of_power(spectra, chosen.covering(sample)).swapaxes(1, 2).ravel(),
    }
    coords = {str(sample.dim): np.arange(len(sample))} | sample.observation_coordinates if sample.dim else {}
    repeats = sample.d * len(chosen.names)
    return pd.DataFrame({free_name(name, own): np.repeat(values, repeats) for name, values in coords.items()} | own)


def loaded_sample(x: Curves) -> Sample:
    return as_sample(x, single=isinstance(x, xr.DataArray) or np.ndim(x) == 2).loaded()


def live_spectra(sample: Sample) -> Spectra:
    """Return them as they are, so that no curve's values depend on another's."""
    return replace(Spectra.of(sample), power=_live_power(sample), dof=np.full(len(sample), np.inf), usual_dof=np.inf)


def _live_power(sample: Sample) -> Array:
    values = diagonal(sample.values).astype(float)
    if (is_dead := ~(values > 0)).any():
        places = (f"{sample.channels[c]} in {sample.names[i]}" for i, c in np.argwhere(is_dead.any(1)))
        warn(f"These channels have no power, and so give NaN: {listing(places)}.")
    return np.where(is_dead, np.nan, values)
