"""The units among one person's trials. Neighbours in time are alike, whatever their labels."""

import numpy as np
import pandas as pd

from specdepth._support import Array, counted, listing, note

TRIAL = "trial"
RUN = "run"
_FEWEST_RUNS = 4
"""Of each label. Three against three cannot reach p ≤ 0.05."""
_SHUFFLES = 199


def trials_or_runs(table: pd.DataFrame, labels: pd.Series) -> pd.Series:
    """Return each row's unit: its trial if the labels change as often as chance has it, and otherwise its run."""
    recording = pd.factorize(table["recording"])[0] if "recording" in table else np.zeros(len(table), int)
    moments = np.column_stack([recording, table["onset"].to_numpy(float)])
    _, first, trial = np.unique(moments, axis=0, return_index=True, return_inverse=True)
    trial = trial.ravel()
    if labels.groupby(trial).nunique().max() > 1:
        return pd.Series(trial, table.index, name=TRIAL)
    codes, names = pd.factorize(labels.to_numpy()[first])
    recording = recording[first]
    run = _runs(recording, codes)
    if _are_interleaved(recording, codes, run[-1]):
        return pd.Series(trial, table.index, name=TRIAL)
    counts = pd.Series(run).groupby(codes).nunique()
    if counts.min() < _FEWEST_RUNS:
        each = listing(f"{counted(count, 'run')} of {name}" for name, count in zip(names, counts, strict=True))
        raise ValueError(
            f"neighbouring trials are alike, so an unbroken run of one label counts once, and there are too few: "
            f"{each}. A test takes {_FEWEST_RUNS} runs of each, or several people. If the trials were sorted after "
            'they were recorded, pass --subject trial, or subjects="trial".'
        )
    note("Neighbouring trials are alike, so each unbroken run of one label counts once.")
    return pd.Series(run[trial], table.index, name=RUN)


def _runs(recording: Array, codes: Array) -> Array:
    return np.cumsum((np.diff(recording, prepend=0) != 0) | (np.diff(codes, prepend=codes[0]) != 0))


def _are_interleaved(recording: Array, codes: Array, n_changes: int) -> bool:
    """Where the order may have been drawn at random, shuffling single trials is exact however alike neighbours are."""
    # Its own seed, so that the unit does not come and go with the test's.
    keys = np.random.default_rng(0).random((_SHUFFLES, len(codes)))
    changes = np.array([_runs(recording, codes[np.argsort(recording + each)])[-1] for each in keys])
    return bool(np.mean(changes <= n_changes) > 0.05 and changes.max() > recording[-1])
