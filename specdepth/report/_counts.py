"""Count people, recordings and curves, each by its name."""

import pandas as pd
import xarray as xr

from specdepth._support import counted
from specdepth.design import people_column


def noun_for(observations: xr.DataArray) -> str:
    """Return what one of a result's rows is."""
    dim = observations.dims[0]
    return (
        "trial"
        if dim == "trial"
        else "curve"
        if dim == "observation" and "recording" in observations.coords
        else "recording"
    )


def n_recordings(observations: xr.DataArray) -> int:
    if noun_for(observations) == "recording":
        return observations.size
    return _distinct(observations, "recording") if "recording" in observations.coords else 1


def census(observations: xr.DataArray, n_people: int | None = None) -> str:
    """Return words such as "56 curves from 28 recordings of 14 people"."""
    noun, text = noun_for(observations), counted(observations.size, noun_for(observations))
    if noun != "recording" and "recording" in observations.coords:
        text += f" from {counted(n_recordings(observations), 'recording')}"
    column = people_column([name for name in observations.coords if name != observations.dims[0]])
    n_people = n_people or (_distinct(observations, column) if column else None)
    return f"{text} of {counted(n_people, 'person')}" if n_people else text


def _distinct(observations: xr.DataArray, name: str) -> int:
    return len(pd.unique(observations[name].to_numpy().ravel()))
