import numpy as np
import pandas as pd
import pytest
from helpers import noise

import specdepth as sd

N = 7680
SAMPLE = np.arange(N)


def screened(stamps, rate, kept=slice(None), **columns):
    """Screen a rhythm of 10 Hz with a spike at 21 s."""
    data = noise(3, N) + 3 * np.sin(2 * np.pi * 10 * SAMPLE / rate)
    data[0, 21 * rate + 5 : 21 * rate + 25] += 200 * (21 * rate < N)
    frame = pd.DataFrame(data.T, columns=["Fz", "Cz", "Pz"]).assign(**columns)
    frame = frame if stamps is None else frame.assign(timestamp=1.6e9 + stamps)
    return sd.detect_outliers(frame.iloc[kept], rate if stamps is None else None)


def in_bursts(size, rate, jitter=0.0):
    arrival = (SAMPLE // size + 1) * size / rate + jitter * np.random.default_rng(0).exponential(size=N)[SAMPLE // size]
    return arrival + 2e-5 * (SAMPLE % size)


WHOLE = {
    "bursts": (in_bursts(120, 250), 250),
    "bursts that come late": (in_bursts(50, 250, 0.02), 250),
    "packets with one stamp": (SAMPLE // 12 * 12 / 256, 256),
    "milliseconds": ((SAMPLE / 256).round(3), 256),
    "too few digits": ((SAMPLE / 90).round(2), 90),
    "a stall that is caught up": (
        np.where((SAMPLE > 999) & (SAMPLE < 1250), 5 + 1e-6 * (SAMPLE - 1250), SAMPLE / 250),
        250,
    ),
    "jitter": (SAMPLE / 250 + 0.003 * np.random.default_rng(0).random(N), 250),
}


@pytest.mark.parametrize("name", WHOLE)
@pytest.mark.parametrize("columns", [{}, {"counter": SAMPLE % 256}], ids=["alone", "with a counter"])
def test_stamps_of_an_unbroken_recording(name, columns):
    stamps, rate = WHOLE[name]
    result = screened(stamps, rate, **columns)
    assert (result.attrs["sfreq"], result.sizes["trial"]) == (rate, N // (2 * rate))
    assert ("Lost" in result.attrs["notes"], "pauses" in result.attrs["notes"]) == (False, False)


@pytest.mark.parametrize(
    ("stamps", "columns"),
    [
        ((SAMPLE / 256).round(3), {}),
        ((SAMPLE / 256).round(3), {"sample": lambda frame: np.cumsum(IS_KEPT)}),
        (in_bursts(12, 256), {}),
        (in_bursts(12, 256, 0.01), {"counter": SAMPLE % 200}),
        (None, {"counter": SAMPLE % 256}),
    ],
    ids=["stamps", "stamps and row numbers", "packets", "late packets and a counter", "a counter alone"],
)
def test_lost_packets_are_reported_and_keep_the_clock(stamps, columns):
    result = screened(stamps, 256, IS_KEPT, **columns)
    assert (result.attrs["sfreq"], result["onset"][result["score"].values.argmax()]) == (256, 20)
    assert f"Caution: Lost {np.sum(~IS_KEPT)} samples" in result.attrs["notes"]


IS_KEPT = (np.random.default_rng(1).random(N // 12) > 0.1).repeat(12) | (SAMPLE < 24) | (SAMPLE >= N - 24)


@pytest.mark.parametrize("stamps", [SAMPLE / 250, in_bursts(50, 250)], ids=["steady", "bursts"])
def test_a_pause_splits_the_recording_whatever_the_row_numbers_say(stamps):
    result = screened(stamps + 3 * (SAMPLE >= 1250), 250, sample=SAMPLE)
    assert (result.attrs["sfreq"], 4 in result["onset"], result.sizes["trial"]) == (250, False, 14)
