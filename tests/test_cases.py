"""The shared inputs in ordinary layouts that are easy to misread."""

import shlex

import pytest
from numpy.testing import assert_allclose

import specdepth as sd
from specdepth.cli._main import main

pytestmark = [pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning"), pytest.mark.usefixtures("unrendered")]
FOUR = "C3 C4 O1 O2"
SIX = "F3 F4 C3 C4 O1 O2"


@pytest.mark.parametrize(
    ("name", "channels", "sfreq", "count", "note"),
    [
        ("filters-differ", SIX, 100, 12, "low-pass filters differ"),
        ("edf-slow-eeg", SIX, 64, 6, "64 Hz (s01)"),
        ("psg-sensors", SIX, 100, 1, "SNORE"),
        ("biosemi-externals", SIX, 100, 1, "Plet"),
        ("matrix-named-eog", SIX, 100, 2, "HEOG"),
        ("unicorn-accel", "F3 F4 C3 C4", 250, 1, "AccelX"),
        ("emotiv-old-csv", "AF3 T7 Pz T8 AF4", 128, 1, "SYNC"),
        ("muse-ragged-marker", "TP9 AF7 AF8 TP10", 256, 1, "Marker"),
        ("bids-seeg-names/ds", "ACC1 ACC2 TEMP1 TEMP2 HIP1 HIP2", 100, 3, ""),
        ("brainflow-bursts", None, 250, 2, "clean data: 8 s"),
        ("muse-dropped-packets", "TP9 AF7 AF8 TP10", 256, 1, "Lost 588 samples"),
        ("fieldtrip-hdr-fs", None, 125, 1, ""),
        ("bids-events-bad/bids", SIX, 100, 8, "sub-05_task-rest_eeg: Skipped 2 s"),
        ("bids-inherited-channels/bids", "F3 F4 C3 O1 O2", 100, 8, "C4, EEG061"),
        ("bids-meg-extras/crosstalk", None, 100, 3, ""),
        ("bids-meg-extras/emptyroom", None, 100, 3, ""),
        ("bids-sessions-derivatives/ds/derivatives/clean", None, 100, 4, ""),
        ("brainvision-segment-bad/study", None, 100, 4, "s1: Skipped 1 segment"),
        ("split-fif-folder", SIX, 100, 4, ""),
        ("old-new-names", f"{SIX} T3 T4 T5 T6", 100, 6, ""),
        ("le-suffix", " ".join(f"EEG {name}-REF" for name in SIX.split()), 100, 6, "unlike references"),
        ("hypnogram-in-folder", SIX, 100, 3, ""),
        ("neuroscan-cnt", SIX, 100, 1, ""),
        ("persyst-lay", SIX, 100, 1, ""),
        ("enobio-easy", "0 1 2 3 4 5", 500, 1, ""),
        ("brainvision-renamed", SIX, 100, 1, "its own name"),
        ("xlsx-table/study.xlsx", SIX, 100, 4, ""),
        ("derivative-stages", None, 100, 6, "Skipped as earlier stages"),
        ("depth-with-scalp", " ".join(f"{s}AH{k}" for s in "LR" for k in range(1, 7)) + " Fz Cz C3 C4", 100, 1, "ECG"),
        ("folder-named-like-file/exported .edf", None, 100, 5, ""),
        ("folder-named-like-file", None, 100, 5, ""),
        ("sheet-above-folders", None, 100, 5, "subject_info.csv"),
        ("rate-with-exponent", FOUR, 250, 1, ""),
        ("doubled-rows", FOUR, 125, 2, "Dropped 1,250 rows"),
        ("id-and-stage-columns", "E1 E2 E3 E4", 128, 1, "subject"),
        ("net-with-some-sites", "E1 E2 Fp2 E4 E5 Fz E7 Fp1 E9 E10 C3 E12", 125, 1, ""),
        ("meg-name-spacing", "MEG 0111 MEG 0121 MEG 0131 MEG 0141 MEG 0211 MEG 0221", 100, 4, ""),
        ("fieldtrip-grad-types", "MLC11 MLF11 MLO11 MRC11 MRF11 MRO11", 100, 1, "P11"),
    ],
)
def test_channels_rate_and_recordings(name, channels, sfreq, count, note, shared):
    curves = sd.clean_spectra(sd.read_study(shared / "cases" / name))
    assert channels in (None, " ".join(curves["channel_i"].values))
    assert (curves.attrs["sfreq"], len(curves)) == (sfreq, count)
    assert note in curves.attrs["notes"]


def test_onsets_and_units(shared):
    def screened(name):
        return sd.detect_outliers(sd.read_recording(shared / "cases" / name))

    paused = screened("edf-plus-d/rec.edf")
    assert (list(paused["onset"][paused["outlier"]]), 28 in paused["onset"], 10 in paused["onset"]) == (
        [32],
        False,
        False,
    )
    assert list(screened("epochs-fake-onsets/plain-epo.fif")["onset"][:3]) == [0, 2, 4]
    assert [30 in screened(f"eeglab-mat-boundary/joined.{kind}")["onset"] for kind in ("mat", "set")] == [False, False]
    assert screened("eeglab-mat-axes/epochs.mat").sizes["trial"] == 120
    micro, nano, upper = sd.multitaper(sd.read_study(shared / "cases/edf-units")).values
    assert_allclose([upper, 1e6 * nano], [micro, micro], atol=1e-6 * abs(micro).max())


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("compare references-differ/study.csv --by group --average-reference", 0, "No clear difference"),
        ("compare zero-reference-differs/study.csv --by group", 0, "No clear difference"),
        ("compare brainvision-states-reference/study.csv --by group", 0, "No clear difference"),
        ("compare overlapping-epochs --trials", 2, "too few: 1 run of first, 1 run of second"),
        ("compare conditions-share-trials --events auditory left", 0, "Skipped 10 s that two conditions share"),
        ("rank fast-events --events standard", 0, "clean data: 28 to 30 s"),
        ("rank block-markers --events 'Eyes Open' --fmax 12", 0, "clean data: 28 s"),
        ("compare stages-in-second-file --events 'Sleep stage W' 'Sleep stage 2'", 0, "12 curves"),
        ("outliers label-with-comma --events B2,3(12)", 0, "the 20 trials"),
        ("compare metadata-missed-response --trials --trend rt", 0, "37 trials"),
        ("rank marked-bads-hide-faults", 0, "looks faulty: sub-06_task-rest_eeg (P4, 1-40 Hz: reversed polarity)."),
        ("rank controls-with-runs/healthy --reference controls-with-runs/controls", 0, "of the 8 controls"),
        ("compare bids-sessions-derivatives/ds --by drug", 0, "design is paired"),
        ("compare bids-unmatched-ids/bids --by group", 2, "no row for the folders sub-01, sub-02"),
        ("outliers brainvision-big-endian/big.vhdr", 2, "big-endian"),
        ("outliers mat-train-test/rec.mat --sfreq 100 --variable x_train", 0, "45 trials"),
        ("outliers wide-csv-message/wide.csv", 2, "transposed"),
        ("outliers epochs-metadata-slash/task-epo.fif", 0, "Used 4 channels at 100 Hz"),
    ],
)
def test_commands(command, status, words, shared, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shared / "cases")
    assert main([*shlex.split(command), "--out", str(tmp_path)]) == status
    assert words in " ".join("".join(capsys.readouterr()).split())


