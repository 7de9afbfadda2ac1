"""Each principle of the manual's page on inputs, on inputs of our own."""

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import CAP, as_raw, noise

import specdepth as sd
from specdepth.cli import main
from specdepth.recordings import as_recording

pytestmark = pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning")


def read(path):
    return as_recording(sd.read_recording(path), None)


def saved(folder, frame, preamble="# fs = 100\n"):
    (folder / "rec.csv").write_text(preamble + frame.to_csv(index=False))
    return folder / "rec.csv"


def signals(n=1200, names=("A", "B")):
    return pd.DataFrame(noise(n, len(names)).round(3), columns=names)


def marked(marks, seconds=60):
    return as_raw(noise(3, 100 * seconds), CAP[:3], 100).set_annotations(mne.Annotations(*zip(*marks, strict=True)))


@pytest.mark.parametrize(
    ("kept", "others"),
    [
        ("Fz Cz Pz O1 G1 G2 G3 G4", "ECG"),
        ("Fp1 Fp2 Cz Oz T7 T8 LHip_1 LHip_2 LHip_3 RAm_1 RAm_2 RAm_3", "DC01 DC02 DC03"),
        ("Fp1 Fp2 F3 F4 C3 C4 O1 O2 Fz Cz", "X1 X2 X3"),
        ("Temp_Sup_L Temp_Sup_R ACC_L Frontal_Sup_L Frontal_Sup_R", "Temp EOG_L"),
        ("lh-temp-pole lh-front-pole rh-front-pole", "Resp"),
        ("Ch1 Ch2 Ch3", "Ch4_Temp"),
    ],
)
def test_a_name_counts_with_its_family(kept, others):
    names = f"{kept} {others}".split()
    assert as_recording(as_raw(noise(len(names), 300), names), None).channels == kept.split()


@pytest.mark.parametrize(("name", "value", "stays"), [("id", 1042, False), ("age", 31.5, False), ("Ch4", 0, True)])
def test_a_constant_column_is_a_label_unless_it_is_named_as_a_signal(name, value, stays, tmp_path):
    frame = signals(names=["Ch1", "Ch2", "Ch3"]).assign(**{name: value})
    assert (name in read(saved(tmp_path, frame)).channels) == stays


