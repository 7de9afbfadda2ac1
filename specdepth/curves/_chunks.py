"""Work through a sample a few frequencies at a time, here or on Dask. Frequencies are independent."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from specdepth._support import Array, blocks, is_lazy, run_in_order
from specdepth.curves._sample import Sample

Value = TypeVar("Value")

_NUMBERS_AT_ONCE = 2**19
_FEWEST_MATRICES = 96
"""Even of a large cap, a part holds enough distances for several threads."""
_LEAST_DASK_TASKS = 16


def map_frequencies(
    work: Callable[[slice, Sample], Value], sample: Sample, label: str, workers: int | None = 1
) -> Iterable[Value]:
    """Return ``work(frequencies, part)`` for consecutive parts of a sample, each of them in memory.

    A lazy sample is computed on the active Dask scheduler; any other on ``workers`` threads.
    """
    if is_lazy(sample.values):
        import dask

        return dask.compute(*[task for _, task in _tasks(work, [sample])])
    parts = blocks(sample.n_frequencies, max(_NUMBERS_AT_ONCE / sample.d**2, _FEWEST_MATRICES) / len(sample))
    return run_in_order(lambda part: work(part, sample.at_frequencies(part)), parts, workers, label)


def lazy_by_frequency(work: Callable[..., Array], samples: list[Sample]) -> Any:
    """Return the Dask array (n, F) whose parts are ``work(frequencies, *parts of the samples)``."""
    import dask.array

    shape = len(samples[0])
    parts = [dask.array.from_delayed(task, (shape, f.stop - f.start), float) for f, task in _tasks(work, samples)]
    return dask.array.concatenate(parts, axis=1)


def persisted(sample: Sample) -> Sample:
    """Compute a lazy sample once and keep it on the workers, for a task that passes over it several times."""
    if not is_lazy(sample.values):
        return sample
    return replace(sample, values=_rechunked(sample.values, _dask_parts([sample])).persist())


def threads_for(sample: Sample, workers: int | None) -> int | None:
    """Return the threads for one part: a Dask scheduler already runs parts side by side."""
    return 1 if workers is None and is_lazy(sample.values) else workers


def _dask_parts(samples: list[Sample]) -> list[slice]:
    n_frequencies = samples[0].n_frequencies
    numbers = sum(len(sample) * sample.d**2 for sample in samples)
    return blocks(n_frequencies, min(_NUMBERS_AT_ONCE / numbers, n_frequencies / _LEAST_DASK_TASKS))


def _rechunked(values: Any, parts: list[slice]) -> Any:
    import dask.array

    return dask.array.asarray(values).rechunk((-1, tuple(part.stop - part.start for part in parts), -1, -1))


def _tasks(work: Callable[..., Any], samples: list[Sample]) -> list[tuple[slice, Any]]:
    import dask

    parts = _dask_parts(samples)
    chunks = [_rechunked(sample.values, parts).to_delayed().ravel() for sample in samples]
    bare = [replace(sample, values=np.empty((0, sample.n_frequencies, 0, 0))) for sample in samples]

    def run(part: slice, *values: Array) -> Any:
        return work(part, *(replace(s.at_frequencies(part), values=v) for s, v in zip(bare, values, strict=True)))

    task = dask.delayed(run)
    return [(part, task(part, *values)) for part, *values in zip(parts, *chunks, strict=True)]
