"""Read a recording from NumPy and MATLAB files. Nothing is ever unpickled."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, ReadError, listing, warn
from specdepth.io._errors import parsing
from specdepth.io._structures import from_structure, with_labels
from specdepth.recordings import MOST_CHANNELS

# The usual names, among them those of EEGLAB's and FieldTrip's structures, without case or underscores.
_DATA_KEYS = ("data", "trial", "trials", "epochs", "eeg", "signal", "signals", "x")
_RATE_KEYS = ("sfreq", "fs", "srate", "fsample", "samplingrate", "samplerate", "samplingfrequency", "sr", "rate")
_NAME_KEYS = ("channels", "chnames", "channelnames", "channames", "label", "labels", "clab")
_SHORTEST_TRIAL = 64
_PICKLED = "it holds pickled Python objects, which are unsafe to load. Save a plain array of numbers."


def read_numpy(path: Path, variable: str | None) -> xr.DataArray:
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith(b"\x80") or (start.startswith(b"\x93NUMPY") and b"'|O'" in start):
        raise ReadError(path, _PICKLED)
    if not start.startswith((b"\x93NUMPY", b"PK")):
        raise ReadError(path, "it is not a NumPy file. Give it the extension of its real format.")
    with parsing(path, "a NumPy file"):
        if start.startswith(b"PK"):
            with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                variables = dict(_plain_arrays(path, archive))
        else:
            variables = {"data": np.load(path, mmap_mode="r", allow_pickle=False)}
    return _recording(path, variables, variable, is_matlab=False)


def _plain_arrays(path: Path, archive: Any) -> Iterator[tuple[str, Array]]:
    for name in archive.files:
        try:
            yield name, archive[name]
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
            if _key(name) in _DATA_KEYS or len(archive.files) == 1:
                raise ReadError(path, _PICKLED) from error
            warn(Note(f"Skipped {name}, which is pickled and so unsafe to load.", who=(path.name,)))


def read_matlab(path: Path, variable: str | None) -> xr.DataArray:
    return _recording(path, matlab_variables(path), variable, is_matlab=True)


def matlab_variables(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    from pymatreader import read_mat

    with parsing(path, "a MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns of MATLAB objects, which are no concern here.
        return dict(_flattened(read_mat(str(path), names)))


def _flattened(structure: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the fields of nested structures, the outer ones first."""
    for name, value in structure.items():
        if not isinstance(value, Mapping) and not name.startswith("__"):
            yield prefix + name, value
    for name, value in structure.items():
        if isinstance(value, Mapping) and name != "cfg":
            yield from _flattened(value, f"{prefix}{name}.")


def _key(name: str) -> str:
    return name.rpartition(".")[2].casefold().replace("_", "")


def _named(variables: dict[str, Any], keys: tuple[str, ...]) -> list[Any]:
    return [value for key in keys for name, value in variables.items() if _key(name) == key]


def _recording(path: Path, variables: dict[str, Any], variable: str | None, is_matlab: bool) -> xr.DataArray:
    name, values = _find_data(path, variables, variable)
    prefix = name.removesuffix(name.rpartition(".")[2])
    own = {key.removeprefix(prefix): value for key, value in variables.items() if key.startswith(prefix)}
    with parsing(path, "an EEGLAB or FieldTrip structure"):
        if (known := from_structure(name.removeprefix(prefix), values, own)) is not None:
            return known
    variables = own | variables  # The data's own structure comes first.
    names = next(filter(None, (_as_names(value, values.shape) for value in _named(variables, _NAME_KEYS))), None)
    labels = [value for key, value in variables.items() if re.match(r"y(?![a-z])|label|class", key.lower())]
    counts = {each.size for each in labels if isinstance(each, np.ndarray) and each.dtype.kind in "iuf"}
    # A list of trials has them first whatever the program's habit.
    order = _axis_order(values, names, counts, is_matlab and not isinstance(own[name.removeprefix(prefix)], list))
    dims = ("trial", "channel", "time")[-values.ndim :]
    if order != tuple(range(values.ndim)):
        shape = " × ".join(map(str, values.shape))
        axes = " × ".join(np.array(dims)[np.argsort(order)])
        warn(Note(f"Read its {shape} array as {axes}.", f"Read each array as {axes}.", who=(path.name,)))
    data = xr.DataArray(values.transpose(order), {"channel": names} if names else {}, dims)
    if data.ndim == 3:
        data["trial"] = np.arange(len(data))
        for key in ("subject", "group", "condition", "event", "onset"):
            if matching := [value for value in _named(variables, (key,)) if np.shape(value) == (len(data),)]:
                data[key] = "trial", np.asarray(matching[0])
    rates = [np.ravel(value) for value in _named(variables, _RATE_KEYS) if not isinstance(value, list)]
    if rates := [rate for rate in rates if rate.size == 1 and rate.dtype.kind in "iuf" and 0 < rate[0] < np.inf]:
        data.attrs["sfreq"] = float(rates[0][0])
    elif clocks := [value for value in _named(variables, ("time", "times", "t")) if np.shape(value) == data.shape[-1:]]:
        data["time"] = np.asarray(clocks[0])
    with suppress(ValueError, TypeError):  # Whatever else bears such a name is no list of labels.
        with_labels(data, variables)
    return data