@pytest.mark.parametrize("name", ["mains-differ", "notch-in-header"])
def test_lines_and_notches_make_no_finding(name, shared):
    curves = sd.clean_spectra(sd.read_study(shared / "cases" / name / "study.csv"), fmax=70)
    assert not (sd.compare_groups(curves, "group", n_permutations=999, rng=0).findings["fmax"] > 0).any()


@pytest.mark.parametrize(
    ("name", "events", "channels", "sfreq", "n_trials", "flagged"),
    [
        ("rate-against-stamps/rec.txt", None, 4, 125, 12, []),
        ("units-row-minutes/rec.csv", None, 6, 125, 7, []),
        ("repeated-rows/rec.csv", None, 4, 128, 6, []),
        ("epochs-as-table/rec.csv", None, 4, 100, 16, [9]),
        ("mat-time-first/rec.mat", None, 3, 128, 40, []),
        ("half-named-cap/rec.edf", None, 11, 125, 8, []),
        ("low-rank-clean/rec.edf", None, 12, 100, 29, [10]),
        ("repaired-epochs/clean-epo.fif", None, 19, 100, 30, []),
        ("eeglab-marked-epochs/s01.set", None, 6, 100, 20, []),
        ("clipped/rec.edf", None, 6, 100, 30, list(range(18, 30))),
        ("trigger-transitions/rec_raw.fif", 1, 4, 200, 6, []),
        ("eeglab-neighbour-events/rec.set", "target", 4, 100, 6, []),
        ("xdf-markers-after-loss/rec.xdf", "cue", 4, 128, 10, [7]),
        ("parcel-names/parcels-raw.fif", None, 6, 100, 20, []),
        ("stacked-trials/rec.tsv", None, 4, 64, 14, [5]),
        ("trigger-button-overlap/rec.edf", 1, 4, 100, 6, []),
        ("trigger-step-down/rec_raw.fif", 1, 6, 100, 20, []),
        ("marker-rows/rec.csv", "/Marker/1", 4, 64, 6, []),
        ("xdf-markers-in-pause/rec.xdf", "go", 4, 100, 20, []),
        ("xdf-regular-markers/rec.xdf", "go", 4, 100, 20, []),
        ("eeglab-boundary-99/joined.set", None, 6, 100, 13, []),
        ("eeglab-boundary-99/joined.mat", None, 6, 100, 13, []),
        ("edf-utf8-events/rec.edf", "Augen geöffnet", 6, 100, 12, []),
        ("edf-utf8-events/two-rates.edf", "Augen geöffnet", 6, 100, 12, []),
        ("bids-events-twice/sub-01/eeg/sub-01_task-a_eeg.vhdr", "S1", 6, 250, 20, []),
        ("bids-events-quote/sub-01/eeg/sub-01_task-a_eeg.edf", "word", 6, 100, 19, []),
    ],
)
def test_trials(name, events, channels, sfreq, n_trials, flagged, shared):
    found = sd.detect_outliers(sd.read_recording(shared / "cases" / name), events=events, tmax=events and 1)
    assert (len(found.attrs["channels"]), found.attrs["sfreq"], found.sizes["trial"]) == (channels, sfreq, n_trials)
    assert found["outlier"].values.nonzero()[0].tolist() == flagged
