import edfio
import mne
import numpy as np
import pytest
from helpers import noise
from numpy.testing import assert_allclose

import specdepth as sd
from specdepth.io import _edf


def signal(values, rate, label, unit="uV", **fields):
    return edfio.EdfSignal(values, rate, label=label, physical_dimension=unit, physical_range=(-100, 100), **fields)


def write(path, signals, **options):
    edfio.Edf(signals, **options).write(path)
    return path


def test_each_channel_is_in_its_own_unit(tmp_path):
    units, values = {"uV": 1e-6, "UV": 1e-6, "nV": 1e-9, "mV": 1e-3, "MV": 1e-3, "V": 1, "uv": 1e-6}, 10 * noise(400)
    path = write(tmp_path / "a.edf", [signal(values, 100, f"c{k}", unit) for k, unit in enumerate(units)])
    assert_allclose(sd.read_recording(path).get_data() / np.array([*units.values()])[:, None], [values] * 7, atol=0.002)


@pytest.mark.parametrize("largest", [0, 2**25], ids=["in pieces", "preloaded"])
def test_each_channel_is_read_from_its_own_rate(largest, tmp_path, monkeypatch):
    monkeypatch.setattr(_edf, "LARGEST_PRELOAD_BYTES", largest)
    eeg, wave = 10 * noise(3, 128 * 40), lambda rate: 50 * np.sin(2 * np.pi * np.arange(40 * rate) / rate)
    signals = [
        signal(x, 128, name, prefiltering="HP:0.3s LP:35Hz") for x, name in zip(eeg, ["Fz", "Cz", "Pz"], strict=True)
    ]
    signals += [signal(wave(512), 512, "ECG"), signal(wave(16), 16, "Belt", prefiltering="LP:5Hz")]
    raw = sd.read_recording(write(tmp_path / "a.edf", signals, data_record_duration=10))
    assert (raw.info["sfreq"], raw.preload) == (128, bool(largest))
    assert_allclose(
        1e6 * raw.get_data(start=1234, stop=2600), np.vstack([eeg, wave(128), wave(128)])[:, 1234:2600], atol=0.1
    )
    curves = sd.clean_spectra({"a": raw})
    assert (curves["highpass_hz"].item(), curves["lowpass_hz"].item()) == (pytest.approx(0.53, abs=0.01), 35)
    assert "resampled: Belt (16 Hz)" in sd.multitaper(raw, channels=["Fz", "Belt"]).attrs["notes"]


def test_three_byte_samples_and_triggers_read_as_mne_reads_them(tmp_path):
    if not hasattr(edfio, "Bdf"):
        pytest.skip("this edfio cannot write BDF")
    codes = (np.arange(400) % 100 == 7) * 5.0
    status = edfio.BdfSignal(codes, 100, label="Status", physical_range=(-(2**23), 2**23 - 1))
    edfio.Bdf([edfio.BdfSignal(10 * noise(400), 100, label="Fz", physical_dimension="UV"), status]).write(
        tmp_path / "a.bdf"
    )
    found = sd.read_recording(tmp_path / "a.bdf").get_data()
    assert_allclose(found, [1e-5 * noise(400), mne.io.read_raw_bdf(tmp_path / "a.bdf").get_data()[1]], atol=1e-10)


def test_a_discontinuous_file_keeps_its_clock(tmp_path):
    data = 5 * noise(3, 3000)
    data[0, 2610:2630] += 70
    marks = [edfio.EdfAnnotation(22, 1, "BAD_move")]
    path = write(
        tmp_path / "a.edf",
        [signal(x, 100, n) for x, n in zip(data, ["Fz", "Cz", "Pz"], strict=True)],
        annotations=marks,
    )
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(29, 10, -1):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 6))
    path.write_bytes(content)
    result = sd.detect_outliers(sd.read_recording(path))
    assert list(result["onset"][result["outlier"]]) == [32]
    assert sorted(set(range(0, 36, 2)) - set(result["onset"].values)) == [10, 12, 14, 16, 22]


def test_a_file_of_annotations_is_no_recording(tmp_path):
    write(tmp_path / "night.edf", [signal(noise(400), 100, "Fz")])
    write(tmp_path / "stages.edf", [], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage W")])
    for inputs in [tmp_path], sorted(tmp_path.iterdir()):
        with pytest.warns(sd.SpecdepthWarning, match="only annotations: stages.edf"):
            assert list(sd.read_study(inputs)) == ["night"]
    with pytest.raises(ValueError, match="only annotations"):
        sd.read_recording(tmp_path / "stages.edf")
