import mne
import pytest
from helpers import as_raw, noise

import specdepth as sd

NAMES = ["Fz", "Cz", "Pz", "Oz", "TEMP1"]


def put(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            (root / name).write_text(content.replace(",", "\t"), "utf-8")
        else:
            content.save(root / name, verbose="error")


def raw():
    return as_raw(noise(5, 1280), NAMES)


def test_side_files_are_inherited_and_the_nearest_wins(tmp_path):
    files = {f"sub-{k}/eeg/sub-{k}_task-{task}_eeg.fif": raw() for k, task in ((1, "rest"), (2, "rest"), (3, "go"))}
    files["task-rest_channels.tsv"] = "name,type,status\nFz,EEG,bad\nCz,HEOG,good\nTEMP1,SEEG,good\n"
    files["sub-2/sub-2_channels.tsv"] = "name,type,status\nPZ,EEG,bad\n"
    files["task-go_events.tsv"] = "onset,duration,trial_type\n4,2,BAD_move\n"
    files["task-rest_eeg.json"], files["sub-2/eeg/sub-2_task-rest_eeg.json"] = (
        '{"EEGReference": "Cz"}',
        '{"EEGReference": "nose"}',
    )
    put(tmp_path, files | {"dataset_description.json": "{}"})
    study = sd.read_study(tmp_path)
    curves = [sd.multitaper(each) for each in study.values()]
    assert [list(x["channel_i"].values) for x in curves] == [["Pz", "Oz", "TEMP1"], ["Fz", "Cz", "Oz"], NAMES[:4]]
    assert [x.attrs["n_segments"] for x in curves] == [5, 5, 4]
    with pytest.warns(sd.SpecdepthWarning, match="references differ: Cz .* nose"):
        sd.multitaper(study.select(list(study)[:2]), channels=["Oz"])


@pytest.mark.filterwarnings("ignore:Skipped as calibration")
def test_sessions_derivatives_and_files_of_no_person(tmp_path):
    files = {f"sub-1/ses-{k}/meg/sub-1_ses-{k}_task-rest_meg.fif": raw() for k in "ab"}
    files |= {
        "sub-1/ses-a/meg/sub-1_ses-a_acq-crosstalk_meg.fif": "x",
        "sub-emptyroom/meg/sub-emptyroom_task-x_meg.fif": "x",
    }
    files |= {
        "participants.tsv": "participant_id,age\nsub-1,30\n",
        "sub-1/sub-1_sessions.tsv": "session_id,drug\nses-b,off\nses-a,on",
    }
    clean = "derivatives/clean/"
    files[f"{clean}sub-1/ses-b/meg/sub-1_ses-b_task-rest_proc-ica_epo.fif"] = mne.make_fixed_length_epochs(
        raw(), 2, True
    )
    put(tmp_path, files | {f"{clean}dataset_description.json": "{}"})
    study, derived = sd.read_study(tmp_path), sd.read_study(tmp_path / clean)
    assert (study.column("drug"), study.column("age")) == (["on", "off"], ["30", "30"])
    assert [derived.column(name) for name in ("drug", "age", "processing")] == [["off"], ["30"], ["ica"]]


def test_folders_without_a_row_are_named(tmp_path):
    put(tmp_path, {"sub-01/eeg/sub-01_task-a_eeg.fif": raw(), "participants.tsv": "participant_id,group\nsub-1,a\n"})
    with pytest.warns(sd.SpecdepthWarning, match="no row for the folders sub-01; it lists sub-1"):
        assert sd.read_study(tmp_path).column("group") == [""]


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_split_file_is_one_recording(naming, tmp_path):
    as_raw(noise(5, 100_000), NAMES).save(tmp_path / "a_eeg.fif", split_size="2MB", split_naming=naming)
    raw().save(tmp_path / "b_raw.fif")
    raw().save(tmp_path / "b_raw-1.fif", verbose="error")
    assert len(list(tmp_path.iterdir())) > 3
    assert [each.n_times for each in sd.read_study(tmp_path).values()] == [100_000, 1280, 1280]
