"""What kind of result a Dataset is."""

from typing import Literal, TypeAlias, get_args

import xarray as xr

Kind: TypeAlias = Literal["ranking", "placement", "outliers", "study_outliers"]
"""A placement is a ranking of newcomers among a reference."""


def kind_of(result: object) -> Kind | None:
    if not isinstance(result, xr.Dataset) or not {"rank", "outlier"} & set(result.data_vars):
        return None
    if (stated := result.attrs.get("kind")) in get_args(Kind):
        return stated  # type: ignore[no-any-return]
    # Format version 1 does not say.
    if "rank" in result.data_vars:
        return "placement" if "reference_depths" in result.attrs else "ranking"
    return "study_outliers" if "recordings" in result.attrs else "outliers"
