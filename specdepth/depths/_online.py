"""The geodesic depth of a sample that keeps growing."""

import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import PAPER, Array, blocks, documented
from specdepth.curves import Curves, Sample, align, as_sample, frequency_weights
from specdepth.geometry import mean_distances, space_for, tile_points
from specdepth.spectra import Definite

_NUMBERS_AT_ONCE = 2**21
_LOCK = threading.Lock()  # Shared, so that instances can be copied and pickled.


@documented(PAPER)
class OnlineDepth:
    """Keep the geodesic depths of a growing sample, for the cost of n distances with each new curve.

    Parameters
    ----------
    reference
        The matrices or curves to start from.

    Examples
    --------
    >>> online = OnlineDepth(np.array([[[1.0]], [[np.e]]]))
    >>> round(online.add(np.array([[np.e**2]])), 3)
    0.368
    >>> online.depth.round(3).tolist()
    [0.368, 0.513, 0.368]
    """

    def __init__(self, reference: Curves, *, metric: str = "riemann") -> None:
        sample = as_sample(reference, "reference").loaded()
        self._layout = replace(sample, values=sample.values[:0].copy())
        self._definite = Definite.of(sample)
        sample = self._definite(sample)
        self._metric = metric
        self._space = space_for(metric, sample.values)
        self._weights = frequency_weights(sample)
        self._points = tile_points(self._space, sample.values, slice(None), slice(None)).swapaxes(0, 1).copy()
        self._totals = len(sample) * mean_distances(self._space, sample.values, None, None) @ self._weights
        self._names: list[object] = [None] * len(sample)
        if (names := sample.coordinate(sample.dim)) is not None:
            self._names = list(names)

    def __len__(self) -> int:
        return len(self._totals)

    def __repr__(self) -> str:
        return f"<OnlineDepth of {len(self)} observations, {self._metric} metric>"

    @property
    def depth(self) -> Curves:
        """The depth of every curve so far, the reference first, as `specdepth.depth` would give it."""
        with _LOCK:
            depths = np.exp(-self._totals / len(self))
            names = list(self._names)
        if self._layout.labels is None:
            return depths
        labels = [position if name is None else name for position, name in enumerate(names)]
        dim = self._layout.dim
        attrs = {"method": "geodesic", "metric": self._metric}
        return xr.DataArray(depths, {dim: pd.Index(labels, tupleize_cols=False)}, [dim], "depth", attrs)

    def add(self, curve: Curves) -> float:
        """Add one curve or matrix, or several, and return the depth of the last. Bad input changes nothing.

        Parameters
        ----------
        curve
            On the reference's channels and frequencies.
        """
        new = self._definite(align(as_sample(curve, "curve", like=self._layout), self._layout).loaded())
        if np.iscomplexobj(new.values) and not self._space.is_complex:
            raise ValueError("the curve is complex but the reference is real. Start from reference + 0j.")
        with _LOCK:
            for values, name in zip(new.values, self._labels_of(new), strict=True):
                self._append(self._space.point(values), name)
            return float(np.exp(-self._totals[-1] / len(self)))

    def _labels_of(self, new: Sample) -> list[object]:
        names = new.coordinate(new.dim or self._layout.dim)
        return [None] * len(new) if names is None else list(np.atleast_1d(names))

    def _append(self, point: Array, name: object) -> None:
        n = len(self)
        routine = self._space.distance_routine(n * len(point))
        distances = np.concatenate([
            self._weights @ routine(point[:, None], self._points[part].swapaxes(0, 1), False)[:, 0]
            for part in blocks(n, _NUMBERS_AT_ONCE / point.size)
        ])  # fmt: skip
        if n == len(self._points):
            # Spare room makes growing cost a constant for each curve, on average.
            self._points = np.resize(self._points, (n + n // 2 + 1, *point.shape))
        self._points[n] = point
        self._totals = np.append(self._totals + distances, distances.sum())
        self._names.append(name)
