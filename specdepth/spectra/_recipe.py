"""How every curve of a study is estimated. A newcomer follows the recipe that the reference's curves record."""

import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, listing, usable_bytes, warn
from specdepth.curves import CELL_WIDTH, Sample
from specdepth.geometry import diagonal
from specdepth.recordings import BaseStudy, channel_keys, study_labels
from specdepth.spectra._differences import difference_notes
from specdepth.spectra._options import SpectralOptions
from specdepth.spectra._segments import AVERAGED, estimate_attrs, label_spectra
from specdepth.spectra._survey import Survey, with_absences
from specdepth.spectra._tapers import Multitaper, frequency_grid, plan_multitaper, segment_length

_UNIT_POWER_RATIO = 300**2
_SHARE_FOR_CURVES = 0.8
_STEPS_A_BANDWIDTH, _FEWEST_FREQUENCIES = 4, 8


@dataclass(frozen=True)
class Recipe:
    channels: dict[str, str]
    """From key to name."""
    seconds: float
    bandwidth: float | None
    frequency: Array
    n_tapers: int | None
    n_segments: int
    window: int = 0
    """For clean spectra, the number of leading segments among which the cleanest are sought first."""
    is_averaged: bool = False
    screened: tuple[float | None, float | None] = (None, None)
    """The ``fmin`` and ``fmax`` that clean spectra were screened with, which the curves may since have lost."""

    @classmethod
    def of_surveys(
        cls, surveys: Mapping[Any, Survey], channels: dict[str, str], seconds: float, n: int, options: SpectralOptions
    ) -> Self:
        """Return the recipe that gives all sampling rates one grid, and as many tapers."""
        rates = sorted({survey.sfreq for survey in surveys.values()})
        frequency = frequency_grid(segment_length(seconds, rates[0]), rates[0], options.fmin, options.fmax)
        recipe = cls(channels, seconds, options.bandwidth, frequency, None, n, is_averaged=options.average_reference)
        # Rounding a segment to whole samples can tip one rate into an extra taper.
        return replace(recipe, n_tapers=min(len(recipe.estimator(rate).tapers) for rate in rates))

    @classmethod
    def of_curves(cls, sample: Sample) -> Self:
        """Return the recipe of these curves, or of those that `band_average` made them from."""
        attrs, frequency = sample.attrs, sample.frequency
        if frequency is None or not {"segment", "bandwidth", "n_segments"} <= attrs.keys():
            raise ValueError(
                "the reference does not record how it was estimated, so recordings cannot be treated alike. Use the "
                "result of clean_spectra() or multitaper() as the reference, or pass curves for both."
            )
        if sample.coordinate(CELL_WIDTH) is not None:
            step, low, high = attrs.get("step", 1 / attrs["segment"]), sample.extent["fmin"], sample.extent["fmax"]
            frequency = np.arange(round(low * attrs["segment"]) / attrs["segment"], high + step / 2, step)
        channels = dict(zip(channel_keys(sample.channels), sample.channels, strict=True))
        counts = attrs.get("n_tapers"), attrs["n_segments"], attrs.get("window", 0), "average_reference" in attrs
        screened = attrs.get("screened_fmin"), attrs.get("screened_fmax")
        return cls(channels, attrs["segment"], attrs["bandwidth"], frequency, *counts, screened)

    def on_coarser_grid(self, sfreq: float) -> Self:
        return replace(self, frequency=self.frequency[coarser_grid(self.estimator(sfreq))])

    def estimator(self, sfreq: float) -> Multitaper:
        if self.frequency.max() >= sfreq / 2:
            raise ValueError(
                f"its rate of {sfreq:g} Hz is too low for the reference's band, which reaches {self.frequency.max():g} "
                f"Hz. Estimate the reference with an fmax under {sfreq / 2:g}."
            )
        estimator = plan_multitaper(segment_length(self.seconds, sfreq), sfreq, self.bandwidth, self.frequency)
        return estimator if self.n_tapers is None else estimator.first(self.n_tapers)

    def places(self, survey: Survey) -> tuple[Any, ...]:
        """Return the index, into a curve (F, d, d), of the channels that a recording has."""
        present = np.flatnonzero([key in survey.channels for key in self.channels])
        if 2 * len(present) < len(self.channels):
            lacking = (name for key, name in self.channels.items() if key not in survey.channels)
            raise ValueError(
                f"it lacks the reference's channels {listing(lacking)}, and has {listing(survey.channels.values())}. "
                "Rename its channels, or estimate the reference on those that both have."
            )
        return slice(None), present[:, None], present

    def empty_curves(self, n: int) -> Array:
        check_memory(n, len(self.frequency), len(self.channels))
        return np.zeros((n, len(self.frequency), len(self.channels), len(self.channels)), complex)

    def labelled(
        self, values: Array, study: BaseStudy, surveys: dict[Any, Survey], used: Sequence[int], notes: list[Note]
    ) -> xr.DataArray:
        """Label the curves of the surveyed recordings, each of which rests on ``used`` segments."""
        rates, units = sorted({s.sfreq for s in surveys.values()}), {s.units for s in surveys.values()}
        notes = [
            *notes,
            *_unit_notes(list(surveys), values),
            *difference_notes(surveys, self.frequency, self.is_averaged),
        ]
        notes += [Note(AVERAGED)] * self.is_averaged
        lacking = {key for survey in surveys.values() for key in self.channels.keys() - survey.channels.keys()}
        if partial := [with_absences(key, name, surveys) for key, name in self.channels.items() if key in lacking]:
            notes.append(Note(f"Kept, with zeros where a recording lacks them: {listing(partial, 12)}."))
        slowest = self.estimator(rates[0])
        attrs = estimate_attrs(slowest, self.n_segments, units.pop() if len(units) == 1 else "", notes)
        attrs |= {"average_reference": 1} if self.is_averaged else {}
        attrs |= {"rates": rates} if len(rates) > 1 else {}
        dim, labels = study_labels(study)
        labels = labels.isel({dim: [name in surveys for name in study]})
        curves = label_spectra(
            values, dim, labels, list(self.channels.values()), slowest, attrs | self._positions(surveys)
        )
        return curves.assign_coords(dof=(dim, len(slowest.tapers) * np.asarray(used)))

    def _positions(self, surveys: dict[Any, Survey]) -> dict[Hashable, Any]:
        """Return the sensors' positions from the first file that has them all, as text that netCDF can hold."""
        for survey in surveys.values():
            found = {name: survey.positions.get(survey.channels.get(key, "")) for key, name in self.channels.items()}
            if all(found.values()):
                return {"positions": json.dumps(found)}
        return {}


