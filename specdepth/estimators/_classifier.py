"""Curves to the class in which they lie deepest."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from specdepth._support import PAPER, Array, documented, evenly
from specdepth.curves import Curves, frequency_weights
from specdepth.depths import method_named
from specdepth.estimators._base import ArrayEstimator, TrainingForm
from specdepth.geometry import space_for

_MOST_FOR_CALIBRATION = 200


@documented(PAPER)
class DepthClassifier(ClassifierMixin, ArrayEstimator):
    """Give each curve the class among whose training curves it lies deepest.

    The geodesic depth favours a class that varies less. If the classes differ in spread, try ``method="spatial"``.

    Parameters
    ----------
    shrinkage
        As for `TangentVectors`.

    Attributes
    ----------
    classes_
        The labels, sorted.

    References
    ----------
    Ghosh and Chaudhuri (2005), Scandinavian Journal of Statistics 32, 327–350.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> x = lognormal(20, 2, 0.3, rng=0)
    >>> x[10:] *= 4
    >>> DepthClassifier().fit(x, 10 * ["low"] + 10 * ["high"]).predict(5 * x[:1]).tolist()
    ['high']
    """

    def __init__(
        self,
        *,
        method: str = "geodesic",
        metric: str = "riemann",
        shrinkage: float | str = "auto",
        precision: str = "double",
        workers: int | None = None,
    ) -> None:
        self.method = method
        self.metric = metric
        self.shrinkage = shrinkage
        self.precision = precision
        self.workers = workers

    @documented(X="curves")
    def fit(self, X: Curves, y: ArrayLike) -> Self:
        """Keep the curves of each class, and calibrate the probabilities on them, each left out in turn.

        Parameters
        ----------
        y
            Each one's class.

        Returns
        -------
        The estimator.
        """
        check_classification_targets(labels := column_or_1d(y, warn=True))
        classes, codes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        if len(labels) != len(X):
            raise ValueError(f"X has {len(X):,} samples and y has {len(labels):,}. Give one label for each.")
        if len(classes) < 2 or sizes.min() < 2:
            raise ValueError(
                f"y needs two classes or more, of two samples or more, and has {sizes.tolist()}. Add some."
            )
        chosen = method_named(self.method)
        self._form = TrainingForm.fit(X, self.shrinkage, self.workers)
        sample = self._form.curves(X, self.workers)
        chosen.check_size(space_for(self.metric, sample.values), sizes.min())
        self._members = [sample.values[codes == k] for k in range(len(classes))]
        self._weights = frequency_weights(sample)

        some = evenly(len(codes), _MOST_FOR_CALIBRATION)
        centrality = self._centrality(sample.values[some])
        own = np.arange(len(some)), codes[some]
        centrality[own] = (sizes[own[1]] * centrality[own] - chosen.of_itself) / (sizes[own[1]] - 1)
        self._sharpness = _sharpness(centrality, codes[some])
        self.n_features_in_ = sample.d
        self.classes_ = classes
        return self

    def predict(self, X: Curves) -> Array:
        """Classify curves.

        Parameters
        ----------
        X
            Curves like those of `fit`.

        Returns
        -------
        An array (n,) of labels.
        """
        best = self.predict_proba(X).argmax(1)
        return np.asarray(self.classes_[best])

    def predict_proba(self, X: Curves) -> Array:
        """Estimate each class's probability, as a softmax of the depths; for the geodesic depth, of their logarithms.

        Parameters
        ----------
        X
            Curves like those of `fit`.

        Returns
        -------
        An array (n, class) whose rows sum to 1, in the order of ``classes_``. It takes all classes to be as common.
        """
        check_is_fitted(self)
        return np.asarray(
            softmax(self._sharpness * self._centrality(self._form.curves(X, self.workers).values), axis=1)
        )

    def _centrality(self, values: Array) -> Array:
        space = space_for(self.metric, values, precision=self.precision)
        chosen = method_named(self.method)
        return np.column_stack(
            [chosen.centrality(space, values, each, self.workers) @ self._weights for each in self._members]
        )


def _sharpness(centrality: Array, codes: Array) -> float:
    """Return the positive factor whose softmax fits the labels best. As in Platt's scaling, none is quite certain."""
    n, k = centrality.shape
    scale = centrality.std(1).mean() or 1.0
    targets = (n * np.eye(k)[codes] + 1) / (n + k)

    def loss(log_factor: float) -> Any:
        return -np.sum(targets * log_softmax(np.exp(log_factor) * centrality / scale, axis=1))

    return float(np.exp(minimize_scalar(loss, bounds=(-4, 4), method="bounded").x) / scale)
