import mne
import numpy as np
import pandas as pd
import xarray as xr
from helpers import NAMES, as_raw, noise
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import specdepth as sd
from specdepth.recordings._recording import without_spans


def test_every_kind_of_input_gives_the_same_curve():
    data = noise(3, 1100)
    expected = sd.multitaper(data[:, :1024].reshape(3, 4, 256).swapaxes(0, 1), 128).mean("trial").values
    time = np.arange(1100) / 128
    frame = pd.DataFrame(data.T, columns=NAMES)
    found = [
        sd.multitaper(data, 128, segment=2, channels=NAMES),
        sd.multitaper(data, np.array(128.0), segment=2, channels=np.array(NAMES)),
        sd.multitaper(as_raw(data)),
        sd.multitaper(frame.assign(time=time, marker=0, note="x"), segment=2),
        sd.multitaper(frame.set_index(pd.to_datetime(time, unit="s")), segment=2),
        sd.multitaper(xr.DataArray(data.T, {"time": time, "channel": NAMES}), segment=2),
        sd.multitaper({"a": as_raw(data)})[0],
        sd.multitaper({"a": mne.make_fixed_length_epochs(as_raw(data), 4)})[0],
    ]
    for curve in found:
        assert_allclose(curve, expected)
        assert (curve.attrs["sfreq"], curve.attrs["dof"], list(curve["channel_i"].values)) == (128, 28, NAMES)


def test_raw_skips_bad_channels_bad_spans_and_padding():
    data = noise(4, 128 * 11)
    data[:, 256:384], data[:, 128 * 8 :] = np.nan, 3.3
    raw = as_raw(data, [*NAMES, "ECG"], first_samp=1000)
    raw.info["bads"] = ["Cz"]
    raw.set_annotations(mne.Annotations([2, 5.5], [1, 0], ["BAD_move", "EDGE boundary"]))
    pieces = np.stack([data[[0, 2], start : start + 256] for start in (0, 384, 704)])
    found = sd.multitaper(raw)
    assert_allclose(found, sd.multitaper(pieces, 128).mean("trial"))
    assert all(text in found.attrs["notes"] for text in ("Cz, ECG", "1 s that are marked", "3 s in which every"))


def test_epochs_keep_their_events_and_stay_untouched():
    data = 1e-6 * noise(3, 128 * 12)
    data[0, 700] = 1
    events = np.array([[128 * k, 0, 1 + k % 4 // 2] for k in (0, 2, 4, 6)])
    epochs = mne.Epochs(as_raw(data), events, {"go": 1, "stop": 2}, 0, 1.9, None, reject={"eeg": 0.1})
    found = sd.multitaper(epochs, channels=["pz", "FZ"])
    assert_array_equal(found["event"], ["go", "stop", "stop"])
    assert_array_equal(found["onset"], [0, 2, 6])
    assert_array_equal(found["channel_i"], ["Pz", "Fz"])
    assert len(epochs.events) == 4


@given(st.lists(st.tuples(st.integers(-5, 45), st.integers(0, 9)), max_size=6))
def test_cutting_spans_equals_marking_samples(cuts):
    spans = without_spans(np.array([[0, 17], [20, 40]]), [(at, at + length) for at, length in cuts])
    kept = {*range(17), *range(20, 40)} - {sample for at, length in cuts for sample in range(at, at + length)}
    assert [sample for span in spans for sample in range(*span)] == sorted(kept)
    assert not any(start < at < stop for at, _ in cuts for start, stop in spans)
