"""What of the curves is ranked: their channels or components, less what covariates explain."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from specdepth._support import Array, add_notes, counted, listing
from specdepth.curves import Sample
from specdepth.design import Terms
from specdepth.ranking._components import principal_components, projected
from specdepth.ranking._residuals import residual_curves, without_gain_trends
from specdepth.spectra import Regularizer, fit_regularizer


@dataclass(frozen=True)
class Reduction:
    """It is fitted to the first ``n`` curves alone, so that newcomers change nothing."""

    sample: Sample
    regularizer: Regularizer
    n: int
    columns: Array | None
    record: dict[Hashable, Any]

    @classmethod
    def fit(
        cls,
        sample: Sample,
        of_channels: Regularizer,
        n: int,
        components: int | None,
        table: pd.DataFrame,
        terms: Terms,
        workers: int | None,
    ) -> Self:
        regularizer, notes = of_channels, []
        record = {**of_channels.record, "components": 0, "covariates": terms.names}
        if (columns := terms.columns(table) if terms.names else None) is not None:
            sample = without_gain_trends(sample, columns, n)
        if components is not None:
            weights = principal_components(sample.at_observations(slice(n)), components)
            sample = projected(sample, weights)
            record |= {"components": len(weights), "component_weights": weights.tolist()}
            notes.append(f"Ranked by the study's first {counted(len(weights), 'principal component')}.")
        elif record["rank_deficient"] and sample.d > 2:
            notes.append(
                "After ICA, ranks depend on the weakest components, which are mostly noise. Rank by principal "
                f"components, as with components={min(8, sample.d // 2)} or --components {min(8, sample.d // 2)}."
            )
        if columns is not None or components is not None:
            # Filling comes last: what it adds would spread into every component, and would not follow the covariates.
            regularizer = fit_regularizer(sample, workers=workers, members=slice(n))
        notes += [f"Ranked what is left after adjusting for {listing(terms.names)}."] * bool(terms.names)
        return cls(sample, regularizer, n, columns, add_notes(record, *notes))

    def values(self, frequencies: slice, part: Sample, workers: int | None) -> Array:
        values = self.regularizer.apply(frequencies, part).values
        return values if self.columns is None else residual_curves(values, self.columns, self.n, workers)
