"""The kinds of time series that the public functions take."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd
import xarray as xr

from specdepth._support import Array

if TYPE_CHECKING:
    from mne import BaseEpochs
    from mne.io import BaseRaw

    MneData: TypeAlias = BaseRaw | BaseEpochs
else:

    class MneData:
        """MNE's Raw or Epochs. Importing MNE takes a second, so only type checkers see the real ones."""


TimeSeries: TypeAlias = Array | xr.DataArray | pd.DataFrame | MneData
Channels: TypeAlias = str | Sequence[str] | Sequence[int] | Array
"""Names, in any letter case, or positions."""
