"""What a sample's power and correlations are usually like, to draw one recording against."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from specdepth._support import Array
from specdepth.curves import Sample
from specdepth.geometry import diagonal, unit_diagonal


class Norm(NamedTuple):
    power: Array
    """(3, F, d): the 10%, 50% and 90% quantiles."""
    correlation: Array
    """(d, d): the median of `correlations`."""

    @classmethod
    def of(cls, sample: Sample) -> Self:
        values = np.asarray(sample.values)
        return cls(
            np.quantile(diagonal(values), [0.1, 0.5, 0.9], axis=0), np.median(list(map(correlations, values)), axis=0)
        )

    @classmethod
    def of_reference(cls, attrs: Mapping[Hashable, Any]) -> Self | None:
        """Return the norm that a ranking against a reference records."""
        is_recorded = "reference_power" in attrs
        return cls(*(np.array(attrs[f"reference_{name}"]) for name in cls._fields)) if is_recorded else None

    def as_attrs(self) -> dict[Hashable, Any]:
        return {f"reference_{name}": values.tolist() for name, values in self._asdict().items()}


def correlations(curve: Array) -> Array:
    """Return the channels' correlations (d, d), with the same weight for each frequency."""
    return unit_diagonal(curve.real).mean(0)