def _find_data(path: Path, variables: dict[str, Any], wanted: str | None) -> tuple[str, Array]:
    chosen = {name: value for name, value in variables.items() if wanted is None or f".{wanted}." in f".{name}."}
    if not chosen and variables:
        raise ReadError(path, f"it has no variable {wanted}. Choose from {listing(variables, 24)}.")
    arrays = {}
    for name, value in chosen.items():
        if isinstance(value, list) and all(trial.ndim == 2 for trial in value if isinstance(trial, np.ndarray)):
            shapes = {getattr(trial, "shape", None) for trial in value}
            if len(shapes) > 1 and _key(name) in _DATA_KEYS:
                raise ReadError(path, f"the trials in {name} differ in length. Cut them to one length.")
            value = np.array(value) if len(shapes) == 1 and None not in shapes else None
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.ndim in (2, 3) and value.size:
            arrays[name] = value
    if not arrays:
        contents = listing(f"{name} {getattr(value, 'shape', '')}".strip() for name, value in variables.items())
        wanted = "real matrix (channel, time) or (trial, channel, time)"
        raise ReadError(path, f"it holds no {wanted}, only: {contents}. Save one as data.")
    for key in _DATA_KEYS:
        if named := [name for name in arrays if _key(name) == key]:
            arrays = {name: arrays[name] for name in named}
            break
    largest = max(array.size for array in arrays.values())
    # A far smaller matrix is a table of something else, unless it is laid out like the largest.
    layout = max(arrays.values(), key=np.size).shape
    rivals = [
        name
        for name, array in arrays.items()
        if 4 * array.size > largest or (array.ndim == len(layout) == 3 and np.sum(np.equal(array.shape, layout)) == 2)
    ]
    if len(rivals) > 1:
        raise ReadError(path, f"it holds several matrices ({listing(rivals)}). Choose with --variable, or variable=.")
    return rivals[0], arrays[rivals[0]]


def _as_names(value: Any, shape: tuple[int, ...]) -> list[str] | None:
    names = value if isinstance(value, list) else np.ravel(value).tolist()
    if len(names) not in shape or not all(isinstance(name, str | bytes) for name in names):
        return None
    # Trials' labels repeat, and channels' names do not.
    text = [(name.decode(errors="replace") if isinstance(name, bytes) else name).strip() for name in names]
    return text if len(set(text)) == len(text) else None


def _axis_order(values: Array, names: list[str] | None, counts: set[int], trials_last: bool) -> tuple[int, ...]:
    """Return the axes as ([trial,] channel, time). ``counts`` are the lengths of what look like the trials' labels.

    Time is the one axis along which the values are smooth, if there is one. Then the names decide, or else time being
    longer than channels.
    """
    shape = values.shape
    orders: list[tuple[int, ...]] = [(0, 1), (1, 0)]
    if len(shape) == 3:
        orders = [(0, 1, 2), (2, 0, 1), (0, 2, 1)] if trials_last else [(0, 1, 2), (0, 2, 1), (2, 0, 1)]
        orders = sorted([*orders, (2, 1, 0)], key=lambda order: shape[order[0]] not in counts)
        if len(smooth := [axis for axis in range(3) if _is_smooth(values, axis)]) == 1:
            along = [order for order in [*orders, (1, 2, 0), (1, 0, 2)] if order[2] == smooth[0]]
            orders = along + orders if names or shape[along[0][1]] <= MOST_CHANNELS else orders
    if names:
        return next(order for order in orders if shape[order[-2]] == len(names))
    return next((order for order in orders if shape[order[-2]] <= shape[order[-1]]), orders[0])


def _is_smooth(values: Array, axis: int) -> bool:
    """Tell whether neighbours along an axis are more alike than not. A short axis says too little."""
    some = np.nan_to_num(np.moveaxis(values, axis, 0)[:1000, :16, :16].astype(float)).clip(-1e100, 1e100)
    spreads = some.var(0)
    is_long = len(some) >= _SHORTEST_TRIAL and spreads.any()
    return bool(is_long and np.median(np.diff(some, axis=0).var(0)[spreads > 0] / spreads[spreads > 0]) < 1)