def coarser_grid(estimator: Multitaper) -> slice:
    """Skip frequencies that only repeat their neighbours, as those within a quarter of the bandwidth do."""
    most = estimator.bandwidth * estimator.length / estimator.sfreq / _STEPS_A_BANDWIDTH + 0.05
    return slice(None, None, max(1, min(int(most), len(estimator.frequency) // _FEWEST_FREQUENCIES)))


def check_memory(n: int, n_frequencies: int, d: int) -> None:
    """Refuse a study whose curves could not be held."""
    if (size := 16 * n * n_frequencies * d**2) > _SHARE_FOR_CURVES * (usable := usable_bytes()):
        raise ValueError(
            f"the curves of {n:,} recordings, with {d} channels and {n_frequencies} frequencies, need "
            f"{size / 1e9:,.1f} GB and some to spare, and {usable / 1e9:,.1f} GB of memory may be used. Choose fewer "
            "channels, a narrower band or a shorter segment."
        )


def _unit_notes(names: list[Any], values: Array) -> list[Note]:
    power = np.median(diagonal(values), axis=(1, 2))
    usual = np.quantile(power, 0.5, method="lower")
    is_odd = (power > _UNIT_POWER_RATIO * usual) | ((power < usual / _UNIT_POWER_RATIO) & (power > 0))
    odd = [name for name, flag in zip(names, is_odd, strict=True) if flag]
    return (
        [warn(f"Check the units of {listing(odd)}: the amplitudes are over 300 times off the others'.")] if odd else []
    )
