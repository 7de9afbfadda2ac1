"""What the estimators share."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from specdepth.curves import Curves, Sample, align, as_sample
from specdepth.pipeline import Regularization
from specdepth.spectra import REFERENCE, SOUND_DOF_A_CHANNEL, Regularized, typical_dof

_SHRINKAGE = 0.1
"""Less than for a ranking: a classifier averages the noise of single trials out."""


class ArrayEstimator(BaseEstimator):
    """Its samples are matrices, curves or trials, and not rows of features."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags


@dataclass(frozen=True)
class TrainingForm:
    """The training curves' axes, and how they were made positive definite."""

    layout: Sample
    regularization: Regularization

    @classmethod
    def fit(cls, x: Curves, shrinkage: float | str, workers: int | None) -> Self:
        sample = as_sample(x, "X").loaded()
        is_thin = REFERENCE in sample.attrs and np.median(typical_dof(sample)) < SOUND_DOF_A_CHANNEL * sample.d
        if shrinkage == "auto" and is_thin:
            shrinkage = _SHRINKAGE
        curves = Regularized.fit(sample, workers, shrinkage, _SHRINKAGE)
        return cls(replace(sample.at_observations([0]), attrs={}), Regularization.of(curves))

    def curves(self, x: Curves, workers: int | None) -> Sample:
        """Return curves on the training axes, each regularised by itself."""
        sample = align(as_sample(x, "X", like=self.layout).loaded(), self.layout)
        if np.iscomplexobj(sample.values) and not np.iscomplexobj(self.layout.values):
            raise ValueError("X is complex, and the training matrices were real. Pass its real part.")
        sample = replace(sample, values=sample.values.astype(np.result_type(self.layout.values, float), copy=False))
        return self.regularization.apply(sample, workers)
