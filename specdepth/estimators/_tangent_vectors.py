"""Curves to vectors, and back."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from specdepth._support import Array, documented, run_in_order
from specdepth.curves import Curves, Sample, cell_widths, frequency_weights
from specdepth.estimators._base import ArrayEstimator, TrainingForm
from specdepth.geometry import base_curve, from_coordinates, space_for


@documented("Barachant et al. 2012")
class TangentVectors(TransformerMixin, ArrayEstimator):
    """Turn curves into vectors in the tangent space at the training mean, for any of scikit-learn's models.

    A vector joins the coordinates of all frequencies. Its squared length is the weighted mean of the squared
    distances from the mean. Singular matrices are regularised towards the training curves.

    Parameters
    ----------
    shrinkage
        As for `specdepth.regularize`, but "auto" shrinks by 0.1.
    weights
        One for each frequency. By default each octave counts alike, as in the usual bands; without frequencies in Hz,
        each position does.

    Attributes
    ----------
    mean_
        The intrinsic mean of the training curves; from 48 channels on, to well within its sampling error.
    n_features_in_
        The number of channels.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> TangentVectors().fit_transform(lognormal(10, 3, rng=0)).shape
    (10, 9)
    """

    def __init__(
        self,
        *,
        metric: str = "riemann",
        shrinkage: float | str = "auto",
        weights: ArrayLike | None = None,
        workers: int | None = None,
    ) -> None:
        self.metric = metric
        self.shrinkage = shrinkage
        self.weights = weights
        self.workers = workers

    @documented(X="curves")
    def fit(self, X: Curves, y: Any = None) -> Self:
        """Learn the mean.

        Parameters
        ----------
        y
            Not used.

        Returns
        -------
        The estimator.
        """
        self._form = TrainingForm.fit(X, self.shrinkage, self.workers)
        sample = self._form.curves(X, self.workers)
        space = space_for(self.metric, sample.values)
        self._mean = base_curve(space, sample.values, self.workers)
        self._frames = space.symmetric_frame(space.point(self._mean))
        weights = _by_octave(sample) if self.weights is None else self.weights
        self._scales = np.sqrt(frequency_weights(sample, weights))[:, None]
        self._layout = replace(sample.at_observations([0]), attrs={})
        self.n_features_in_ = sample.d
        self.mean_ = self._layout.wrap(self._mean, "fij")
        return self

    def transform(self, X: Curves) -> Array:
        """Map curves to the tangent space.

        Parameters
        ----------
        X
            Curves like those of `fit`.

        Returns
        -------
        An array (n, F · p), where p is d² for complex matrices and d(d+1)/2 for real ones.
        """
        check_is_fitted(self)
        values = self._form.curves(X, self.workers).values
        space = space_for(self.metric, self._mean)
        routine = space.tangent_routine(len(values) * len(self._mean))

        def log_maps(f: int) -> Array:
            return routine(self._frames[f, None, None], space.point(values[None, :, f]))[0, 0].T

        threads = self.workers if len(values) * space.tangent_seconds > 1e-3 else 1
        logs = list(run_in_order(log_maps, range(len(self._frames)), threads, "tangent vectors"))
        return np.asarray(np.stack(logs, 1) * self._scales).reshape(len(values), -1)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name each coordinate, as in "10 O1–O2 (imaginary)".

        Parameters
        ----------
        input_features
            Not used.

        Returns
        -------
        An array of strings: the frequency or band, and the channel or pair.
        """
        check_is_fitted(self)
        space = space_for(self.metric, self._mean)
        channels = self._layout.channels
        places = []
        for coordinate in range(space.dimension):
            matrix = from_coordinates(1.0 * (np.arange(space.dimension) == coordinate), space.d, space.is_complex)
            i, j = np.argwhere(matrix)[0]
            place = channels[i] if i == j else f"{channels[i]}–{channels[j]}"
            places.append(f"{place} (imaginary)" if matrix[i, j].imag else place)
        bands = self._layout.coordinate("band")
        frequencies = map("{:g}".format, self._layout.grid) if bands is None else bands
        return np.array([f"{frequency} {place}" for frequency in frequencies for place in places], object)

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Map vectors back to curves.

        Parameters
        ----------
        X
            Vectors (n, F · p).

        Returns
        -------
        An array of matrices or curves, in the training data's unit.
        """
        steps = self._by_frequency(X)
        space = space_for(self.metric, self._mean)
        steps = steps / np.where(self._scales, self._scales, 1)
        curves = space.matrix(space.move(self._frames, steps))
        return curves if self._layout.is_curves else curves[:, 0]

    def to_channels(self, weights: ArrayLike) -> xr.DataArray:
        """Lay a linear model's weights out by frequency or band, and by channel.

        A weight says what the model uses, and not what differs. For that, pass the difference of two classes' mean
        vectors (Haufe et al. 2014, NeuroImage 87, 96–110).

        Parameters
        ----------
        weights
            One for each coordinate, such as the ``coef_`` of a model of two classes.

        Returns
        -------
        A DataArray (frequency, channel_i, channel_j), without a unit. The diagonal is for each channel's power, and the
        rest for the pairs, both after whitening by the mean. The frequencies' ``weights`` are taken out.
        """
        if len(rows := self._by_frequency(weights)) > 1:
            raise ValueError(f"these are {len(rows)} rows of weights. Pass one class's.")
        space = space_for(self.metric, self._mean)
        matrices = from_coordinates(rows[0] / np.where(self._scales, self._scales, np.inf), space.d, space.is_complex)
        return xr.DataArray(self._layout.labelled().wrap(matrices, "fij", "weight"))

    def _by_frequency(self, vectors: ArrayLike) -> Array:
        check_is_fitted(self)
        rows = np.atleast_2d(np.asarray(vectors, float))
        shape = len(self._mean), space_for(self.metric, self._mean).dimension
        if rows.shape[1:] != (np.prod(shape),):
            raise ValueError(
                f"a vector has {np.prod(shape):,} coordinates, and these have shape {rows.shape}. Pass such vectors."
            )
        return rows.reshape(-1, *shape)


def _by_octave(sample: Sample) -> Array | None:
    return cell_widths(sample) / sample.grid if sample.is_in_hertz and sample.grid.min() > 0 else None
