"""What a header says of the reference, of notch filters and of rejected epochs."""

import mne
import numpy as np
import pytest
from helpers import CAP, as_raw, noise
from scipy.io import savemat

import specdepth as sd
from specdepth.recordings import stated


@pytest.mark.parametrize("suffix", ["set", "mat"])
@pytest.mark.parametrize("rule", ["rejmanual", "rejthresh", "icarejkurt"])
def test_epochs_that_eeglab_has_marked_are_left_out(suffix, rule, tmp_path):
    is_marked = np.arange(12) % 4 == 0
    data = noise(12, 3, 100) * np.where(is_marked, 2, 1)[:, None, None]
    events = np.rec.fromarrays([["go"] * 12, 100.0 * np.arange(12) + 1, np.arange(1, 13)], names="type,latency,epoch")
    fields = {"data": data.transpose(1, 2, 0), "nbchan": 3, "pnts": 100, "trials": 12, "srate": 100.0, "xmin": 0.0}
    fields |= {"xmax": 0.99, "event": events, "ref": "Cz", "reject": {rule: 1.0 * is_marked, "rejglobal": []}}
    fields["epoch"] = np.rec.fromarrays([np.arange(1, 13), ["go"] * 12], names="event,eventtype")
    fields["chanlocs"] = np.rec.fromarrays([CAP[:3]], names="labels")
    savemat(tmp_path / f"rec.{suffix}", fields)
    with pytest.warns(sd.SpecdepthWarning, match="Skipped 3 epochs"):
        epochs = sd.read_recording(tmp_path / f"rec.{suffix}")
    kept = epochs.values if suffix == "mat" else 1e6 * epochs.get_data()
    np.testing.assert_allclose(kept, data[~is_marked], rtol=1e-5)
    assert stated(epochs)["reference"] == "Cz"


@pytest.mark.parametrize(
    ("filters", "notches"),
    [
        ("HP:0.1Hz LP:75Hz N:50Hz", [50]),
        ("HP: DC; Notch 60", [60]),
        ("HP:0.1Hz LP:75Hz N:Off", None),
        ("GAIN:50", None),
    ],
)
def test_a_notch_in_an_edf_header(filters, notches, tmp_path):
    mne.export.export_raw(path := tmp_path / "rec.edf", as_raw(1e-5 * noise(3, 1280)), verbose="error")
    content = bytearray(path.read_bytes())
    start = 256 + int(content[252:256]) * 136
    content[start : start + 80] = filters.ljust(80).encode()
    path.write_bytes(content)
    assert stated(sd.read_recording(path)).get("notches") == notches


@pytest.mark.parametrize(("references", "reference"), [("TP9 TP9 TP9", "TP9"), ("F7 T7 P7", "bipolar")])
def test_a_brainvision_header_states_reference_and_notch(references, reference, tmp_path):
    channels = [f"Ch{c + 1}={CAP[c]},{name},1,uV" for c, name in enumerate(references.split())]
    common = "DataFile=rec.eeg\nMarkerFile=rec.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3"
    header = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]", common, "SamplingInterval=5000"]
    header += ["[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "[Channel Infos]", *channels, "[Comment]"]
    header += ["#     Low Cutoff [s]   Notch [Hz]", "1     10               50", "2     10               Off", ""]
    (tmp_path / "rec.vhdr").write_text("\n".join(header))
    (tmp_path / "rec.vmrk").write_text("Brain Vision Data Exchange Marker File, Version 1.0\n")
    noise(600, 3).astype("<f4").tofile(tmp_path / "rec.eeg")
    assert stated(sd.read_recording(tmp_path / "rec.vhdr")) == {"reference": reference, "notches": [50]}


def test_a_bids_table_states_reference_and_notch(tmp_path):
    as_raw(noise(3, 1280)).save(tmp_path / "rec_eeg.fif")
    rows = [f"{name}\tEEG\tFCz\t[60, 120]" for name in ("Fz", "Cz", "Pz")]
    (tmp_path / "rec_channels.tsv").write_text("\n".join(["name\ttype\treference\tnotch", *rows]))
    facts = stated(sd.read_recording(tmp_path / "rec_eeg.fif"))
    assert (facts["reference"], facts["notches"]) == ("FCz", [60, 120])


@pytest.mark.parametrize(
    ("cell", "notches"), [("50", [50]), ("[60, 120]", [60, 120]), ("5.00E+01", [50]), ("50,0", [50]), ("n/a", None)]
)
def test_a_channels_table_states_reference_and_notch(cell, notches, tmp_path):
    np.savez(tmp_path / "sub-01_eeg.npz", data=noise(3, 600), sfreq=200, channels=CAP[:3])
    rows = ["name\ttype\tnotch\treference", *(f"{name}\tEEG\t{cell}\tCz" for name in CAP[:3])]
    (tmp_path / "sub-01_channels.tsv").write_text("\n".join(rows))
    facts = stated(sd.read_recording(tmp_path / "sub-01_eeg.npz"))
    assert (facts.get("notches"), facts["reference"]) == (notches, "Cz")