@pytest.mark.parametrize(
    ("columns", "shape"),
    [
        ({"Epoch": np.arange(1200) // 200, "Counter": np.arange(1200) % 200}, (6, 200)),
        ({"trial_id": np.arange(1200) // 300}, (4, 300)),
        ({"sweep": np.repeat([4, 7, 9], [390, 400, 410]), "Sample": np.r_[:390, :400, :410]}, (3, 390)),
        ({"Counter": np.arange(1200) % 200}, (1, 1200)),
        ({"Epoch": np.arange(1200) // 200, "Sample": np.arange(1200)}, (1, 1200)),
    ],
)
def test_trials_begin_where_the_clock_starts_anew(columns, shape, tmp_path):
    recording = read(saved(tmp_path, signals().assign(**columns)))
    assert (recording.n_trials, recording.n_times, recording.channels) == (*shape, ["A", "B"])


@pytest.mark.parametrize("times", [2, 3])
@pytest.mark.parametrize("clock", [{"time (s)": np.arange(1200) / 100}, {"Sample": np.arange(1200) % 256}])
def test_a_row_that_repeats_with_its_clock_counts_once(clock, times, tmp_path):
    frame = signals().assign(**clock)
    recording = read(saved(tmp_path, frame.loc[frame.index.repeat(times)]))
    assert (recording.sfreq, recording.n_times) == (100, 1200)


@pytest.mark.parametrize("rate", ["5e2", "5.000E+02", "0,5e3", "5000e-1 Hz"])
def test_a_number_is_read_whole(rate, tmp_path):
    assert read(saved(tmp_path, signals(), f"Sampling rate: {rate}\n")).sfreq == 500


@pytest.mark.parametrize(("column", "cell"), [("Comment", "go on"), ("Marker", 7), ("Event", "go")])
def test_a_marker_in_its_own_row_belongs_to_the_next_sample(column, cell, tmp_path):
    rows = pd.DataFrame({column: cell}, [99.5, 499.5])
    events = read(saved(tmp_path, pd.concat([signals(), rows]).sort_index())).events()
    assert [(event.sample, event.name) for event in events] == [(100, str(cell)), (500, str(cell))]


@pytest.mark.parametrize(
    ("pulse", "names"), [([2, 130, 2], ["2", "130"]), ([3, 1], ["3"]), ([4, 2], ["4", "2"]), ([8, 9, 1], ["8", "9"])]
)
def test_bits_that_only_fall_start_no_event(pulse, names):
    codes = np.tile(np.repeat([0, 0, *pulse, 0], 10), 4)
    raw = as_raw(np.vstack([noise(1, len(codes)), codes]), ["Cz", "Trigger"])
    assert [event.name for event in as_recording(raw, None).events()] == names * 4


@pytest.mark.parametrize("spellings", [("EEG 001", "EEG001"), ("MEG_0111", "meg0111"), ("LA 1", "LA-1")])
def test_spacing_does_not_part_channels(spellings):
    study = {name: as_raw(noise(2, 512), [name, "left"]) for name in spellings}
    assert sd.multitaper(study).sizes["channel_i"] == 2


@pytest.mark.parametrize(
    ("marks", "seconds"),
    [
        ([(2, 0, "rest"), (22, 0, "task"), (42, 0, "rest")], 38),
        ([(0, 0, "rest"), (12, 0, "task"), (24, 0, "rest"), (36, 0, "task"), *((k, 0, "tick") for k in range(60))], 24),
        ([(2, 0, "rest"), (10, 2, "BAD"), (40, 0, "end")], 36),
        ([(6 * k, 0, "rest") for k in range(10)], 20),
    ],
)
def test_markers_that_are_few_and_far_apart_begin_blocks(marks, seconds):
    assert sd.clean_spectra({"a": marked(marks)}, events="rest")["seconds_recorded"] == seconds


@pytest.mark.parametrize("labels", [["face/house", "house/face"], ["A", "a"], ["target", "target/novel"]])
@pytest.mark.parametrize("as_epochs", [False, True])
def test_a_label_that_matches_exactly_wins(labels, as_epochs):
    data = marked([(3 * k, 0, labels[k % 3 == 0]) for k in range(18)])
    data = mne.Epochs(data, tmin=0, tmax=1.99, baseline=None, verbose="error") if as_epochs else data
    assert sd.clean_spectra({"a": data}, events=labels)["seconds_recorded"].values.tolist() == [24, 12]
    result = sd.compare_groups(sd.trial_spectra(data, events=labels, fmax=8), "event", n_permutations=19)
    assert dict(zip(result.attrs["groups"], result.attrs["sizes"], strict=True)) == {labels[0]: 12, labels[1]: 6}


@pytest.mark.parametrize(("label", "word"), [("a,b", "a,b"), ("load=2", "load=2"), ("a, b", "both=a, b")])
def test_so_it_does_over_the_commands_commas(label, word, tmp_path, capsys):
    marked([(3 * k, 0, [label, "a"][k % 2]) for k in range(18)]).save(tmp_path / "a_raw.fif", verbose="error")
    assert main(["outliers", str(tmp_path), "--events", word, "--fmax", "9", "--out", str(tmp_path / "o")]) == 0
    assert "of 9 trials" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "duration", "n"), [("boundary_word", 0, 10), ("edge case", 0, 10), ("-99", 5, 9), ("BAD", np.nan, 9)]
)
def test_only_the_names_of_joins_are_joins(name, duration, n):
    raw = marked([(0, 0, "start")], 20)
    raw.annotations.append(9, duration, name)
    assert sd.detect_outliers(raw).sizes["trial"] == n


def epochs_with(metadata, event_id=None):
    events = np.column_stack([300 * np.arange(24), np.zeros(24, int), 1 + np.arange(24) % 2])
    data = noise(24, 3, 200)
    data[11] *= 30
    info = mne.create_info(CAP[:3], 100, "eeg")
    return mne.EpochsArray(data, info, events, event_id=event_id, metadata=metadata, verbose="error")


def test_metadata_keep_their_meaning():
    columns = {"hand": ["left", None, np.nan] * 8, "level": pd.Categorical([1, 2, None] * 8)}
    trials = sd.trial_spectra(epochs_with(pd.DataFrame(columns | dict.fromkeys(["event", "onset", "depth"], 5))))
    assert (trials["hand"].values[:3].tolist(), trials["level"].values[:3].tolist()) == (
        ["left", "", ""],
        ["1", "2", ""],
    )
    assert [trials[f"{name}_label"][0] for name in ("event", "onset", "depth")] == [5, 5, 5]
    with pytest.raises(ValueError, match="no label for trial 1, 2"):
        sd.compare_groups(trials, "hand")


@pytest.mark.parametrize("name", ["left", "hand"])
def test_a_code_may_have_two_names(name):
    assert len(sd.trial_spectra(epochs_with(None, {"foot": 1, "left": 2, "hand": 2}), events=name)) == 12


def test_the_flags_of_chosen_events_drop_the_right_epochs():
    epochs = epochs_with(None)
    screened = sd.detect_outliers(epochs, events=2)
    epochs.drop(screened["trial"][screened["outlier"]], verbose="error")
    assert (screened.sizes["trial"], set(range(24)) - set(epochs.selection)) == (12, {11})


def test_the_values_of_events_survive_joining(tmp_path):
    pytest.importorskip("mne", "1.13")  # Earlier versions drop the extras of the annotations that they join.
    for run, values in enumerate(([1, 2, 2], [1, 1, 2])):
        as_raw(noise(3, 2000), CAP[:3], 100).save(tmp_path / f"r{run}_eeg.fif", verbose="error")
        table = pd.DataFrame({"onset": [2, 6, 10], "duration": 0, "trial_type": "cue", "value": values})
        table.to_csv(tmp_path / f"r{run}_events.tsv", sep="\t", index=False)
    raw = mne.concatenate_raws(list(sd.read_study(tmp_path).values()), verbose="error")
    assert sd.trial_spectra(raw, events=1, tmax=2)["onset"].values.tolist() == [2, 22, 26]


def test_references_no_longer_differ_after_averaging():
    study = {ending: as_raw(noise(3, 2560), [f"{name}-{ending}" for name in CAP[:3]]) for ending in ("LE", "REF")}
    curves = sd.clean_spectra(study, average_reference=False)
    assert ["references differ" in each.attrs["notes"] for each in (curves, sd.rereference(curves))] == [True, False]
    averaged = {name: raw.set_eeg_reference(verbose="error") for name, raw in study.items()}
    assert "references differ" not in sd.multitaper(averaged).attrs["notes"]


def test_one_channel_has_no_others_to_blame():
    data = noise(60, 1, 256)
    data[::20] *= np.array([0.55, 1.55, 0.3])[:, None, None]
    reasons = set(sd.detect_outliers(data, 128, threshold=2)["reason"].values)
    assert (len(reasons) > 1, any("other" in reason for reason in reasons)) == (True, False)


def raws_at(folder, *paths):
    for path in paths:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        as_raw(noise(3, 300)).save(folder / path, verbose="error")


@pytest.mark.parametrize("name", ["old.fif", "data.csv", "session.set"])
def test_a_folder_is_a_folder_and_a_short_table_no_recording(name, tmp_path):
    raws_at(tmp_path, f"{name}/a_raw.fif", f"{name}/b_raw.fif")
    (tmp_path / "ages.tsv").write_text("id\tage\n1\t30\n2\t41\n")
    assert list(sd.read_study(tmp_path)) == list(sd.read_study(tmp_path / name)) == ["a_raw", "b_raw"]


@pytest.mark.parametrize("stages", [("", "_proc-clean"), ("_desc-filtered", "_desc-icaclean"), ("_desc-a", "_desc-b")])
def test_the_stages_of_a_recording_count_once(stages, tmp_path):
    raws_at(tmp_path, *(f"sub-{s}/eeg/sub-{s}_run-{r}{stage}_eeg.fif" for s in "ab" for r in "12" for stage in stages))
    (tmp_path / "dataset_description.json").write_text("{}")
    if "clean" in stages[1]:
        assert [stages[1] in name for name in sd.read_study(tmp_path)] == [True] * 4
    else:
        with pytest.raises(ValueError, match=r"desc-b.*desc-a.* are stages of one recording"):
            sd.read_study(tmp_path)


@pytest.mark.parametrize(
    "grid", [np.arange(1, 41), np.arange(1, 40.1, 0.25), np.arange(1, 41, 3), np.geomspace(1, 40, 25)]
)
def test_a_share_does_not_depend_on_the_grid(grid):
    x = xr.DataArray(
        np.ones((8, len(grid), 1, 1)), {"frequency": grid}, ("subject", "frequency", "channel_i", "channel_j")
    )
    assert sd.band_table(x, {"alpha": (8, 12)})["relative_power"].to_numpy() == pytest.approx(4 / 39)
    result = sd.compare_groups(x, [0, 1] * 4, bands={"alpha": (8, 12)}, measures=["relative power"], n_permutations=9)
    assert result.points["leading"].values == pytest.approx(4 / 39)
