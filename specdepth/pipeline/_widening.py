"""Average neighbouring frequencies, since a distance needs more degrees of freedom than a fine curve has at one."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from specdepth._support import Array
from specdepth.curves import CELL_WIDTH, Sample, cell_widths, frequency_weights
from specdepth.pipeline._record import recorded_pipeline
from specdepth.pipeline._steps import BandAverage
from specdepth.spectra import default_bandwidth

_DOF_A_CHANNEL = 3
_END_OF_ALPHA = 13.0


@dataclass(frozen=True)
class Widening:
    step: BandAverage | None = None

    @classmethod
    def of(cls, sample: Sample) -> Self:
        """Cleaned curves get the exact estimate's bandwidth, or more for many channels.

        Others stay as they are, and so do those whose bandwidth and amount the user has set.
        """
        pipeline = recorded_pipeline(sample.attrs)
        dof = sample.coordinate("dof")
        if pipeline is None or dof is None or not sample.is_in_hertz or sample.coordinate(CELL_WIDTH) is not None:
            return cls()
        options = pipeline.preprocessing
        width = default_bandwidth(options.segment or 0)
        is_fine = options.bandwidth is None and options.smoothing < width
        if options.by_trial or not options.is_clean or not (is_fine or np.ptp(dof)):
            return cls()
        seconds = np.median(dof) / (pipeline.n_tapers or 1) * (options.segment or 0)
        width = max(width, _DOF_A_CHANNEL * sample.d / seconds)
        widths = cell_widths(sample)
        count = int(np.clip(round(widths.sum() / width), 1, len(widths)))
        weights = np.zeros((count, len(widths)))
        for row, members in zip(weights, np.array_split(np.argsort(sample.grid), count), strict=True):
            row[members] = widths[members]
        middles = weights @ sample.grid / weights.sum(1)
        return cls(BandAverage([f"{middle:g}" for middle in middles], middles, weights.sum(1), weights))

    def __call__(self, sample: Sample) -> Sample:
        return sample if self.step is None else self.step.apply(sample, None)

    @property
    def attrs(self) -> dict[Hashable, Any]:
        """For the methods paragraph: how many Hz a band has."""
        return {} if self.step is None else {"widened_to": float(self.step.widths.mean())}

    def weights(self, wide: Sample) -> Array:
        """Return each band's share in a rank. Muscle takes over as frequencies rise, so from beta on octaves count."""
        if self.step is None:
            return frequency_weights(wide)
        return frequency_weights(wide, cell_widths(wide) / wide.grid.clip(_END_OF_ALPHA))

    def undone(self, values: Array) -> Array:
        """Give each frequency the value (..., band) of its band."""
        return values if self.step is None else values[..., self.step.weights.argmax(0)]
