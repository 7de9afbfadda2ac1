"""A person's conditions are pooled in a test between people, so the groups must have the same ones."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from specdepth._support import Array, column_key, listing, warn
from specdepth.design._people import varies_within

CONDITIONS = "event", "window", "condition", "task"
"""The columns that say what a person was doing."""
_MOST_GAP = 0.5
"""Between the groups' shares of people who have a condition."""


def in_shared_conditions(
    table: pd.DataFrame, groups: pd.Series, subjects: pd.Series | None, modelled: Collection
) -> Array:
    """Return the rows to keep. The ``modelled`` columns are allowed for already."""
    if subjects is None or table.index.name == "trial" or varies_within(groups, subjects):
        return np.arange(len(table))
    is_kept = np.ones(len(table), bool)
    pooled = set(CONDITIONS) - {column_key(str(name)) for name in modelled}
    for name in (name for name in table if column_key(name) in pooled):
        conditions = table[name].astype(str)
        has = pd.crosstab([groups.to_numpy(str), subjects.to_numpy(str)], conditions.to_numpy()) > 0
        shares = has.groupby(level=0).mean()
        unshared = has.columns[shares.max() - shares.min() >= _MOST_GAP]
        if varies_within(conditions, subjects) and 0 < len(unshared) < len(has.columns):
            lacking = listing(f"{each} (rare or absent in {shares[each].idxmin()})" for each in unshared)
            warn(f"Left out of all groups, since they would differ in {name}: {lacking}.")
            is_kept &= ~conditions.isin(unshared).to_numpy()
    return np.flatnonzero(is_kept)
