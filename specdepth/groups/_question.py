"""What the user asks of a sample: which column is tested, and what else is known of each observation."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from specdepth._support import Array, column_key, listing
from specdepth.curves import Sample, as_series, covariates_by_name
from specdepth.pipeline import is_cleaning_coordinate
from specdepth.recordings import BaseStudy, study_labels


@dataclass(frozen=True)
class Question:
    """Each role is as the user gave it or, once resolved, a Series over the observations' names."""

    target: Any
    is_trend: bool = False
    subjects: Any = None
    covariates: Any = None
    within: Any = None

    def of_sample(self, sample: Sample) -> Self:
        known = sample.observation_coordinates

        def column(name: str, role: str) -> Any:
            if name not in known:
                raise ValueError(
                    f"{role}={name!r} is no coordinate of x. Choose from {listing(known)}, or pass an array."
                )
            return known[name]

        names = sample.coordinate(sample.dim)
        return self._resolved(np.arange(len(sample)) if names is None else names, sample.noun, column)

    def of_study(self, study: BaseStudy) -> Self:
        """Resolve all that is known before a file is read. What cleaning records stays a name."""
        dim, labels = study_labels(study)
        names, has = labels[dim], {column_key(name) for name in study.columns}

        def column(name: str, role: str) -> Any:
            if column_key(name) not in has and role == "covariates" and is_cleaning_coordinate(name):
                return name
            return names if name == dim and column_key(name) not in has else study.column(name)

        return self._resolved(names, dim, column)

    def _resolved(self, names: Array, noun: str, column: Callable[[str, str], Any]) -> Self:
        index = pd.Index(names, tupleize_cols=False, name=noun)

        def series(given: Any, role: str, title: Hashable | None = None) -> Any:
            if isinstance(given, str):
                title, given = title or given, column(given, role)
            return given if given is None or isinstance(given, str) else as_series(given, index, role, title)

        return replace(
            self,
            target=series(self.target, "values" if self.is_trend else "groups"),
            subjects=series(self.subjects, "subjects"),
            covariates={
                str(name): series(each, "covariates", name)
                for name, each in covariates_by_name(self.covariates).items()
            },
            within=series(self.within, "within"),
        )
