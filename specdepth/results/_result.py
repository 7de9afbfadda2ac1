"""One form for what any task found."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import pandas as pd
import xarray as xr

from specdepth._support import Note, is_lazy, notes_of, noting, with_notes
from specdepth.curves import Sample, as_sample
from specdepth.pipeline import current_record, on_channels, recorded_pipeline
from specdepth.recordings import is_recordings

KINDS = "ranking", "placement", "deviations", "subgroups", "outliers", "study_outliers", "comparison"
"""A placement is a ranking of newcomers among a reference."""
_COMPANIONS = "specdepth"
"""Where a Dataset's ``encoding`` holds the rest of its result. That follows selections, and shows nowhere."""


class _Companions(NamedTuple):
    tables: Mapping[str, xr.Dataset]
    curves: xr.DataArray | None

    def __deepcopy__(self, memo: Any) -> Self:
        """Sorting or aligning a Dataset copies its encoding deeply, and the curves may take gigabytes."""
        return self


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    rows: xr.Dataset
    """A row for each observation. Its attributes are the result's."""
    tables: Mapping[str, xr.Dataset] = field(default_factory=dict)
    curves: xr.DataArray | None = None
    """Those that the task worked on. They are not saved with it, nor kept if they may not fit in memory."""

    @classmethod
    def of_sample(
        cls, sample: Sample, rows: xr.Dataset, attrs: Mapping[Any, Any], notes: list[Note], **tables: xr.Dataset
    ) -> Self:
        """Return the result of a task on these curves, which says how they were made."""
        attrs = {**sample.attrs, **sample.extent, **current_record(sample), **attrs}
        curves = None if is_lazy(sample.values) else sample.as_curves()
        return cls(rows.assign_attrs(with_notes(attrs, notes)), tables, curves)

    @staticmethod
    def of(x: Any) -> "Result":
        """Read what a task returned."""
        result = Result(x, *x.encoding.get(_COMPANIONS, ())) if isinstance(x, xr.Dataset) else x
        if not isinstance(result, Result) or result.attrs.get("kind") not in KINDS:
            raise ValueError(
                f"this {type(x).__name__} is no result of a task. Pass what rank(), deviations(), subgroups(), "
                "detect_outliers(), screen_study(), compare_groups() or trend_test() returned."
            )
        return result

    def as_dataset(self) -> xr.Dataset:
        dataset = self.rows.copy()
        dataset.encoding[_COMPANIONS] = _Companions(self.tables, self.curves)
        return dataset

    @property
    def attrs(self) -> dict[Hashable, Any]:
        """The settings, and what was done to the data."""
        return self.rows.attrs

    @property
    def kind(self) -> str:
        return self.attrs["kind"]

    @property
    def notes(self) -> list[Note]:
        return notes_of(self.attrs)

    @property
    def names(self) -> xr.DataArray:
        """The observations' labels, with their coordinates."""
        return self.rows[next(iter(self.rows.values())).dims[0]]

    def with_curves(self, data: Any = None) -> Self:
        """Return it with a curve for each row. One that was loaded has none of its own, and takes those of ``data``."""
        if data is not None and not is_recordings(data):
            sample = as_sample(data, "data", single=self.names.size == 1)
            # A comparison may have left out subjects, whom a plain array names by position.
            data = self._in_order(sample.labelled() if self.kind == "comparison" else sample)
        if self.curves is not None:
            return replace(self, curves=self._in_order(as_sample(self.curves)))
        if is_recordings(data):
            if (pipeline := recorded_pipeline(self.attrs)) is None:
                raise ValueError("the result does not record how its curves were estimated. Pass those curves.")
            with noting(silently=True):
                data = self._in_order(as_sample(pipeline.transform(data, None)))
        if data is not None and "channels" in self.attrs:
            data = on_channels(as_sample(data), self.attrs["channels"]).as_curves()
        return replace(self, curves=data)

    def _in_order(self, sample: Sample) -> xr.DataArray:
        """Match curves to the rows, which the user may have sorted, or which may leave some out."""
        names = pd.Index(sample.names)
        wanted = list(map(str, self.names.to_numpy()))
        if sample.labels is not None and list(names) != wanted and names.is_unique and set(wanted) <= set(names):
            sample = sample.at_observations(names.get_indexer(wanted))
        if len(sample) != len(wanted):
            raise ValueError(
                f"data has {len(sample):,} observations and the result {len(wanted):,}. Pass what the task was given."
            )
        return sample.as_curves()
